"""The optimal gains of a jump system: the coupled Riccati equations, by Newton's method.

    K_i = (n_i R₁ + γ B₁ᵀF_iB₁)⁻¹ γ B₁ᵀF_iA₁
    X_i = n_i Q₁ + (1 − n_i) Q₀ + γ A₀ᵀG_iA₀ + γ A₁ᵀF_i(A₁ − B₁K_i)

n, F and G are those of `Chain`, and γ is a discount. If inputs are charged when sent, R₁ takes
the place of n_i R₁. A step of Newton's method finds the cost X of the present gains, and then the
best gains against that cost. It needs stabilising gains to start from, and then finds the
stabilising solution, even if an unstable mode has no weight. SciPy solves the case of one mode
with no loss only; docs/performance.md compares this with value iteration and with an LMI.
"""

from typing import Literal, NamedTuple

import numpy as np

from fadetree.jump.lyapunov import Lyapunov, is_positive, one_thread, typical_weights
from fadetree.jump.system import Chain, JumpSystem, spectral_radius
from fadetree.support.arrays import Floats
from fadetree.support.errors import InputError

Verdict = Literal["converged", "diverged", "undecided"]

MAX_UNKNOWNS = 4_000_000  # modes · len(z)². GMRES holds 80 times as many numbers
_DISCOUNTS = [1.0, *(1 - 2.0 ** np.arange(-13, 0)), *(2.0 ** -np.arange(2, 60))]
_TOLERANCE = 1e-8  # the last Newton step, relative to X
_NEWTON_STEPS, _REFINEMENTS = 60, 4
_SMALLEST_RISE = 1e-7  # of the discount. If not even that is stable, it has reached its limit
_RARE_LOSS, _RARE_DELIVERY = 1e-8, 1e-12


class Optimum(NamedTuple):
    """zᵀ X_i z is the cost from the state z under v = −K_i z, with i the last mode seen."""

    matrices: Floats
    """X, shape (modes, len(z), len(z))."""
    gains: Floats
    """K, shape (modes, len(v), len(z))."""
    verdict: Verdict
    """`diverged` if no gains have a finite cost at the discount asked for, or `undecided` if the
    chain is too near that edge to tell."""
    discount: float
    """The one asked for if it `converged`, or else the mildest 1 − 2⁻ⁿ with a finite cost."""


@one_thread()
def solve_riccati(system: JumpSystem, chain: Chain, discount: float = 1.0) -> Optimum:
    """The optimal gains or, if there are none at this discount, those of a stronger one."""
    check_size(system, len(chain.delivery))
    # Through an endless outage no gain acts, which bounds the radius of all gains from below.
    growth = spectral_radius(system.a_lost) ** 2
    least_radius = chain.outage_persistence() * growth
    solver = _Solver(system, _with_rare_events(system, chain), growth)
    for trial in [discount, *(lower for lower in _DISCOUNTS if lower < discount)]:
        if trial * least_radius >= 1 or not solver.stabilise(trial):
            continue
        if (solution := solver.newton(trial, 1e-3) or solver.newton(trial, 1e-9)) is None:
            continue
        if trial == discount:
            return Optimum(*solution, "converged", discount)
        at_edge = abs(max(least_radius, 1 / solver.limit) * discount - 1) < 100 * _SMALLEST_RISE
        return Optimum(*solution, "undecided" if at_edge else "diverged", float(trial))
    raise InputError("The plant is too unstable for any design. Sample it faster.")


def check_size(system: JumpSystem, modes: int) -> None:
    """Refuse equations that would not fit in memory."""
    if modes * system.size**2 > MAX_UNKNOWNS:
        raise InputError(
            f"{modes} modes with {system.size} states (the plant's, and what '{system.policy}' "
            f"stores) would not fit in memory: modes · states² may be {MAX_UNKNOWNS:,}. Use a "
            "shorter buffer, or a model with fewer states."
        )


def best_gains(system: JumpSystem, chain: Chain, x: Floats, discount: float = 1.0) -> Floats:
    """K of the equation above, for a given X."""
    _, delivered = chain.expectations(x)
    b_f = discount * system.b_delivered.T @ delivered  # γ B₁ᵀF_i, (modes, len(v), len(z))
    charged = 1.0 if system.charges_sent else chain.next_delivery[:, None, None]
    curvature = charged * system.r_delivered + b_f @ system.b_delivered
    # A buffer's late inputs are rarely used, so their rows are tiny. Scale the diagonal to 1.
    scale = np.sqrt(np.einsum("ijj->ij", curvature))[:, :, None]
    scaled = curvature / scale / scale.swapaxes(1, 2)
    return np.linalg.solve(scaled, b_f @ system.a_delivered / scale) / scale


def _with_rare_events(system: JumpSystem, chain: Chain) -> Chain:
    """Where a chain rules out a delivery, or the use of a buffer, take the limit of a rare one."""
    most = 1 - _RARE_LOSS if system.policy.length > 1 else 1.0
    return chain._replace(delivery=chain.delivery.clip(_RARE_DELIVERY, most))


class _Solver:
    """Holds gains that are stable under the discount `_reached`, and improves them."""

    def __init__(self, system: JumpSystem, chain: Chain, growth: float) -> None:
        self._system, self._chain, self._stationary = system, chain, chain.stationary()
        self._weights = typical_weights(system)
        self._gains: Floats = np.zeros((len(chain.delivery), *system.b_delivered.T.shape))
        self._x: Floats = np.broadcast_to(
            np.diag(self._weights), (len(self._gains), *system.a_lost.shape)
        )
        self._reached = 0.0
        self._first = 0.999 / max(growth, 0.999)  # under this discount, doing nothing is stable
        self.limit = np.inf
        """The discount that no gains could be stabilised beyond, once that has been met."""

    def stabilise(self, target: float) -> bool:
        """Raise the discount to `target` in steps under which the present gains are stable.

        Here every state has a weight, so that none is left to grow unseen.
        """
        rise = self._first
        while self._reached < target <= self.limit:
            trial = min(self._reached + rise, target)
            if self._improve(trial):
                rise, self._reached = 2 * (trial - self._reached), trial
                continue
            rise = (trial - self._reached) / 3
            if rise < _SMALLEST_RISE * max(self._reached, self._first):
                self.limit = self._reached
            elif self._reached:
                self._improve(self._reached)
        return self._reached >= target

    def newton(self, discount: float, accuracy: float) -> tuple[Floats, Floats] | None:
        """X and K under the true weights, with each step solved to this relative accuracy.

        None if they do not settle, or if too rough a step leaves the stable gains.
        """
        gains, x, last_size = self._gains, self._x, np.inf
        for _ in range(_NEWTON_STEPS):
            operator = Lyapunov(self._system, self._chain, gains, self._stationary)
            stage, diagonal = operator.stage_weight(), self._diagonal(x)
            residual = stage + discount * operator(x) - x
            step, solved = operator.solver(discount, diagonal)(residual, accuracy)
            x = x + step
            # GMRES is accurate against the largest entries only. Each plain sweep passes that
            # accuracy on to the tiny weight of one more input in a buffer.
            for _ in range(self._system.policy.length):
                x = stage + discount * operator(x)
            size = np.abs(step / np.sqrt(diagonal[:, :, None] * diagonal[:, None, :])).max()
            slack = 1e-3 * diagonal[:, :, None] * np.eye(self._system.size)
            if not (np.isfinite(size) and is_positive(x + slack)):
                return None
            gains = best_gains(self._system, self._chain, x, discount)
            rounding_rules = size < 1e-5 and (size >= last_size or not solved)
            if size < _TOLERANCE or rounding_rules:
                return (x + x.swapaxes(1, 2)) / 2, gains
            last_size = size
        return None

    def _improve(self, discount: float) -> bool:
        """One Newton step with a weight on every state, unless the present gains are unstable."""
        operator = Lyapunov(self._system, self._chain, self._gains, self._stationary)
        stage = operator.stage_weight() + np.diag(self._weights)
        # Gains that are unstable in the mean are all but sure to fail, so spend little on them.
        doubtful = discount * spectral_radius(operator.mean_dynamics()) ** 2 >= 1
        briefly = doubtful and discount - self._reached > 100 * _SMALLEST_RISE
        solve = operator.solver(discount, self._weights, briefly)
        x, residual = np.zeros(operator.shape), stage
        for _ in range(_REFINEMENTS):
            step, solved = solve(residual, 1e-3)
            x += step
            decrease = x - discount * operator(x)
            if not solved or is_positive(decrease):  # then X > 0 just if the gains are stable
                break
            residual = stage - decrease
        if not (np.isfinite(x).all() and is_positive(x) and is_positive(decrease)):
            return False
        self._x, self._gains = x, best_gains(self._system, self._chain, x, discount)
        return True

    def _diagonal(self, x: Floats) -> Floats:
        return np.abs(np.einsum("ijj->ij", x)) + self._weights
