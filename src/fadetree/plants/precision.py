"""Whether the digits of a denominator in z are enough to fix its poles."""

from fractions import Fraction
from itertools import accumulate

import numpy as np

from fadetree.plants.realisation import Polynomial, as_typed, realised
from fadetree.support.arrays import Floats
from fadetree.support.matrices import rounding_errors

_COMPUTED = 4 * np.finfo(float).eps  # the error of a coefficient that is given in full precision
_FAR = 0.1  # of a pole's distance from z = 1
_SLOWEST = 1e-3  # a pole that is nearer to 1 is measured by this distance


def pole_blur(den: Floats) -> float:
    """How far the rounding of the last digits may have moved a pole. 0 where that is harmless.

    It matters if a pole may be on either side of the unit circle, which by Rouché's theorem takes
    |den(z)| ≤ Σ errors somewhere on it, and if a pole moves by a tenth of its distance from z = 1.
    The slowest pole is measured by the distance of the next, as feedback moves it further anyway.
    A root that is exactly at 1 or 0 as typed is taken to be meant.

    >>> pole_blur(np.array([1, -1.905, 0.905]))
    0.0
    >>> pole_blur(np.array([1, -2.885, 2.772, -0.8869])) > 0
    True
    """
    den = np.trim_zeros(den, "b")
    errors = np.maximum(rounding_errors(den), _COMPUTED * np.abs(den)) * (den != np.rint(den))
    exact, error = as_typed(den), Fraction(errors.sum())
    while len(exact) > 1 and not sum(exact):  # divide by z − 1
        exact = [*accumulate(exact)][:-1]
    if len(exact) < 3:
        return 0.0
    poles = _poles(exact)
    nearest = np.exp(1j * np.angle(poles))  # the points of the circle where |den| is least
    if abs(exact[0]) * np.abs(nearest[:, None] - poles).prod(axis=1).min() > error:
        return 0.0
    moved = [_poles([*exact[:-1], exact[-1] + change]) for change in (error, -error)]
    shifts = np.max([np.abs(poles[:, None] - own).min(axis=1) for own in moved], axis=0)
    distances = np.abs(poles - 1)
    is_far = shifts > _FAR * distances.clip(min=max(np.sort(distances)[1], _SLOWEST))
    return float(shifts[is_far].max(initial=0))


def characteristic_polynomial(a: Floats) -> Floats:
    """Of A. If A is a companion form with few digits, it has just those digits."""
    exact = np.poly(a).real
    short = np.array([float(f"{value:.10g}") for value in exact])
    return short if np.allclose(short, exact, rtol=1e-13, atol=0) else exact


def _poles(den: Polynomial) -> Floats:
    a = realised([Fraction(1)], den, is_discrete=True)[0]
    return 1 + np.linalg.eigvals(a - np.eye(len(a)))
