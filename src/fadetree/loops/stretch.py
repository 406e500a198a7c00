"""The state through the worst stretch of the replayed log."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fadetree.jump.replay import Path, replay
from fadetree.loops.comparison import Comparison, Row
from fadetree.markov.scoring import loss_bursts
from fadetree.support.arrays import Floats

_SHORTEST = 120  # packets


class Stretch(NamedTuple):
    """Some packets of one sequence."""

    time_s: Floats
    """From the start of that sequence."""
    delivery: Floats
    spreads: dict[str, Floats]
    """By a row's label, the standard deviation of each state, shape (packets, states)."""


def worst_stretch(comparison: Comparison, rows: Sequence[Row]) -> Stretch:
    """Around the step that costs the first of these rows most, or at which it diverges."""
    loop, paths = comparison.loop, comparison.paths(comparison.judge)
    ends = np.cumsum([len(path.modes) for path in paths])
    peak = int(rows[0].step_costs.argmax())
    sequence = int(np.searchsorted(ends, peak, side="right"))
    delivery = paths[sequence].delivery
    length = max(_SHORTEST, 4 * loss_bursts(delivery > 0.5).max(initial=0))
    peak -= ends[sequence] - len(delivery)
    end = min(len(delivery), max(peak + length // 3, length))
    first = max(0, end - length)

    spreads = {}
    for row in rows:
        contender = row.contender
        path = Path(comparison.paths(contender.model)[sequence].modes[:end], delivery[:end])
        followed = replay(loop.system(contender.policy), contender.gains, loop.W, path, end - first)
        spreads[row.label] = np.sqrt(followed.variances[:, : loop.plant.states])
    cut = comparison.log.parts[sequence][1]
    return Stretch(
        loop.plant.period_s * (cut + np.arange(first, end)), delivery[first:end], spreads
    )
