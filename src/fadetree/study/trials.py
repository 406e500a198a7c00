"""The evaluation runs. Run number r has the same disturbance for every controller."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from fadetree.channels.radio.link import Fading, Link
from fadetree.controllers.mpc.planner import Planner
from fadetree.plants.pendulum import Pendulum, at_rest
from fadetree.study.closed_loop import ClosedLoop, History
from fadetree.study.nested import Tree
from fadetree.support.seeds import generator


class Variant(NamedTuple):
    """A controller, and the white force on the cart that it has to cope with."""

    planner: Planner
    disturbance_n: float


class Outcome(NamedTuple):
    """One run of one variant."""

    history: History
    row: dict[str, Any]
    """For runs.csv."""


class Trials:
    """The task, on the true plant and link."""

    def __init__(self, settings: Tree) -> None:
        self._settings, self._task = settings, settings["task"]
        self.plant, self.link = Pendulum(**settings["plant"]), Link(**settings["link"])

    def outcomes(
        self, variants: Sequence[Variant], runs: Iterable[tuple[int, Fading]], compiled: bool = True
    ) -> Iterator[list[Outcome]]:
        """For each run, given as its number and its fading, that of each variant."""
        loops = [self._loop(variant.planner) for variant in variants]
        start = at_rest(self._task["start_position_m"], self._task["start_tilt_rad"])
        for run, fading in runs:
            white = np.zeros(self._task["steps"])
            if any(variant.disturbance_n for variant in variants):
                generator(self._settings["seed"], "disturbance", run).standard_normal(out=white)
            yield [
                _outcome(run, loop, planner, loop.run(start, fading, force_n * white, compiled))
                for loop, (planner, force_n) in zip(loops, variants, strict=True)
            ]

    def columns(
        self, variants: Sequence[Variant], runs: Iterable[tuple[int, Fading]]
    ) -> list[dict[str, list[Any]]]:
        """For each variant, the columns of its runs."""
        rows = [[outcome.row for outcome in each] for each in self.outcomes(variants, runs)]
        return [as_columns(own) for own in zip(*rows, strict=True)]

    def _loop(self, planner: Planner) -> ClosedLoop:
        """Each further input in a buffer's packet makes its frame longer."""
        further = planner.design.problem.policy.length - 1
        bits = self.link.frame_bits + further * self._settings["control"]["bits_per_input"]
        link = self.link.model_copy(update={"frame_bits": bits})
        return ClosedLoop(self.plant, link, planner, self._settings["evaluation"]["fall_angle_rad"])


def as_columns(rows: Sequence[dict[str, Any]]) -> dict[str, list[Any]]:
    """Rows with the same keys, as a list for each key."""
    return {name: [row[name] for row in rows] for name in rows[0]}


def _outcome(run: int, loop: ClosedLoop, planner: Planner, history: History) -> Outcome:
    row = {
        "run": run,
        "fell": int(loop.has_fallen(history.outputs[-1])),
        "steps": len(history.cost),
        "cost": history.cost[-1],
        "end_position_m": history.outputs[-1, 0],
        "lost": np.count_nonzero(~history.delivered),
        "softened_steps": planner.softened_steps,
    }
    return Outcome(history, row)
