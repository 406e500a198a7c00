"""Problem 1 as a small dense QP in the inputs alone, built and solved in compiled code.

`workspace.workspace` declares every field of `qp`, and `workspace.ModeTables` the cost's terms.
"""

import numpy as np

from fadetree.mpc.workspace import ModeTables, Tables, Workspace
from fadetree.support.compiled import kernel
from fadetree.trees.partition import descend


@kernel
def plan_freely(qp: Workspace, tables: Tables, mode: int) -> bool:
    """Plan from `qp.state` as if there were no limits. If that breaks one, set up the full QP."""
    _follow_leaves(qp, tables)
    _cost_in_applied(qp, tables.modes, mode)
    if qp.holds:
        _cost_in_plan(qp, tables.modes, mode)
    else:
        _cost_in_plan_under_zero(qp, tables.modes, mode)
    _minimise(qp)
    _expect(qp, tables.modes, mode)
    if _within_limits(qp):
        return True
    _write_limits(qp, tables.modes, mode)
    return False


@kernel
def free_error(qp: Workspace, row: int) -> float:
    """The error of a row if no input is applied."""
    error = qp.model[row, 0]
    for s in range(len(qp.state)):
        error += qp.model[row, 1 + s] * qp.state[s]
    return error


@kernel
def gain(qp: Workspace, row: int, entry: int) -> float:
    """B': what one unit of this entry of ū adds to a row."""
    return qp.model[row, 1 + len(qp.state) + entry]


@kernel
def _follow_leaves(qp: Workspace, tables: Tables) -> None:
    """The state moves little in a step, so look up only the rows whose leaf it has left."""
    for row in range(len(qp.model)):
        inside = True
        for s in range(len(qp.state)):
            inside &= (qp.box[row, 0, s] < qp.state[s]) & (qp.state[s] <= qp.box[row, 1, s])
        if inside:
            continue
        leaf = descend(tables.splits, tables.roots[row], qp.state)
        for s in range(len(qp.state)):
            qp.box[row, 0, s] = tables.boxes[row, leaf, 0, s]
            qp.box[row, 1, s] = tables.boxes[row, leaf, 1, s]
        _add_to_gram(qp, row, -1.0)
        for c in range(qp.model.shape[1]):
            qp.model[row, c] = tables.coefficients[row, leaf, c]
        _add_to_gram(qp, row, 1.0)


@kernel
def _add_to_gram(qp: Workspace, row: int, sign: float) -> None:
    """Add the terms of Σ rowsᵀ Q rows that hold this row, or take them away."""
    if row >= qp.stage_rows:
        return
    step, output = divmod(row, len(qp.target))
    for other_output in range(len(qp.target)):
        weight = sign * qp.state_weight[output, other_output]
        if weight == 0:
            continue
        other = row - output + other_output
        for a in range((step + 1) * len(qp.steady_input)):  # later inputs have no effect
            own = weight * gain(qp, row, a)
            mirrored = weight * gain(qp, other, a) if other != row else 0.0
            for c in range(qp.model.shape[1]):
                qp.gram[a, c] += own * qp.model[other, c] + mirrored * qp.model[row, c]


@kernel
def _cost_in_applied(qp: Workspace, modes: ModeTables, mode: int) -> None:
    """Add the mode's terminal cost to the stage costs."""
    states, size = qp.weighted.shape
    for s in range(states):
        qp.last[s, 0] = free_error(qp, qp.terminal_rows[s])
        for a in range(size):
            qp.last[s, 1 + a] = gain(qp, qp.terminal_rows[s], a)
    for a in range(size):
        slope = qp.gram[a, 0]
        for s in range(states):
            weighted = 0.0
            for t in range(states):
                weighted += modes.terminal[mode, s, t] * qp.last[t, 1 + a]
            qp.weighted[s, a] = weighted
            slope += qp.gram[a, 1 + s] * qp.state[s] + weighted * qp.last[s, 0]
        qp.slope[a] = slope
    for a in range(size):
        for b in range(size):
            curvature = qp.gram[a, 1 + states + b]
            for s in range(states):
                curvature += qp.weighted[s, a] * qp.last[s, 1 + b]
            qp.curvature[a, b] = curvature


@kernel
def _cost_in_plan_under_zero(qp: Workspace, modes: ModeTables, mode: int) -> None:
    """hessian = ν̂ curvature ν̂ + R, and gradient = ν̂ slope − R resting_plan."""
    for a in range(len(qp.plan)):
        qp.expected[a] = modes.forecasts[mode, a]
    for a in range(len(qp.plan)):
        qp.gradient[a] = qp.expected[a] * qp.slope[a] - qp.resting_pull[a]
        for b in range(len(qp.plan)):
            scale = qp.expected[a] * qp.expected[b]
            qp.hessian[a, b] = scale * qp.curvature[a, b] + qp.input_weight[a, b]


@kernel
def _cost_in_plan(qp: Workspace, modes: ModeTables, mode: int) -> None:
    """With ū = S u, D = lastᵀ cross, and ρ the resting plan:

    hessian = Sᵀ (curvature S + D) + DᵀS + own
    gradient = Sᵀ (slope − D ρ) + crossᵀ last₀ − own ρ + G (x − x*)
    """
    states, size = qp.weighted.shape
    for a in range(size):  # factor = ½ curvature S + D, whose product with Sᵀ is made symmetric
        for b in range(size):
            qp.factor[a, b] = 0.0
        for s in range(states):
            for b in range(size):
                qp.factor[a, b] += qp.last[s, 1 + a] * modes.cross[mode, s, b]
        for b in range(size):
            qp.slope[a] -= qp.factor[a, b] * qp.resting_plan[b]
        for c in range(size):
            for b in range(size):
                qp.factor[a, b] += 0.5 * qp.curvature[a, c] * modes.applied[mode, c, b]
    for a in range(size):
        gradient = 0.0
        for s in range(states):
            gradient += modes.cross[mode, s, a] * qp.last[s, 0]
            gradient += modes.correction[mode, a, s] * (qp.state[s] - qp.resting_state[s])
        for b in range(size):
            gradient += modes.applied[mode, b, a] * qp.slope[b]
            gradient -= modes.own[mode, a, b] * qp.resting_plan[b]
            qp.curvature[a, b] = 0.0
        qp.gradient[a] = gradient
        for c in range(size):
            for b in range(size):
                qp.curvature[a, b] += modes.applied[mode, c, a] * qp.factor[c, b]
    for a in range(size):
        for b in range(size):
            qp.hessian[a, b] = qp.curvature[a, b] + qp.curvature[b, a] + modes.own[mode, a, b]


@kernel
def _minimise(qp: Workspace) -> None:
    """Gaussian elimination, which needs no pivoting on a positive definite Hessian."""
    size = len(qp.plan)
    for a in range(size):
        qp.plan[a] = -qp.gradient[a]
        for b in range(size):
            qp.factor[a, b] = qp.hessian[a, b]
    for a in range(size):
        inverse = 1 / qp.factor[a, a]
        for b in range(a + 1, size):
            ratio = qp.factor[a, b] * inverse
            qp.plan[b] -= ratio * qp.plan[a]
            for c in range(b, size):
                qp.factor[b, c] -= ratio * qp.factor[a, c]
        qp.factor[a, a] = inverse
    for a in range(size - 1, -1, -1):
        total = qp.plan[a]
        for b in range(a + 1, size):
            total -= qp.factor[a, b] * qp.plan[b]
        qp.plan[a] = total * qp.factor[a, a]


@kernel
def _expect(qp: Workspace, modes: ModeTables, mode: int) -> None:
    """ū = S u."""
    for a in range(len(qp.plan)):
        expected = modes.forecasts[mode, a] * qp.plan[a]
        if qp.holds:
            for b in range(a):
                expected += modes.applied[mode, a, b] * qp.plan[b]
        qp.expected[a] = expected


@kernel
def _within_limits(qp: Workspace) -> bool:
    """Whether the plan meets every limit. A NaN does not."""
    within = True
    for a in range(len(qp.plan)):
        within &= (qp.floor[a] <= qp.plan[a]) & (qp.plan[a] <= qp.ceiling[a])
    for i in range(len(qp.bounded_rows)):
        row = qp.bounded_rows[i]
        error = free_error(qp, row)
        for a in range(len(qp.plan)):
            error += gain(qp, row, a) * qp.expected[a]
        within &= (qp.lower[i] <= error) & (error <= qp.upper[i])
    return within


@kernel
def _write_limits(qp: Workspace, modes: ModeTables, mode: int) -> None:
    """State limits with normals of length 1, so that DAQP's tolerance is in units of input."""
    size = len(qp.plan)
    for i in range(len(qp.bounded_rows)):
        row, squares = qp.bounded_rows[i], 0.0
        for a in range(size):
            normal = 0.0
            for b in range(a, size if qp.holds else a + 1):
                normal += gain(qp, row, b) * modes.applied[mode, b, a]
            qp.normals[i, a] = normal
            squares += normal**2
        qp.lengths[i] = max(np.sqrt(squares), 1e-12)
        inverse, error = 1 / qp.lengths[i], free_error(qp, row)
        for a in range(size):
            qp.normals[i, a] *= inverse
        qp.floor[size + i] = (qp.lower[i] - error) * inverse
        qp.ceiling[size + i] = (qp.upper[i] - error) * inverse
