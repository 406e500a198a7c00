"""What a controller is for, besides noise: to follow a step, and to reject a constant load.

On a perfect link, a step in the reference r or a load d on the input is a state that stays:

    [z; r; d]⁺ = M [z; r; d]

The squared error over k periods from a unit of each is a diagonal entry of Σ_j (Mʲ)ᵀ H Mʲ.
"""

import math

import numpy as np
from scipy.linalg import block_diag

from fadetree.jump.model.actuator import HOLD
from fadetree.jump.model.fates import fate_system
from fadetree.jump.model.schedule import Timing, in_parts
from fadetree.jump.model.system import spectral_radius
from fadetree.loops.feedback import Feedback
from fadetree.loops.loop import Loop
from fadetree.support.arrays import Floats

STEPS_WEIGHT = 0.3  # of `Steps.worsening`, beside the logarithm of a cost
_ON_THE_CIRCLE, _REJECTED = 1e-7, 0.75
_TIME_CONSTANTS, _DOUBLINGS = 8, (6, 20)


class Steps:
    """The errors of other gains over those of some that work, until these have settled."""

    def __init__(self, loop: Loop, feedback: Feedback) -> None:
        self._loop = loop
        poles = np.abs(np.linalg.eigvals(_closed_loop(loop, feedback)[0]))
        slowest = poles[poles < 1 - _ON_THE_CIRCLE].max(initial=0)
        self._doublings = int(np.clip(math.log2(_TIME_CONSTANTS / (1 - slowest)) + 1, *_DOUBLINGS))
        half, self._errors = _errors(loop, *_closed_loop(loop, feedback), self._doublings)
        # A load counts only if these gains remove it, so that its summed error stops growing.
        self._counts = (self._errors > 0) & (half > _REJECTED * self._errors)
        self._counts[: len(loop.c)] = self._errors[: len(loop.c)] > 0

    def worsening(self, feedback: Feedback) -> float:
        """The mean logarithm of the factor by which errors rise, for steps plus for loads.

        Infinite if these gains are not stable.
        """
        moves, on_error = _closed_loop(self._loop, feedback)
        if spectral_radius(moves) > 1 + _ON_THE_CIRCLE:
            return math.inf
        errors = _errors(self._loop, moves, on_error, self._doublings)[1]
        rises = np.log(np.fmax(errors / np.where(self._counts, self._errors, np.inf), 1))
        return float(sum(part.mean() for part in np.split(rises, [len(self._loop.c)])))


def is_stable(loop: Loop, feedback: Feedback) -> bool:
    """Whether these gains make the loop stable on a perfect link."""
    return spectral_radius(_closed_loop(loop, feedback)[0]) <= 1 + _ON_THE_CIRCLE


def _closed_loop(loop: Loop, feedback: Feedback) -> tuple[Floats, Floats]:
    """M, and the rows that make y − r. The slot for a sample's noise holds −r."""
    outputs, (n, m) = len(loop.c), loop.plant.B.shape
    motion = loop.motion._replace(v=np.eye(outputs))
    delay = np.array([in_parts(loop.own_delay, motion.grid) / motion.grid])
    law, timing = feedback.law(loop.plant.period_s), Timing(HOLD, "actuator", motion.grid)
    system, gains, _ = fate_system(motion, law, timing, delay, 0)
    moves = block_diag(system.closed(gains)[0, 0], np.eye(m))
    moves[n : n + outputs, n : n + outputs], moves[:n, -m:] = np.eye(outputs), loop.plant.held_b
    return moves, np.pad(
        np.hstack([loop.c, np.eye(outputs)]), [(0, 0), (0, len(moves) - n - outputs)]
    )


def _errors(loop: Loop, moves: Floats, on_error: Floats, doublings: int) -> tuple[Floats, Floats]:
    """Sum the squared errors of each unit step and load, over half of the time and over all."""
    n, m = loop.plant.B.shape
    weight = block_diag(loop.Q, np.zeros((len(moves) - n,) * 2))
    sums = np.array([*(np.outer(row, row) for row in on_error), weight])
    references, each = np.arange(len(on_error)), []
    for _ in range(doublings):
        sums, moves = sums + moves.T @ sums @ moves, moves @ moves
        each.append(
            np.append(sums[references, n + references, n + references], np.diag(sums[-1])[-m:])
        )
    return each[-2], each[-1]
