"""The exact cost of given gains along a log's own outcomes and modes.

With p the chance that a packet arrived (0 or 1 if its outcome is known), the second moment of z
follows

    Σ⁺ = p M_i Σ M_iᵀ + (1 − p) A₀ Σ A₀ᵀ + W        M_i = A₁ − B₁K_i
"""

from typing import NamedTuple

import numpy as np

from fadetree.jump.system import JumpSystem
from fadetree.support.arrays import Floats, Ints
from fadetree.support.compiled import entry_point, kernel

_DIVERGED = 1e200


class Path(NamedTuple):
    """A run of packets, as a controller meets it."""

    modes: Ints
    """The mode that the controller has seen when it sends each packet."""
    delivery: Floats
    """The chance that each packet arrives."""


class Replay(NamedTuple):
    """From rest. Both are infinite from where the loop diverges."""

    costs: Floats
    """The mean cost of each step."""
    variances: Floats
    """The diagonal of Σ over the last steps, shape (steps kept, len(z))."""


def replay(system: JumpSystem, gains: Floats, noise: Floats, path: Path, keep: int = 0) -> Replay:
    """Follow Σ along the path, and keep its diagonal for the last `keep` steps."""
    lost = np.broadcast_to(system.a_lost, (len(gains), system.size, system.size))
    dynamics = np.stack([lost, system.closed(gains)], axis=1).swapaxes(2, 3)
    weights = np.stack(system.stage_weights(gains), axis=1)
    result = Replay(np.full(len(path.modes), np.inf), np.full((keep, system.size), np.inf))
    path = Path(np.array(path.modes, np.int64), np.array(path.delivery, float))
    scratch = np.zeros((4, system.size, system.size))
    dynamics, weights, noise = (
        np.array(m, order="C") for m in (dynamics, weights, system.padded(noise))
    )
    _follow(dynamics, weights, noise, path, scratch, result)
    return result


@entry_point
def _follow(
    dynamics: Floats, weights: Floats, noise: Floats, path: Path, scratch: Floats, result: Replay
) -> None:
    """`dynamics` (transposed) and `weights` are (modes, 2, z, z): if lost, and if delivered."""
    moment, following, half, moved = scratch[0], scratch[1], scratch[2], scratch[3]
    first_kept = len(path.modes) - len(result.variances)
    for k in range(len(path.modes)):
        mode, cost = path.modes[k], 0.0
        _set(following, 0.0, noise, 1.0)
        for outcome in range(2):
            chance = path.delivery[k] if outcome else 1 - path.delivery[k]
            if chance > 0:
                cost += chance * _trace_of_product(weights[mode, outcome], moment)
                _product(moment, dynamics[mode, outcome], half)
                _product(half.T, dynamics[mode, outcome], moved)
                _set(following, 1.0, moved, chance)
        if not abs(cost) < _DIVERGED:
            return
        result.costs[k] = abs(cost)  # rounding can turn the sign once Σ has been vast
        if k >= first_kept:
            for s in range(len(moment)):
                result.variances[k - first_kept, s] = abs(moment[s, s])
        moment, following = following, moment


@kernel
def _set(total: Floats, keep: float, term: Floats, weight: float) -> None:
    """total = keep · total + weight · term."""
    for s in range(len(total)):
        for t in range(len(total)):
            total[s, t] = keep * total[s, t] + weight * term[s, t]


@kernel
def _product(first: Floats, second: Floats, product: Floats) -> None:
    for s in range(len(first)):
        for t in range(len(first)):
            product[s, t] = 0.0
        for r in range(len(first)):
            entry = first[s, r]
            for t in range(len(first)):
                product[s, t] += entry * second[r, t]


@kernel
def _trace_of_product(first: Floats, second: Floats) -> float:
    trace = 0.0
    for s in range(len(first)):
        for t in range(len(first)):
            trace += first[s, t] * second[t, s]
    return trace
