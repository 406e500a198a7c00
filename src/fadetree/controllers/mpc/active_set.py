"""The steps on which a limit binds, by the dual method of Goldfarb and Idnani (1983).

Let c = N u + const be the limited values, and H the Hessian. With multipliers λ ≥ 0 on the limits
that bind, and s = ±1 their sides,

    c = c_free − Σ_j λ_j s_j R_j        R_j = N H⁻¹ n_jᵀ

The response R_j does not depend on the state, so it is kept for each mode. And the limits that bind
seldom change, so each step starts from the last one's. Most then need only one small solve for λ.
Where no plan meets all the limits, those on the state give way by λ over the weight of a breach.

DAQP runs the same method, but a call to it from compiled code must pass through Python, which alone
takes longer than all of this. The tests hold the two against each other.
"""

import numpy as np

from fadetree.controllers.mpc.workspace import STIFFEST, Mode, Responses, Workspace, gain
from fadetree.support.arrays import Floats
from fadetree.support.compiled import kernel, rare_kernel

_SOLVED, _INFEASIBLE, _IN_DOUBT = range(3)
_TOLERANCE = 1e-9  # of a limit, relative to the terms of its value
_DEPENDENT = 1e-10  # a smaller share of a response is rounding


@kernel
def plan_within_limits(qp: Workspace, law: Mode, responses: Responses) -> bool:
    """From `qp.free`, with soft limits on the state if need be. False if it is left in doubt."""
    qp.compliance = 0.0
    status = _solve(qp, law, responses)
    qp.factored_at = law.made_at if status == _SOLVED else -1
    if status == _INFEASIBLE:
        qp.compliance = 1 / qp.softening
        status = _solve(qp, law, responses)
        qp.softened_steps += status == _SOLVED
    if status != _SOLVED:
        qp.count = 0
        return False
    for a in range(len(qp.plan)):
        qp.plan[a] = min(max(qp.values[a], qp.least[a]), qp.most[a])
    qp.bound_steps += 1
    return True


@rare_kernel
def _solve(qp: Workspace, law: Mode, responses: Responses) -> int:
    for j in range(qp.count):
        _respond(qp, law, responses, qp.active[j])
    _start_warm(qp, responses, qp.count if qp.factored_at == law.made_at else 0)
    for _ in range(4 * len(qp.values)):
        limit = _most_violated(qp, responses)
        if limit < 0:
            return _SOLVED if _is_trustworthy(qp, responses) else _IN_DOUBT
        if qp.count + 1 == len(qp.active):
            break
        _respond(qp, law, responses, limit)
        if not _enforce(qp, responses, limit):
            return _INFEASIBLE
    return _IN_DOUBT


@kernel
def _start_warm(qp: Workspace, responses: Responses, factored: int) -> None:
    """Let the last step's limits bind, less any that would need a negative multiplier."""
    while True:
        is_settled = True
        while factored < qp.count:
            if _factor_row(qp, responses, factored) > 0:
                factored += 1
            else:
                _release(qp, factored)
        for j in range(qp.count):
            total = _excess(qp, j, qp.free)
            for i in range(j):
                total -= qp.triangle[j, i] * qp.work[i]
            qp.work[j], qp.multipliers[j] = total, total * qp.triangle[j, j]
        _substitute_back(qp, qp.multipliers)
        for j in range(qp.count - 1, -1, -1):
            if qp.multipliers[j] < 0:
                _release(qp, j)
                factored, is_settled = j, False
        if is_settled:
            return


@kernel
def _most_violated(qp: Workspace, responses: Responses) -> int:
    """Work out the values, and give the limit that they break by the largest share, or −1."""
    for i in range(len(qp.values)):
        qp.values[i] = qp.free[i]
    for j in range(qp.count):
        limit, weight = np.uint64(qp.active[j]), qp.multipliers[j] * qp.sides[j]
        for i in range(len(qp.values)):
            qp.values[i] -= weight * responses.to[limit, i]
        qp.values[limit] -= weight * _compliance(qp, j)
    worst, share = -1, _TOLERANCE
    for i in range(len(qp.values)):
        excess = max(qp.values[i] - qp.bounds[1, i], qp.bounds[0, i] - qp.values[i])
        if excess > share * _size(qp, i):
            worst, share = i, excess / _size(qp, i)
    return worst


@kernel
def _enforce(qp: Workspace, responses: Responses, limit: int) -> bool:
    """Raise its multiplier until it is met, and release each limit whose own falls to 0 first.

    False if no multiplier is large enough, which shows that no plan meets all the limits.
    """
    new = qp.count
    qp.active[new], qp.multipliers[new] = limit, 0.0
    qp.sides[new] = 1.0 if qp.values[limit] > qp.bounds[1, limit] else -1.0
    excess, factored = _excess(qp, new, qp.values), new
    while True:
        curvature = 0.0
        for j in range(factored, qp.count + 1):
            curvature = _factor_row(qp, responses, j)
        for j in range(qp.count):
            qp.work[j] = qp.triangle[qp.count, j]
        _substitute_back(qp, qp.work)  # how fast each other multiplier falls
        rise, blocking = excess / curvature if curvature > 0 else np.inf, -1
        for j in range(qp.count):
            if qp.work[j] > 0 and qp.multipliers[j] < rise * qp.work[j]:
                rise, blocking = qp.multipliers[j] / qp.work[j], j
        if not rise < np.inf:
            return False
        for j in range(qp.count):
            qp.multipliers[j] -= rise * qp.work[j]
        qp.multipliers[qp.count] += rise
        if blocking < 0:
            qp.count += 1
            return True
        _release(qp, blocking)
        excess, factored = excess - rise * curvature, blocking


@rare_kernel
def _factor_row(qp: Workspace, responses: Responses, j: int) -> float:
    """Row j of G = L D Lᵀ, with G_ij = s_i s_j R_j[i]. Returns D_j, or 0 for a dependent row."""
    limit = np.uint64(qp.active[j])
    pivot = responses.to[limit, limit] + _compliance(qp, j)
    for i in range(j):
        total = qp.sides[i] * qp.sides[j] * responses.to[limit, np.uint64(qp.active[i])]
        for h in range(i):
            total -= qp.triangle[i, h] * qp.work[h]
        qp.work[i], qp.triangle[j, i] = total, total * qp.triangle[i, i]
        pivot -= total * qp.triangle[j, i]
    qp.triangle[j, j] = 1 / pivot
    has_room = j < len(qp.plan) or qp.compliance > 0
    return pivot if has_room and pivot > _DEPENDENT * responses.to[limit, limit] else 0.0


@kernel
def _substitute_back(qp: Workspace, vector: Floats) -> None:
    """vector ← L⁻ᵀ vector."""
    for j in range(qp.count - 1, 0, -1):
        for i in range(j):
            vector[i] -= qp.triangle[j, i] * vector[j]


@rare_kernel
def _release(qp: Workspace, j: int) -> None:
    for i in range(j, qp.count):
        qp.active[i], qp.sides[i] = qp.active[i + 1], qp.sides[i + 1]
        qp.multipliers[i] = qp.multipliers[i + 1]
    qp.count -= 1


@kernel
def _excess(qp: Workspace, j: int, values: Floats) -> float:
    """How far these values are beyond the j-th active limit."""
    limit, side = qp.active[j], qp.sides[j]
    return side * (values[limit] - qp.bounds[1 if side > 0 else 0, limit])


@kernel
def _compliance(qp: Workspace, j: int) -> float:
    return qp.compliance if qp.active[j] >= len(qp.plan) else 0.0


@kernel
def _size(qp: Workspace, limit: int) -> float:
    return abs(qp.free[limit]) + abs(qp.values[limit])


@kernel
def _is_trustworthy(qp: Workspace, responses: Responses) -> bool:
    """Whether the active limits are met exactly, and none is so stiff that it drowns the cost."""
    exact = abs(qp.values[0]) < np.inf
    for j in range(qp.count):
        exact &= abs(_excess(qp, j, qp.values)) <= _TOLERANCE * _size(qp, qp.active[j])
        if _compliance(qp, j):
            stiffness = responses.to[qp.active[j], qp.active[j]] / qp.compliance
            exact &= stiffness * len(qp.plan) < STIFFEST**2
    return exact


@rare_kernel
def _respond(qp: Workspace, law: Mode, responses: Responses, limit: int) -> None:
    """Work out R for this limit, unless it is there for this law."""
    if responses.made_at[limit] == law.made_at:
        return
    responses.made_at[limit] = law.made_at
    size, response, applied, factor = len(qp.plan), responses.to[limit], law.applied, law.factor
    for a in range(size):  # the normal n
        response[a] = 1.0 if a == limit else 0.0
        for b in range(a, size if limit >= size else 0):
            response[a] += gain(qp, qp.bounded_rows[limit - size], b) * applied[b, a]
    for a in range(size):  # H⁻¹ nᵀ
        response[a] *= factor[a, a]
        for b in range(a + 1, size):
            response[b] -= factor[a, b] * response[a]
    for a in range(size - 1, -1, -1):
        for b in range(a + 1, size):
            response[a] -= factor[a, b] * factor[a, a] * response[b]
    for a in range(size):  # what that does to ū, and so to the rows
        qp.work[a] = 0.0
        for b in range(a + 1):
            qp.work[a] += applied[a, b] * response[b]
    for i in range(len(qp.bounded_rows)):
        total = 0.0
        for a in range(size):
            total += gain(qp, qp.bounded_rows[i], a) * qp.work[a]
        response[size + i] = total
