"""A transfer function in a state-space form in which rounding does no harm.

At fast sampling the poles crowd around z = 1. The states of a companion form are then one signal
at successive samples, which are all but equal, and its output is the small difference of large
numbers. A covariance in that basis loses twice as many digits as the output does. In the form
here each state has a pole of its own instead.
"""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from fadetree.support.arrays import Floats
from fadetree.support.errors import InputError

Matrices = tuple[Floats, Floats, Floats, Floats]
Polynomial = list[Fraction]
"""With the highest power first."""


def as_typed(coefficients: Any) -> Polynomial:
    """The shortest decimals that give these floats, so that 1 − 1.9 + 0.9 is exactly 0."""
    return [Fraction(repr(float(value))) for value in coefficients]


def shifted(coefficients: Floats, by: int) -> Floats:
    """Those of p(z + `by`), worked out from the digits as typed and rounded only at the end.

    >>> shifted(np.array([122.005, -242, 120]), 1).tolist()
    [122.005, 2.01, 0.005]
    """
    result = as_typed(coefficients)
    for end in range(len(result), 1, -1):  # Horner's rule, once for each coefficient
        for k in range(1, end):
            result[k] += by * result[k - 1]
    return np.array(result, float)


def from_roots(roots: Floats, gain: float = 1.0) -> Polynomial:
    """Complex roots must come in conjugate pairs."""
    product = np.array([Fraction(gain)])
    for root in roots[roots.imag >= 0]:
        real, imaginary = Fraction(float(root.real)), Fraction(float(root.imag))
        section = [1, -2 * real, real**2 + imaginary**2] if imaginary else [1, -real]
        product = np.convolve(product, np.array(section, object))
    return list(product)


def realised(num: Polynomial, den: Polynomial, is_discrete: bool) -> Matrices:
    """A, B, C and D of num / den, as a chain of sections of the first and second order.

    With the poles σ_k ± jω_k from the slowest to the fastest, take the polynomials

        N_0 = 1        N_{k+1} = (z − σ_k) N_k + β_k N_{k−1}

    where β_k is ω_k² for the second pole of a pair, and else 0. The states are x_k = N_k / den · u.
    So A has σ on its diagonal, 1 above it and −β below. C is the numerator in that basis, and A's
    last row has what remains of the denominator. Both are worked out in exact fractions. So the
    transfer function is the given one, however inexact the poles are that were found.

    >>> realised(as_typed([1]), as_typed([1, 3, 2]), is_discrete=False)[0].round(9)
    array([[-1.,  1.],
           [ 0., -2.]])
    """
    rest, order = float(is_discrete), len(den) - 1
    top = [value / den[0] for value in [*[Fraction(0)] * (len(den) - len(num)), *num]]
    bottom = [value / den[0] for value in den]
    through = np.array([[float(top[0])]])
    if not order:
        return np.zeros((0, 0)), np.zeros((0, 1)), np.zeros((1, 0)), through
    top = [value - top[0] * other for value, other in zip(top, bottom, strict=True)]

    a, c = _chain(top, bottom, np.roots(np.array(bottom, float)), rest)
    if is_discrete:  # crowded roots of `den` are inexact, and the chain's own are far better
        a, c = _chain(top, bottom, rest + np.linalg.eigvals(a - np.eye(order)), rest)
    # Each state is the next through a section. Scaled by that section's rate, they are of one size.
    rates = np.abs(np.linalg.eigvals(a - rest * np.eye(order)))
    rates = np.sort(rates).clip(
        min=np.min(rates[rates > 1e-6 * rates.max()], initial=rates.max() or 1)
    )
    scale = np.append(1, np.cumprod(2 ** np.round(np.log2(rates[:-1]))))
    scale /= scale[-1]
    return a * scale / scale[:, None], np.eye(order)[:, -1:], c * scale, through


def _chain(top: Polynomial, bottom: Polynomial, poles: Any, rest: float) -> tuple[Floats, Floats]:
    """A and C of `realised`, before they are scaled."""
    sigmas: list[float] = []
    betas: list[float] = []
    for pole in sorted(poles[poles.imag >= 0], key=lambda pole: abs(pole - rest)):
        sigmas += [float(pole.real)] * (2 if pole.imag else 1)
        betas += [0.0, float(pole.imag**2)] if pole.imag else [0.0]
    a = np.diag(sigmas) + np.eye(len(sigmas), k=1) - np.diag(betas[1:], -1)

    basis, zero = [[Fraction(1)]], [Fraction(0)]
    for k, (sigma, beta) in enumerate(zip(sigmas, betas, strict=True)):
        terms = basis[k] + zero, zero + basis[k], 2 * zero + (basis[k - 1] if k else [])
        basis.append(
            [x - Fraction(sigma) * y + Fraction(beta) * z for x, y, z in zip(*terms, strict=True)]
        )
    a[-1] -= _in_basis(bottom, basis)[:-1]
    return a, _in_basis(top, basis)[None, :-1]


def _in_basis(polynomial: Polynomial, basis: Sequence[Polynomial]) -> Floats:
    """c_k in Σ c_k N_k, where N_k is monic and of the degree k."""
    coefficients = []
    for own in reversed(basis):
        coefficients.append(lead := polynomial[0])
        polynomial = [x - lead * y for x, y in zip(polynomial[1:], own[1:], strict=True)]
    return np.array(coefficients[::-1], float)


def tustin(h: float, a: Floats, b: Floats, c: Floats, d: Floats) -> list[Floats]:
    """s = (2 / h) (z − 1) / (z + 1). It spares `check` the slow import of `scipy.signal`."""
    try:
        inverse = np.linalg.inv(np.eye(len(a)) - h / 2 * a)
    except np.linalg.LinAlgError:
        raise InputError(
            "controller: it has a pole at 2 / period_s, so Tustin's rule cannot sample it."
        ) from None
    return [2 * inverse - np.eye(len(a)), h * inverse @ b, c @ inverse, d + h / 2 * c @ inverse @ b]
