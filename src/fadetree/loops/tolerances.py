"""The scale that a task's limits give to its errors."""

import numpy as np

from fadetree.loops.loop import Loop
from fadetree.loops.task import Task
from fadetree.support.arrays import Floats

_BACK_OFF = 1e-3
_NEGLIGIBLE = 0.1  # of the room


def rooms(loop: Loop) -> Floats:
    """For each output and then each state: half the way between its limits or, if it has only one,
    the way from the operating point to that. Infinite if it has none.
    """
    lower, upper = np.hstack([loop.output_limits, loop.limits])
    return np.where(upper - lower < np.inf, (upper - lower) / 2, np.fmin(abs(lower), abs(upper)))


def negligible_cost(loop: Loop) -> float:
    """That of an error of a tenth of the tightest room, or 0 for a loop with no task or no limits.

    A loop may follow its task to a millimetre on a perfect link. A centimetre then costs a hundred
    times as much, and is no harm if the limit is at a metre.
    """
    if not loop.task:
        return 0.0
    states = loop.steady_state[0]
    of_outputs = (
        np.ones(len(loop.c)) if "Q" in loop.defaulted else np.diag(states.T @ loop.Q @ states)
    )
    weights, room = np.append(of_outputs, np.diag(loop.Q)), rooms(loop)
    counts = (weights > 0) & (room > 0) & (room < np.inf)
    return float(min(weights[counts] * (_NEGLIGIBLE * room[counts]) ** 2, default=0))


def inside(loop: Loop, limits: Floats) -> Floats:
    """Limits on the outputs, shape (outputs, 2), moved in by a small share of the task's way there.

    An MPC that rode the very limit would breach it by rounding.
    """
    task = loop.task or Task.at_rest(0, loop.rest)
    visited = np.vstack([loop.c @ task.start, task.reference[:, 1:]])
    ways = np.nan_to_num(np.abs(limits - visited[:, :, None]).max(axis=0), posinf=0)
    return limits + _BACK_OFF * np.array([1, -1]) * np.minimum(ways, np.diff(limits))
