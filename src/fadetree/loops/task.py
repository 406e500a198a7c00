"""The job that a loop does: where it starts, what it follows, and what pushes it."""

import logging
import math
from typing import Any, NamedTuple, Self

import numpy as np

from fadetree.loops import parts
from fadetree.loops.operating_point import OperatingPoint
from fadetree.support import matrices
from fadetree.support.arrays import Floats
from fadetree.support.errors import InputError
from fadetree.support.words import counted, duration

MAX_MISSION = 1_000_000  # steps
KEYS = ("duration_s", "start", "reference", "disturbance", "between", "repeat_s")

log = logging.getLogger(__name__)


class Task(NamedTuple):
    """All values are measured from the operating point."""

    duration_s: float
    start: Floats
    """The state."""
    reference: Floats
    """Rows of a time and a value for each output. The first is for the time 0."""
    disturbance: Floats
    """The same for each input."""
    between: str = "hold"
    repeat_s: float = math.inf

    @classmethod
    def at_rest(cls, duration_s: float, rest: OperatingPoint) -> Self:
        """To stay at the operating point."""
        reference, disturbance = (
            np.zeros((1, 1 + len(own))) for own in (rest.outputs, rest.inputs)
        )
        return cls(duration_s, 0 * rest.states, reference, disturbance)

    @classmethod
    def of(
        cls, given: Any, rest: OperatingPoint, period_s: float, to_states: Floats | None
    ) -> Self:
        """For a transfer function, `start` has the outputs, and `to_states` makes x of them."""
        keys = parts.keyed("task", given, KEYS)
        if "duration_s" not in keys:
            raise InputError("task: give duration_s, the length of a mission in seconds.")
        task = cls.at_rest(parts.seconds("task: duration_s", keys["duration_s"]), rest)
        if task.duration_s < period_s:
            raise InputError("task: duration_s is shorter than period_s. Is it in seconds?")
        if task.steps(period_s) > MAX_MISSION:
            raise InputError(
                f"task: duration_s is {counted(task.steps(period_s), 'period')}, and a mission has "
                f"at most {MAX_MISSION:,} ({duration(MAX_MISSION * period_s)}). Shorten it: "
                "missions start all along the log, so a short one still meets every outage."
            )
        if "start" in keys:
            own, each = (rest.states, "state") if to_states is None else (rest.outputs, "output")
            start = parts.vector("task: start", keys["start"], len(own), each) - own
            task = task._replace(start=start if to_states is None else to_states @ start)
        if "repeat_s" in keys:
            task = task._replace(repeat_s=parts.seconds("task: repeat_s", keys["repeat_s"]))
            if task.repeat_s < period_s:
                raise InputError("task: repeat_s is shorter than period_s. Is it in seconds?")
        between = str(keys.get("between", "hold")).lower()
        task = task._replace(
            reference=_rows("reference", keys, rest.outputs, "output"),
            disturbance=_rows("disturbance", keys, 0 * rest.inputs, "input"),
            between=parts.choice("task: between", between, "hold", "linear"),
        )
        for key, rows in (("reference", task.reference), ("disturbance", task.disturbance)):
            late = rows[:, 0] > min(task.duration_s, task.repeat_s)
            if late.any() and not rows[~late, 0].any() and between == "hold":
                log.warning(
                    "The task's %s first changes at %g s, which no mission reaches. Are its times "
                    "in seconds?",
                    key,
                    rows[late, 0][0],
                )
        return task._replace(
            reference=task._until_the_end(task.reference),
            disturbance=task._until_the_end(task.disturbance),
        )

    def _until_the_end(self, rows: Floats) -> Floats:
        """So that the last values stay, where a mission is made to go on for longer."""
        kept = rows[rows[:, 0] <= self.duration_s]
        if self.between == "hold" or len(kept) == len(rows):
            return kept
        return np.vstack([kept, [np.interp(self.duration_s, rows[:, 0], own) for own in rows.T]])

    def steps(self, period_s: float) -> int:
        """The periods of a mission."""
        return math.ceil(min(self.duration_s / period_s, 1e18) - 1e-6)

    def sampled(self, rows: Floats, times_s: Floats) -> Floats:
        """The reference or the disturbance at these times, shape (times, values)."""
        within = times_s % self.repeat_s
        row = np.searchsorted(rows[:, 0], within, side="right") - 1
        if self.between == "hold":
            return rows[row, 1:]
        gaps = np.diff(rows, axis=0, append=rows[-1:] + np.eye(rows.shape[1])[0])[row]
        return rows[row, 1:] + ((within - rows[row, 0]) / gaps[:, 0])[:, None] * gaps[:, 1:]

    def as_keys(self, rest: OperatingPoint) -> dict[str, Any]:
        """As a loop file would have it, with the states as its start."""
        real = self._replace(
            start=self.start + rest.states, reference=self.reference + np.append(0, rest.outputs)
        )
        return {key: own for key, own in real._asdict().items() if np.all(own != math.inf)}


def _rows(key: str, keys: dict[str, Any], rest: Floats, each: str) -> Floats:
    """Until the first row's time, the values are the operating point's."""
    rows = matrices.numbers(f"task: {key}", keys.get(key, [[0, *rest]]))
    if (rows := np.atleast_2d(rows)).shape[1] != 1 + len(rest):
        raise InputError(
            f"task: each row of {key} needs a time and then a value for each {each}, which makes "
            f"{1 + len(rest)} numbers and not {rows.shape[1]}."
        )
    if np.any(wrong := np.diff(rows[:, 0], prepend=0) < 0):
        raise InputError(
            f"task: row {wrong.argmax() + 1} of {key} has the time {rows[wrong.argmax(), 0]:g}. "
            "Give the times in rising order, in seconds from the task's start."
        )
    before = np.outer([0, rows[0, 0]], np.eye(1 + len(rest))[0])[: 2 * (rows[0, 0] > 0)]
    return np.vstack([before, rows - np.append(0, rest)])
