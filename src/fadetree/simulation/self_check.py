"""Before a figure of the replay is believed, it is held against another route to it."""

import math

import numpy as np

from fadetree.simulation.exact_engine import ExactEngine
from fadetree.simulation.link_log import Logged
from fadetree.simulation.perfect_link import closed_loop
from fadetree.simulation.responses import Along, Wired
from fadetree.support.errors import Undecided

_DOUBLINGS, _TOLERANCE = 12, 1e-3
_SURE_FAILURE = 1e8  # times the cost on a perfect link. Rounding after that changes no verdict
_REMEDY = (
    "The loop's matrices are probably ill-conditioned. Give the plant and the controller as "
    "transfer functions in s, or in states that have a physical meaning."
)


def check_perfect_link(engine: ExactEngine) -> None:
    """One design's replay must give the Lyapunov equation's cost for the step 4,096.

    If it is unstable, the step is an earlier one, by which its cost cannot have grown vast.
    """
    (design,), doublings = engine.designs, _DOUBLINGS
    steady, start = closed_loop(engine.loop, design, design.calm_mode)
    growth = 2 * math.log(max(steady.radius, 1))
    while doublings and growth * 2**doublings > math.log(_SURE_FAILURE):
        doublings -= 1
    under_way = math.ceil(engine.loop.own_delay) + design.earliest
    replayed = engine.response(Logged.perfect(2**doublings + under_way + 2)).costs[2**doublings]
    if not math.isclose(replayed, steady.cost(doublings, start), rel_tol=_TOLERANCE):
        raise Undecided(
            f"On a perfect link, its replay disagrees with the Lyapunov equation. {_REMEDY}"
        )


def check_positive(along: Along, wired: Wired) -> None:
    """A covariance may be lost to rounding only once the loop has failed beyond doubt."""
    has_failed = along.costs[along.costs < np.inf].max(initial=0) > _SURE_FAILURE * wired.cost
    if wired.cost < np.inf and not (along.is_positive or has_failed):
        raise Undecided(f"Rounding has made the covariance of its replay negative. {_REMEDY}")
