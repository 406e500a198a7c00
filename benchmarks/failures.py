"""Why runs fail, and how few do when the controller is fed by the oracle.

    python benchmarks/failures.py results/slow_fading

It repeats the evaluation runs of a finished scenario. A run's fade is the fewest packets that
arrive in any FADE_STEPS of it. The table gives its median over the failed runs and the others.
"""

import json
import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fadetree.channels.markov.counting import normalised
from fadetree.channels.markov.model import ChannelModel
from fadetree.channels.markov.oracle import Oracle
from fadetree.channels.markov.summaries import SIGNAL, Summaries
from fadetree.channels.radio.link import Link
from fadetree.controllers.mpc.design import Design
from fadetree.controllers.mpc.planner import Planner
from fadetree.controllers.mpc.terminal_cost import design
from fadetree.simulation.lockstep.closed_loop import ClosedLoop
from fadetree.simulation.lockstep.mpc import driver_of
from fadetree.simulation.lockstep.world import History
from fadetree.study.channels import saved_channel
from fadetree.study.fading import drawn_fading
from fadetree.study.job import Job
from fadetree.study.nested import Tree
from fadetree.study.summary import with_failures
from fadetree.study.trials import Trials, Variant
from fadetree.support.arrays import Floats
from fadetree.trees.growth import grow
from fadetree.trees.partition import Partition

HORIZONS = (1, 2, 3, 5, 10, 50, 200)
ORACLE_STATES, ORACLE_WINDOW = 512, 1000
FADE_STEPS = 500  # over which the depth of a fade is measured
STRONGER = 10  # times the input limit


class OraclePlanner(Planner):
    """The usual controller, whose modes are a fine quantisation of the oracle's forecasts."""

    def __init__(self, like: Design, link: Link, period_s: float, training: Path) -> None:
        self._link, self._oracle = link, Oracle(link, period_s, HORIZONS, ORACLE_WINDOW)
        with np.load(training) as data:
            runs, position_m = data["sinr_db"], data["position_m"][0]
        expected = np.concatenate([self._oracle.expected_db(run, position_m) for run in runs])
        forecasts = np.concatenate([self._oracle.forecast(run, position_m) for run in runs])
        self._modes = grow(expected, forecasts, ORACLE_STATES, min_leaf=200)
        chain = self._chain(self._modes.apply(expected).reshape(runs.shape), runs, forecasts)
        super().__init__(design(like.plant, chain, like.problem)[0])

    def _chain(self, modes: Any, sinr_db: Floats, forecasts: Floats) -> ChannelModel:
        """A model whose signal is the number of the mode."""
        size, visits = self._modes.leaves, np.bincount(modes.ravel())
        pairs = np.bincount((modes[:, :-1] * size + modes[:, 1:]).ravel(), minlength=size**2)
        columns = [self._link.curve(sinr_db).ravel(), *forecasts.T]
        delivery, *table = (np.bincount(modes.ravel(), column) / visits for column in columns)
        return ChannelModel(
            "oracle",
            transition=normalised(pairs.reshape(size, size), np.ones(size)),
            delivery=delivery,
            occupancy=visits / visits.sum(),
            curve=self._link.curve,
            summaries=Summaries.of([visits.argmax(), 0]),
            partition=Partition.intervals(SIGNAL, np.arange(size - 1) + 0.5),
            levels=np.zeros((size, 2, 1)),
            table=dict(zip(HORIZONS, table, strict=True)),
        )

    def expect(self, fading: Floats) -> None:
        """Work out the causal forecasts of a run ahead of time, less the mean at the cart."""
        at_zero = np.zeros(len(fading))
        expected = self._oracle.expected_db(self._link.sinr_db(fading[:, 0], 0.0), at_zero)
        self._excess = iter(expected - self._link.mean_db(0.0))
        self._expected: Floats | None = None

    def step(self, output: Floats, signal: float, delivered: bool | None) -> Floats:
        """u(k), from the forecasts made after packet k − 1."""
        mode = np.nan if self._expected is None else self._modes.apply(self._expected[None])[0]
        self._expected = next(self._excess) + self._link.mean_db(output[0])
        return super().step(output, float(mode), delivered)


def evaluation_runs(trials: Trials, settings: Tree, planner: Planner) -> pd.DataFrame:
    """For each run, whether it failed, and what the link and the input did."""
    evaluation, rows = settings["evaluation"], []
    driver = driver_of(planner, in_python=isinstance(planner, OraclePlanner))
    bits = (driver.policy.length - 1) * settings["control"]["bits_per_input"]
    loop = ClosedLoop(trials.setup, trials.link, driver, further_bits=bits)
    variant = Variant(loop, evaluation["disturbance_n"])
    for run, fading in drawn_fading(trials.link, settings["seed"], range(evaluation["runs"])):
        if isinstance(planner, OraclePlanner):
            planner.expect(fading)
        ((history, row),) = next(trials.outcomes([variant], [(run, fading)]))
        rows.append(row | worst_fade(history, planner.design.problem.input_limit or np.inf))
    targets = {"position_m": settings["task"]["target_position_m"]}
    return with_failures(pd.DataFrame(rows), targets, evaluation["tolerance"])


def worst_fade(history: History, input_limit: float) -> dict[str, Any]:
    """The fewest packets that arrive in any FADE_STEPS, and whether the input met its limit."""
    arrivals = np.convolve(history.delivered, np.ones(FADE_STEPS), "valid")
    return {
        "fewest": arrivals.min() if len(history.delivered) >= FADE_STEPS else np.nan,
        "saturated": np.abs(history.inputs).max() > 0.999 * input_limit,
    }


def main(folder: Path) -> None:
    settings = json.loads((folder / "provenance.json").read_text())["settings"]
    files = {"plant": folder.parent / "common/plant/sarx.npz"}
    trials = Trials(Job("failures", files, {}, {}, settings, ""))
    designs = {
        name: trials.controllers.design(saved_channel(str(folder / f"models/{name}.json")))
        for name in ("physics", "memory")
    }
    memory, period_s = designs["memory"], settings["plant"]["period_s"]
    limit = {"input_limit": STRONGER * settings["control"]["input_limit_n"]}
    planners = {name: Planner(one) for name, one in designs.items()}
    planners["oracle"] = OraclePlanner(
        memory, Link(**settings["link"]), period_s, folder / "data/training.npz"
    )
    stronger = replace(memory, problem=memory.problem.model_copy(update=limit))
    planners[f"memory_{STRONGER}x_input_limit"] = Planner(stronger)
    for policy in ("hold", "buffer:4"):
        problem = memory.problem.model_copy(update={"on_loss": policy})
        planners[f"memory_{policy}"] = Planner(design(memory.plant, memory.channel, problem)[0])
    held = planners["memory_hold"].design
    planners[f"memory_hold_{STRONGER}x_input_limit"] = Planner(
        replace(held, problem=held.problem.model_copy(update=limit))
    )

    print("controller,fell,failed,failed_saturated,fade_failed,fade_failed_max,fade_others")
    for name, planner in planners.items():
        runs = evaluation_runs(trials, settings, planner)
        failed, others = runs[runs["failed"] == 1], runs[runs["failed"] == 0]
        counts = runs["fell"].sum(), len(failed), failed["saturated"].sum()
        fades = failed["fewest"].median(), failed["fewest"].max(), others["fewest"].median()
        print(name, *counts, *fades, sep=",", flush=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
