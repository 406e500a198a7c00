"""The factors on some gains that give the least score, by Nelder–Mead on their logarithms."""

import math
from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize

from fadetree.loops.feedback import SLOWING, Feedback
from fadetree.support.arrays import Floats
from fadetree.support.errors import InputError

TRIES_PER_GAIN = 20
_MOST_GAINS = 8  # more are all moved by one factor
_SLOWER, _FASTER = np.log([1 / 2, 1 / 4, 1 / 8, 1 / 30, 1 / 200]), np.log([2, 4])
_LOWEST, _HIGHEST = math.log(1e-4), math.log(4)  # how far a gain may move
_MOST_FINITE_SCORE = 100.0  # any higher one is of a replay that diverges
_TOLERANCES = {"xatol": 0.15, "fatol": 0.01}  # of the logarithms of the gains, and of the score
_IDLE_GAIN = math.log(1 / 15)  # of the user's gain


def powers_of(feedback: Feedback) -> Floats:
    """For each gain, the power of f by which it changes when the loop is made f times as fast."""
    powers = [SLOWING[key] for key, gains in feedback.gains.items() for _ in gains[gains != 0]]
    if not powers:
        raise InputError("Your controller has no gain other than 0.")
    return np.array(powers)


class GainSearch:
    """A search that begins at the best of the user's loop and some slower and faster ones."""

    def __init__(self, powers: Floats, highest: float = _HIGHEST) -> None:
        self._count, self._highest = len(powers), highest
        self._powers = powers if len(powers) <= _MOST_GAINS else powers[:1]
        self._signs = np.sign(self._powers)  # a longer ti_s is less gain

    @property
    def starts(self) -> list[Floats]:
        """The factors of those loops, the user's own first."""
        return [self._factors(speed * self._powers) for speed in (0, *_SLOWER, *_FASTER)]

    def best(self, score_of: Callable[[Floats], float]) -> Floats:
        """Return the factor for each gain that gives the least score."""

        def score(logarithms: Floats) -> float:
            return score_of(self._factors(logarithms))

        start, least = 0 * self._powers, score(0 * self._powers)
        for direction in (_SLOWER, _FASTER):
            for trial in np.outer(direction, self._powers):
                if (value := score(trial)) < least:
                    start, least = trial, value
                elif least < _MOST_FINITE_SCORE:
                    break
        simplex = start - np.vstack([0 * start, 0.5 * np.diag(self._signs)])
        options = {"initial_simplex": simplex, "maxfev": TRIES_PER_GAIN * len(start), **_TOLERANCES}
        best = minimize(score, start, method="Nelder-Mead", options=options).x
        # The simplex may leave a gain far below the others, where the score barely depends on it.
        for step in np.diag(self._signs):
            while best @ step < _IDLE_GAIN and score(best + step) <= score(best):
                best = best + step
        return self._factors(best)

    def _factors(self, logarithms: Floats) -> Floats:
        bounded = self._signs * (self._signs * logarithms).clip(_LOWEST, self._highest)
        return np.exp(bounded) * np.ones(self._count)
