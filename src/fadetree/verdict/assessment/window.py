"""The state through the worst window of a log."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fadetree.simulation.exact_engine import ExactEngine
from fadetree.support.arrays import Floats
from fadetree.verdict.assessment.entries import Comparison, Entry

_SHORTEST = 120  # packets


class Window(NamedTuple):
    """Some packets of one sequence."""

    time_s: Floats
    """Each packet's time from the start of that sequence."""
    delivery: Floats
    spreads: list[Floats]
    """For each entry, the standard deviation of each of the loop's signals at each packet."""
    delays_s: Floats | None


def worst_window(comparison: Comparison, entries: Sequence[Entry]) -> Window:
    """Around the step that costs the first of these most, or at which it diverges."""
    loop, log = comparison.loop, comparison.log
    peak = entries[0].trial.evidence.performance.worst[0]
    for part in log.logged:
        if peak < part.steps:
            break
        peak -= part.steps
    packets = part.packets
    length = int(max(_SHORTEST, 4 * log.outages.max(initial=0), 4 * log.usual_delay))
    end = min(len(packets.delivery), max(peak + length // 3, length))
    first = max(0, end - length)

    spreads = []
    for trial in (entry.trial for entry in entries):
        engine = ExactEngine(loop, trial.designs, trial.side)
        replayed = part if len(trial.designs) > 1 else part.rows(slice(end))  # turns need the whole
        variances = engine.response(
            replayed, log.delivery_rate, keep=replayed.steps - first
        ).variances
        spreads.append(np.sqrt(variances[: end - first]))
    delays_s = None if part.delays is None else loop.plant.period_s * part.delays[first:end]
    delivery = np.nan_to_num(packets.delivery[first:end], nan=log.delivery_rate)
    return Window(loop.plant.period_s * np.arange(first, end), delivery, spreads, delays_s)
