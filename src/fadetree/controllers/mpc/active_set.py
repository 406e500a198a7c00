"""The steps on which a limit binds, by the dual method of Goldfarb and Idnani (1983).

The limited values are c = c_free + N s, and the cost is sᵀs. With multipliers λ ≥ 0 on the limits
that bind, n_j their normals and σ_j = ±1 their sides,

    s = −Σ_j λ_j σ_j n_j

The limits that bind seldom change, so each step starts from the last one's. Most then need only
one small solve for λ. A soft limit gives way by λ times its compliance.

DAQP runs the same method, but a call to it from compiled code must pass through Python, which alone
takes longer than all of this. The tests hold the two against each other.
"""

from typing import Any

import numpy as np

from fadetree.controllers.mpc.workspace import ActiveSet, Law, Workspace
from fadetree.support.arrays import Floats
from fadetree.support.compiled import kernel, rare_kernel

RUN_AWAY = 1e15  # times the gap between two limits, which rounding then closes
_SOLVED, _INFEASIBLE, _IN_DOUBT = range(3)
_TOLERANCE = 1e-10  # of a limit, relative to how far its value has been moved
_ROUNDING = 2e-14  # of a sum, relative to its terms
_MOST_ROUNDING = 1e-5  # of s
_DEPENDENT = 1e-12  # a smaller share of a normal's square is rounding


@rare_kernel
def plan_within_limits(qp: Workspace, law: Law, attempts: Any) -> bool:
    """From `qp.free`, with ever more soft limits until a plan is found. False if in doubt."""
    for number in range(len(attempts)):
        binding = attempts[number]
        status = _solve(qp, law, binding)
        binding.factored_at = law.made_at
        if status == _IN_DOUBT:
            binding.count = 0
            break
        if status == _SOLVED:
            for a in range(len(qp.plan)):
                qp.plan[a] = min(max(qp.values[a], law.bounds[0, a]), law.bounds[1, a])
            for j in range(binding.count):  # an input that is at its limit is exactly there
                limit = binding.active[j]
                if limit < len(qp.plan):
                    qp.plan[limit] = law.bounds[1 if binding.sides[j] > 0 else 0, limit]
            qp.bound_steps += 1
            qp.softened_steps += number > 0
            return True
    return False


@kernel
def _solve(qp: Workspace, law: Law, binding: ActiveSet) -> int:
    _start_warm(qp, law, binding, binding.count if binding.factored_at == law.made_at else 0)
    for _ in range(4 * len(qp.values) + 20):
        _work_out_values(qp, law, binding)
        limit = _most_violated(qp, law, binding)
        if limit < 0:
            return _SOLVED if _is_trustworthy(qp, law, binding) else _IN_DOUBT
        if binding.count + 1 == len(binding.active):
            break
        if not _enforce(qp, law, binding, limit):
            return _INFEASIBLE
    return _IN_DOUBT


@kernel
def _start_warm(qp: Workspace, law: Law, binding: ActiveSet, factored: int) -> None:
    """Let the last step's limits bind, less any that would need a negative multiplier."""
    while True:
        is_settled = True
        while factored < binding.count:
            if _factor_row(law, binding, factored) > 0:
                factored += 1
            else:
                _release(binding, factored)
        for j in range(binding.count):
            total = _excess(law, binding, j, qp.free)
            for i in range(j):
                total -= binding.triangle[j, i] * binding.work[i]
            binding.work[j], binding.multipliers[j] = total, total * binding.triangle[j, j]
        _substitute_back(binding, binding.multipliers)
        for j in range(binding.count - 1, -1, -1):
            if binding.multipliers[j] < 0:
                _release(binding, j)
                factored, is_settled = j, False
        if is_settled:
            return


@kernel
def _work_out_values(qp: Workspace, law: Law, binding: ActiveSet) -> None:
    """s and the limited values, each less what its limit gives way."""
    qp.move[:], qp.rounding = 0.0, 0.0
    for j in range(binding.count):
        limit, weight = np.uint64(binding.active[j]), binding.multipliers[j] * binding.sides[j]
        qp.rounding += _ROUNDING * abs(weight) * law.lengths[limit]
        for a in range(len(qp.move)):
            qp.move[a] -= weight * law.normals[limit, a]
    for i in range(len(qp.values)):
        change = 0.0
        for a in range(len(qp.move)):
            change += law.normals[i, a] * qp.move[a]
        qp.values[i] = qp.free[i] + change
    for j in range(binding.count):
        limit = np.uint64(binding.active[j])
        qp.values[limit] -= binding.multipliers[j] * binding.sides[j] * binding.compliances[limit]


@kernel
def _most_violated(qp: Workspace, law: Law, binding: ActiveSet) -> int:
    """The limit that it would cost most to meet, or −1 if all are met."""
    worst, most = -1, 0.0
    for i in range(len(qp.values)):
        excess = max(qp.values[i] - law.bounds[1, i], law.bounds[0, i] - qp.values[i])
        if excess > 0 and excess > _tolerance(qp, law, i) and not _is_active(binding, i):
            cost = excess**2 / (law.lengths[i] ** 2 + binding.compliances[i])
            if cost > most:
                worst, most = i, cost
    return worst


@kernel
def _is_active(binding: ActiveSet, limit: int) -> bool:
    found = False
    for j in range(binding.count):
        found |= binding.active[j] == limit
    return found


@kernel
def _enforce(qp: Workspace, law: Law, binding: ActiveSet, limit: int) -> bool:
    """Raise its multiplier until it is met, and release each limit whose own falls to 0 first.

    False if no multiplier is large enough, which shows that no plan meets all the limits.
    """
    new, multipliers, work = binding.count, binding.multipliers, binding.work
    binding.active[new], multipliers[new] = limit, 0.0
    binding.sides[new] = 1.0 if qp.values[limit] > law.bounds[1, limit] else -1.0
    excess, factored = _excess(law, binding, new, qp.values), new
    while True:
        curvature = 0.0
        for j in range(factored, binding.count + 1):
            curvature = _factor_row(law, binding, j)
        for j in range(binding.count):
            work[j] = binding.triangle[binding.count, j]
        _substitute_back(binding, work)  # how fast each other multiplier falls
        rise, blocking = excess / curvature if curvature > 0 else np.inf, -1
        for j in range(binding.count):
            if work[j] > 0 and multipliers[j] < rise * work[j]:
                rise, blocking = multipliers[j] / work[j], j
        if not rise < np.inf:
            return False
        for j in range(binding.count):
            multipliers[j] -= rise * work[j]
        multipliers[binding.count] += rise
        if blocking < 0:
            binding.count += 1
            return True
        _release(binding, blocking)
        excess, factored = excess - rise * curvature, blocking


@rare_kernel
def _factor_row(law: Law, binding: ActiveSet, j: int) -> float:
    """Row j of G = L D Lᵀ, with G_ij = σ_i σ_j n_i·n_j. Returns D_j, or 0 for a dependent row."""
    limit, triangle, work = np.uint64(binding.active[j]), binding.triangle, binding.work
    pivot, hard = law.lengths[limit] ** 2 + binding.compliances[limit], 0
    for i in range(j):
        other, total = np.uint64(binding.active[i]), 0.0
        for a in range(law.normals.shape[1]):
            total += law.normals[limit, a] * law.normals[other, a]
        total *= binding.sides[i] * binding.sides[j]
        for h in range(i):
            total -= triangle[i, h] * work[h]
        work[i], triangle[j, i] = total, total * triangle[i, i]
        pivot -= total * triangle[j, i]
        hard += binding.compliances[other] == 0
    triangle[j, j] = 1 / pivot
    has_room = hard < law.normals.shape[1] or binding.compliances[limit] > 0
    return pivot if has_room and pivot > _DEPENDENT * law.lengths[limit] ** 2 else 0.0


@kernel
def _substitute_back(binding: ActiveSet, vector: Floats) -> None:
    """vector ← L⁻ᵀ vector."""
    for j in range(binding.count - 1, 0, -1):
        for i in range(j):
            vector[i] -= binding.triangle[j, i] * vector[j]


@rare_kernel
def _release(binding: ActiveSet, j: int) -> None:
    for i in range(j, binding.count):
        binding.active[i], binding.sides[i] = binding.active[i + 1], binding.sides[i + 1]
        binding.multipliers[i] = binding.multipliers[i + 1]
    binding.count -= 1


@kernel
def _excess(law: Law, binding: ActiveSet, j: int, values: Floats) -> float:
    """How far these values are beyond the j-th active limit."""
    limit, side = binding.active[j], binding.sides[j]
    return side * (values[limit] - law.bounds[1 if side > 0 else 0, limit])


@kernel
def _tolerance(qp: Workspace, law: Law, i: int) -> float:
    moved, size = abs(qp.values[i] - qp.free[i]), abs(qp.values[i]) + abs(qp.free[i])
    return _TOLERANCE * moved + _ROUNDING * size + qp.rounding * law.lengths[i]


@kernel
def _is_trustworthy(qp: Workspace, law: Law, binding: ActiveSet) -> bool:
    """Whether the active limits are met, and s is not lost in the rounding of its terms."""
    squares = 0.0
    for a in range(len(qp.move)):
        squares += qp.move[a] ** 2
    exact = abs(qp.values[0]) < np.inf and qp.rounding**2 <= _MOST_ROUNDING**2 * squares
    for j in range(binding.count):
        exact &= abs(_excess(law, binding, j, qp.values)) <= _tolerance(qp, law, binding.active[j])
    for a in range(qp.packet_size):  # nor may an input be, unless it is plainly at its limit
        room = law.bounds[1, a] - law.bounds[0, a]
        is_clear = _is_active(binding, a) or _tolerance(qp, law, a) <= _MOST_ROUNDING * room
        exact &= is_clear and abs(qp.free[a]) / RUN_AWAY < room
    return exact
