"""How well a law does along the log that it learns from. The lower its score, the better."""

import math
from collections.abc import Sequence

import numpy as np

from fadetree.controllers.candidate import Candidate
from fadetree.loops.loop import Loop
from fadetree.simulation.exact_engine import ExactEngine
from fadetree.simulation.link_log import Logged
from fadetree.simulation.samples import mean_over
from fadetree.support.arrays import Floats

UNSTABLE, DIVERGED = 1000.0, 500.0  # above the logarithm of any finite cost


def training_score(loop: Loop, candidate: Candidate, log: Sequence[Logged]) -> float:
    """The logarithm of the mean cost by the exact replay, on the worse side of a round trip.

    The sooner a replay diverges the higher it is, which still gives a search its way.
    """
    if candidate.decay == math.inf:
        return UNSTABLE
    scores = []
    for costs in step_costs(loop, candidate, log):
        diverged = np.mean(np.concatenate(costs) == np.inf)
        mean = mean_over(log, costs)
        scores.append(DIVERGED + 100 * diverged if diverged else math.log(mean + 1e-300))
    return float(max(scores))


def step_costs(loop: Loop, candidate: Candidate, log: Sequence[Logged]) -> list[list[Floats]]:
    """The cost of each step by the exact replay, for each side of the link and each sequence."""
    engines = (ExactEngine(loop, [candidate], side) for side in loop.sides)
    return [[engine.response(part).costs for part in log] for engine in engines]


def later(log: Sequence[Logged]) -> list[Logged]:
    """Make every delay a tenth longer, to leave a margin."""
    return [
        part if part.delays is None else part._replace(delays=1.1 * part.delays) for part in log
    ]
