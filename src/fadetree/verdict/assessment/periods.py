"""One loop at several periods, each a multiple of the log's."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from fadetree.channels.markov.trace import Trace, as_traces
from fadetree.channels.radio.curves import Curve
from fadetree.controllers.kinds import LQR
from fadetree.logs.description import SAME_PERIOD
from fadetree.loops.loop import Loop
from fadetree.support import matrices
from fadetree.support.errors import InputError
from fadetree.support.words import milliseconds
from fadetree.verdict.assessment.comparison import Choices, compare
from fadetree.verdict.assessment.entries import Comparison

_MOST_PERIODS, _COST_SLACK = 12, 1.1


def period_list(loop: Loop, given: str | Sequence[float]) -> list[float]:
    """Check the periods to compare, and return them in seconds and in rising order."""
    periods = np.unique(
        matrices.numbers("periods", given.split(",") if isinstance(given, str) else list(given))
    )
    if periods[0] <= 0 or len(periods) > _MOST_PERIODS:
        raise InputError(f"Give up to {_MOST_PERIODS} periods in seconds, such as 0.01,0.02,0.05.")
    if loop.plant.time == "discrete":
        raise InputError("A discrete plant has only its own period. Give the continuous one.")
    return periods.tolist()


def compare_periods(
    loop: Loop, traces: Any, curve: Curve | None, choices: Choices, periods: Sequence[float]
) -> list[Comparison]:
    """Compare at each period, on a thinned log. A mission lasts as long at each."""
    log = as_traces(traces)
    logs = [[thinned(trace, loop, period) for trace in log] for period in periods]
    comparisons = []
    for period, sequences in zip(periods, logs, strict=True):
        kinds, ratio = choices.kinds, loop.plant.period_s / period
        if has_its_own_period(loop) and abs(ratio - 1) > 1e-9:
            kinds = [kind for kind in kinds if not kind.is_the_user_s] or [LQR]
        chosen = choices._replace(kinds=kinds, mission=mission_at(loop, choices.mission, period))
        try:
            comparisons.append(compare(loop.at_period(period), sequences, curve, chosen))
        except InputError as refusal:
            raise InputError(f"At a period of {milliseconds(period)}: {refusal}") from None
    return comparisons


def has_its_own_period(loop: Loop) -> bool:
    """Whether the user's controller is discrete. One in Python is, if it remembers anything."""
    is_discrete = loop.controller and loop.controller.time == "discrete"
    return bool(is_discrete or (loop.program and loop.program.memory))


def mission_at(loop: Loop, mission: int | None, period: float) -> int | None:
    """The steps that last as long at that period."""
    if loop.task:
        return loop.task.steps(period)
    return mission and max(round(mission * loop.plant.period_s / period), 1)


def best_period(comparisons: Sequence[Comparison]) -> Comparison:
    """The best verdict, and then the longest period whose cost is within a tenth of the least."""
    if not (decided := [each for each in comparisons if each.entries]):
        return comparisons[0]
    rank = min(each.recommended.trial.rank for each in decided)
    alike = [each for each in decided if each.recommended.trial.rank == rank]
    most = _COST_SLACK * min(each.recommended.cost for each in alike)
    return next((each for each in alike[::-1] if each.recommended.cost <= most), comparisons[0])


def thinned(trace: Trace, loop: Loop, period: float) -> Trace:
    """Keep one packet in so many, so that the trace has this period."""
    logged = trace.period_s or loop.plant.period_s
    every = max(round(period / logged), 1)
    if abs(every * logged / period - 1) > SAME_PERIOD:
        raise InputError(
            f"{period:g} s is no multiple of the log's period, {logged:.3g} s. Give periods in "
            f"seconds, such as {logged:.2g},{2 * logged:.2g}."
        )
    return trace[::every]
