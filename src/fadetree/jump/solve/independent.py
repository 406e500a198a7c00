"""The radius and the cost of a loop with one mode, whose outcomes are independent.

A queue of packets makes the operator L of `lyapunov` so far from normal that an eigenvalue solver
finds values which it does not have. So we split it into two positive parts. With M̄ the mean of the
closed loop's matrices M_o, and M_o − M̄ = U G_o for the few directions U that the link acts in,

    L(X) = M̄ᵀ X M̄ + Σ_o p_o G_oᵀ (UᵀXU) G_o

Let S_σ(C) = Σ_k (M̄ᵏ)ᵀ C M̄ᵏ / σᵏ⁺¹, which solves a plain Lyapunov equation. The radius is the σ at
which the small map K_σ(Y) = Uᵀ S_σ(Σ_o p_o G_oᵀ Y G_o) U has the radius 1, or else ρ(M̄)².
"""

import math
from functools import cache

import numpy as np
from scipy.linalg import schur

from fadetree.jump.model.system import JumpSystem, spectral_radius
from fadetree.jump.solve.expectation import Expectation
from fadetree.jump.solve.units import reliable_spreads
from fadetree.support.arrays import Floats

_RANK, _NEAREST, _DOUBLINGS, _POWERS = 1e-12, 1e-9, 40, 200
_SPREAD_DOUBLINGS = 10
_SMALL, _AT_ONCE = 2e4, 2e6  # numbers in r² matrices like M̄, where U has r columns


class Independent:
    """`chances` are the p_o. All is kept in Schur's basis of M̄, whose powers are accurate."""

    def __init__(self, system: JumpSystem, chances: Floats, gains: Floats) -> None:
        moves, noise = system.closed(gains)[:, 0], np.tensordot(chances, system.noise, 1)
        unit = _spreads(moves, chances, noise)
        moves = moves * unit / unit[:, None]
        # Less the first, so that a row which is the same in all outcomes is exactly 0.
        changes = moves - moves[0] - np.tensordot(chances, moves - moves[0], 1)
        changes *= np.sqrt(chances)[:, None, None]
        vectors, sizes, _ = np.linalg.svd(np.hstack(changes), full_matrices=False)
        vectors = vectors[:, sizes > _RANK * sizes[0]]
        self._mean, basis = schur(np.tensordot(chances, moves, 1))
        self._floor = spectral_radius(self._mean) ** 2
        self._directions = basis.T @ vectors
        self._parts = vectors.T @ changes @ basis
        basis, inverse = unit[:, None] * basis, basis.T / unit
        self._weight = (
            basis.T @ np.tensordot(chances, system.closed_weights(gains)[:, 0], 1) @ basis
        )
        self._noise = inverse @ noise @ inverse.T
        self._fixed_cost = chances @ system.for_each_outcome()[0]
        self._guess = np.eye(vectors.shape[1])

    def radius(self) -> float:
        """The mean-square spectral radius."""
        if not len(self._guess):
            return self._floor

        @cache
        def excess(log_gap: float) -> float:
            return math.log(self._gain(self._floor + math.exp(log_gap)) + 1e-300)

        # Far from ρ(M̄)² the sums are short, so the search comes from above.
        high, step, lowest = math.log(0.1), math.log(10), math.log(_NEAREST)
        while excess(high) > 0:
            if (high := high + step) > math.log(1e100):
                return math.nan
        while not excess(high - step) > 0:
            if (high := high - step) < lowest:
                return self._floor
        from scipy.optimize import brentq  # slow to import, and the study's jobs seldom come here

        return self._floor + math.exp(brentq(excess, high - step, high, xtol=1e-8))

    def cost(self, discount: float) -> float:
        """Of a step in the long run, from X = C + γ L(X). The loop must be stable under γ."""
        u, rank, shift = self._directions, len(self._guess), 1 / discount
        x = shift * self._summed(self._weight, shift)
        if rank:
            lifted = np.eye(rank**2) - self._written_out(shift)
            y = np.linalg.solve(lifted, (u.T @ x @ u).ravel())
            x = x + self._summed(self._spread(y.reshape(rank, rank)), shift)
        return float(np.sum(x * self._noise) + self._fixed_cost)

    def _gain(self, shift: float) -> float:
        """K_σ's radius. The power method, for a large one, begins where it last ended."""
        if self._guess.size * max(self._mean.size, 10 * self._guess.size) <= _SMALL:
            small = self._written_out(shift)
            return spectral_radius(small) if np.isfinite(small).all() else 1e300
        gain, y = math.nan, self._guess + 1e-6 * np.diag(np.diag(self._guess))
        for _ in range(_POWERS):
            following = self._small(y, shift)
            last, gain = gain, np.trace(following) / np.trace(y)
            if not 0 < gain < math.inf:
                return 0.0 if gain <= 0 else 1e300
            y = (following / gain + 0.2 * y) / 1.2  # the same limit, and it cannot cycle
            if abs(gain - last) < gain * (1e-8 + 1e-3 * abs(math.log(gain))):
                break
        self._guess = y
        return float(gain)

    def _written_out(self, shift: float) -> Floats:
        """K_σ as a matrix on the entries of Y."""
        count = self._guess.size
        units = np.eye(count).reshape(count, *self._guess.shape)
        chunks = np.array_split(units, min(1 + int(count * self._mean.size / _AT_ONCE), count))
        return np.concatenate([self._small(own, shift) for own in chunks]).reshape(count, -1).T

    def _small(self, y: Floats, shift: float) -> Floats:
        """K_σ(Y), also for a stack."""
        return self._directions.T @ self._summed(self._spread(y), shift) @ self._directions

    def _spread(self, y: Floats) -> Floats:
        weighted = y[..., None, :, :] @ self._parts
        return np.vstack(self._parts).T @ weighted.reshape(*y.shape[:-2], -1, len(self._mean))

    def _summed(self, c: Floats, shift: float) -> Floats:
        """S_σ(C), by Smith's doubling."""
        power, total = self._mean / math.sqrt(shift), c / shift
        with np.errstate(all="ignore"):
            for _ in range(_DOUBLINGS):
                total, power = total + power.T @ total @ power, power @ power
                if not np.abs(power).max() > 1e-12:
                    break
        return total


def _spreads(moves: Floats, chances: Floats, noise: Floats) -> Floats:
    """A unit for each entry of z: roughly its standard deviation, or 1 if no noise reaches it."""
    mean = np.tensordot(chances, moves, 1)
    power = mean / max(1.001 * spectral_radius(mean), 1)
    moment, carry = noise, Expectation(moves.swapaxes(1, 2)[:, None], chances[:, None, None])
    for _ in range(3):  # for what only a change of the outcome excites
        moment = noise + carry(moment[None])[0]
    for _ in range(_SPREAD_DOUBLINGS):
        moment, power = moment + power @ moment @ power.T, power @ power
    return 2 ** np.round(np.log2(reliable_spreads(np.diag(moment), np.abs(moves).max(axis=0))))
