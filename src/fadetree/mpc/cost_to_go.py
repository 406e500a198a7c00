"""The optimal cost of a linear plant whose input crosses a Markov link."""

from typing import Literal, NamedTuple

import numpy as np

from fadetree.support.arrays import Floats
from fadetree.support.errors import InputError

Verdict = Literal["converged", "diverged", "undecided"]

_TOLERANCE = 1e-10  # relative change in one iteration
_UNBOUNDED = 1e12  # cost over the weights
_MAX_ITERATIONS = 100_000
_CHECK_EVERY = 100
_DISCOUNTS = 1 - 2.0 ** np.arange(-13, 0)


class JumpSystem(NamedTuple):
    """x(k+1) = A x(k) + ν(k) B u(k), where the packet arrives with the chance of the next mode."""

    a: Floats
    b: Floats
    transition: Floats
    delivery: Floats

    def averages(self, per_mode: Floats) -> tuple[Floats, Floats]:
        """E_i = Σ_j P_ij X_j and F_i = Σ_j P_ij ν_j X_j, for X of shape (modes, n, n)."""
        flat = per_mode.reshape(len(per_mode), -1)
        every, arrived = self.transition @ flat, self.transition @ (self.delivery[:, None] * flat)
        return every.reshape(per_mode.shape), arrived.reshape(per_mode.shape)


class CostToGo(NamedTuple):
    """xᵀ X_i x is the cost from state x, with i the last mode seen."""

    matrices: Floats
    """X, shape (modes, n, n)."""
    verdict: Verdict
    """Of the undiscounted iteration. If it diverged, no controller is mean-square stable."""
    discount: float
    """1 if the iteration converged, and otherwise the discount that X was found with."""


def iterate_riccati(
    system: JumpSystem, q: Floats, r: float, discount: float = 1.0
) -> tuple[Floats, Verdict]:
    """Iterate the coupled Riccati equations from X = Q, and say how that ended."""
    a, b = system.a, system.b
    through_a = discount * np.kron(a, a)  # vec(X) to vec(AᵀXA), for all modes in one product
    x = np.repeat(q[None], len(system.delivery), axis=0)
    for _ in range(_MAX_ITERATIONS // _CHECK_EVERY):
        for _ in range(_CHECK_EVERY):
            last = x
            every, arrived = system.averages(x)
            fb = discount * (arrived.reshape(-1, len(b)) @ b).reshape(len(x), -1)
            afb = fb @ a
            saving = afb[:, :, None] * (afb / (r + fb @ b)[:, None])[:, None, :]
            x = q + (every.reshape(len(x), -1) @ through_a).reshape(x.shape) - saving
            if not x.max() < _UNBOUNDED * max(q.max(), r):
                return x, "diverged"
        x = (x + x.transpose(0, 2, 1)) / 2
        size = np.abs(x).max(axis=(1, 2), keepdims=True)
        if np.all(np.abs(x - last) <= _TOLERANCE * size):
            return x, "converged"
    return x, "undecided"


def cost_to_go(system: JumpSystem, q: Floats, r: float) -> CostToGo:
    """The cost-to-go or, if there is none, that of the mildest discount which has one."""
    matrices, verdict = iterate_riccati(system, q, r)
    if verdict == "converged":
        return CostToGo(matrices, verdict, 1.0)
    for discount in _DISCOUNTS:
        matrices, outcome = iterate_riccati(system, q, r, discount)
        if outcome == "converged":
            return CostToGo(matrices, verdict, float(discount))
    raise InputError("The plant model is too unstable for any cost-to-go. Sample it faster.")
