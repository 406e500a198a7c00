"""What given gains do on a chain: their mean-square spectral radius, and their mean cost."""

import math
from collections.abc import Callable
from contextlib import suppress

import numpy as np
from scipy.sparse.linalg import ArpackError, LinearOperator, eigs

from fadetree.jump.lyapunov import Lyapunov, is_positive, one_thread, typical_weights
from fadetree.jump.system import Chain, JumpSystem, spectral_radius
from fadetree.support.arrays import Floats

_DENSE_UP_TO = 300  # unknowns
_CLUSTERED = 0.98  # above this radius of the mean dynamics, plain Arnoldi is slow


@one_thread()
def mean_square_radius(system: JumpSystem, chain: Chain, gains: Floats) -> float:
    """The factor by which E|z|² grows in a step, in the long run. Below 1 is stable.

    It is the spectral radius of the operator L of `lyapunov`. L keeps matrices positive, so
    that is also its rightmost eigenvalue.
    """
    operator = Lyapunov(system, chain, gains, chain.stationary())
    weights = typical_weights(system)
    start = np.broadcast_to(np.diag(weights), operator.shape)
    if start.size <= _DENSE_UP_TO:
        basis = np.eye(start.size).reshape(-1, *operator.shape)
        return spectral_radius(np.array([operator(unit).ravel() for unit in basis]))
    if not _CLUSTERED < spectral_radius(operator.mean_dynamics()) < 1 / _CLUSTERED:
        with suppress(ArpackError):
            return _rightmost(operator, start, vectors=40, tolerance=1e-10, restarts=15)
    return _by_inverse_iteration(operator, start, weights)


@one_thread()
def radius_and_cost(
    system: JumpSystem, chain: Chain, gains: Floats, noise: Floats
) -> tuple[float, float]:
    """The radius, and the long-run cost of a step: Σ_i π_i tr(X_i W), or infinity if unstable."""
    radius = mean_square_radius(system, chain, gains)
    if radius >= 1:
        return radius, math.inf
    stationary = chain.stationary()
    operator = Lyapunov(system, chain, gains, stationary)
    stage, weights = operator.stage_weight(), typical_weights(system)
    x = np.zeros(operator.shape)
    for _ in range(2):  # the second pass knows the size of X, and corrects the first
        solve = operator.solver(1.0, weights + np.abs(np.einsum("ijj->ij", x)))
        x += solve(stage + operator(x) - x, 1e-6)[0]
    return radius, float(np.einsum("i,ijk,kj->", stationary, x, system.padded(noise)))


def _by_inverse_iteration(operator: Lyapunov, start: Floats, weights: Floats) -> float:
    """Fast sampling crowds the eigenvalues near 1. Those of (I − L/σ)⁻¹ lie well apart.

    For a shift σ above the radius ρ, the largest is 1 / (1 − ρ/σ).
    """
    for shift in [1.0, *(1 + 1e-4 * 4.0 ** np.arange(40))]:
        x, solved = operator.solver(1 / shift, weights)(start, 1e-6)
        if solved and is_positive(x):
            solve = operator.solver(1 / shift, np.einsum("ijj->ij", x))
            largest = _rightmost(
                lambda c, solve=solve: solve(c, 1e-6)[0], x, vectors=8, tolerance=1e-4
            )
            return float(shift * (1 - 1 / largest))
    return math.inf


def _rightmost(
    apply: Callable[..., Floats],
    start: Floats,
    vectors: int,
    tolerance: float,
    restarts: int | None = None,
) -> float:
    """The rightmost eigenvalue of a map of arrays shaped like `start`, by ARPACK."""
    operator = LinearOperator(
        (start.size, start.size), lambda flat: apply(flat.reshape(start.shape)).ravel(), dtype=float
    )
    options = {"ncv": vectors, "tol": tolerance, "maxiter": restarts, "return_eigenvectors": False}
    return float(np.abs(eigs(operator, 1, which="LR", v0=start.ravel(), **options)).max())
