"""The cost of given gains: the coupled Lyapunov equations X = C + γ L(X), where

    L(X)_i = A₀ᵀ G_i A₀ + M_iᵀ F_i M_i        M_i = A₁ − B₁K_i

and G and F are those of `Chain.expectations`. X and C have the shape (modes, len(z), len(z)).
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np
from scipy.sparse.linalg import LinearOperator, gmres
from threadpoolctl import ThreadpoolController

from fadetree.jump.system import Chain, JumpSystem, spectral_radius
from fadetree.support.arrays import Floats

_RESTART, _CYCLES = 80, 8  # of GMRES
_BRIEF = 15  # its iterations, where a solution is unlikely
_MARGIN = 1e-7  # how far inside the unit circle the preconditioner's dynamics are kept


_LIBRARIES = ThreadpoolController()


@contextmanager
def one_thread() -> Iterator[None]:
    """The matrices here are so small that BLAS threads double the time."""
    with _LIBRARIES.limit(limits=1, user_api="blas"):
        yield


class Lyapunov:
    """The operator L of one set of gains. `stationary` is the chain's π."""

    def __init__(self, system: JumpSystem, chain: Chain, gains: Floats, stationary: Floats) -> None:
        self._system, self._chain, self._stationary = system, chain, stationary
        self._gains = np.broadcast_to(gains, (len(stationary), *gains.shape[1:]))
        self._closed = system.closed(self._gains)
        self._closed_transposed = self._closed.swapaxes(1, 2).copy()
        self._lost_transposed = system.a_lost.T.copy()
        self.shape = self._closed.shape

    def __call__(self, x: Floats) -> Floats:
        lost, delivered = self._chain.expectations(x)
        through_loss = self._lost_transposed @ lost @ self._system.a_lost
        return through_loss + self._closed_transposed @ delivered @ self._closed

    def stage_weight(self) -> Floats:
        """C_i, the expected weight of z in a step that begins in mode i."""
        arrives = self._chain.next_delivery[:, None, None]
        if_lost, if_delivered = self._system.stage_weights(self._gains)
        return (1 - arrives) * if_lost + arrives * if_delivered

    def mean_dynamics(self) -> Floats:
        """M̄, the closed loop averaged over modes and outcomes."""
        arrives = self._stationary * self._chain.next_delivery
        return (1 - arrives.sum()) * self._system.a_lost + np.tensordot(arrives, self._closed, 1)

    def solver(
        self, discount: float, diagonal: Floats, briefly: bool = False
    ) -> Callable[[Floats, float], tuple[Floats, bool]]:
        """A function from C and a relative tolerance to X, and whether that tolerance was met.

        `diagonal` is a rough, positive diagonal of X, shape (modes, len(z)) or (len(z),). Errors
        are measured against it, so that the states' units do not matter.
        """
        budget = (
            {"restart": _BRIEF, "maxiter": 1}
            if briefly
            else {"restart": _RESTART, "maxiter": _CYCLES}
        )
        unit = np.sqrt(diagonal[..., :, None] * diagonal[..., None, :])
        approximate = self._approximate_inverse(discount)

        def unknown(scaled: Floats) -> Floats:
            return approximate(scaled.reshape(self.shape) * unit)

        def preconditioned(scaled: Floats) -> Floats:
            x = unknown(scaled)
            return ((x - discount * self(x)) / unit).ravel()

        size = int(np.prod(self.shape))
        operator = LinearOperator((size, size), preconditioned, dtype=float)

        def solve(c: Floats, tolerance: float) -> tuple[Floats, bool]:
            with np.errstate(all="ignore"):
                scaled, status = gmres(operator, (c / unit).ravel(), rtol=tolerance, **budget)
                x = unknown(scaled)
            return (x + x.swapaxes(1, 2)) / 2, status == 0 and bool(np.isfinite(x).all())

        return solve

    def _approximate_inverse(self, discount: float) -> Callable[[Floats], Floats]:
        """Removes the two things that make the equations slow: a slow plant and a slow chain.

        C's mean over the modes goes through the Lyapunov equation of the mean dynamics, X̄ = C̄ +
        γ M̄ᵀX̄M̄. The rest goes through the chain alone, (I − γ (P − 1πᵀ))⁻¹.
        """
        mean_dynamics = np.sqrt(discount) * self.mean_dynamics()
        radius = spectral_radius(mean_dynamics)
        if radius > 1 - _MARGIN:  # mirror it in the unit circle
            mean_dynamics *= (1 - _MARGIN) / radius**2
        powers = _repeated_squares(mean_dynamics)
        mixing = (
            discount * min(radius**2, 1 - _MARGIN) * (self._chain.transition - self._stationary)
        )
        through_chain = np.linalg.inv(np.eye(len(mixing)) - mixing)
        through_chain -= through_chain @ np.outer(np.ones(len(mixing)), self._stationary)

        def approximate(c: Floats) -> Floats:
            flat = c.reshape(len(c), -1)
            mean = (self._stationary @ flat).reshape(c.shape[1:])
            for power in powers:  # Smith's doubling: Σ_k (M̄ᵏ)ᵀ C̄ M̄ᵏ
                mean = mean + power.T @ mean @ power
            return mean + (through_chain @ flat).reshape(c.shape)

        return approximate


def typical_weights(system: JumpSystem) -> Floats:
    """A positive weight for each entry of z: its own in the cost, or else the least of those."""
    weights = np.diag(system.q_lost)
    return np.where(weights > 0, weights, weights[weights > 0].min(initial=1.0))


def is_positive(x: Floats) -> bool:
    """Whether every X_i is positive definite. For C > 0, that holds just if γ L is stable."""
    try:
        np.linalg.cholesky(x)
    except np.linalg.LinAlgError:
        return False
    return True


def _repeated_squares(matrix: Floats) -> list[Floats]:
    """M, M², M⁴, … until they vanish."""
    powers: list[Floats] = []
    while 1e-4 < np.abs(matrix).max() < 1e50 and len(powers) < 32:
        powers.append(matrix)
        matrix = matrix @ matrix
    return powers
