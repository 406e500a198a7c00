"""Problem 1 as a small dense QP in the inputs alone, built and solved in compiled code.

`qp` is the record that `workspace` describes.
"""

from typing import Any

import numpy as np

from fadetree.mpc.workspace import Tables
from fadetree.support.compiled import kernel
from fadetree.trees.partition import descend


@kernel
def plan_freely(qp: Any, tables: Tables, mode: int) -> bool:
    """Plan from `qp.state` as if there were no limits. If that breaks one, set up the full QP."""
    _follow_leaves(qp, tables)
    _condense(qp, tables, mode)
    _minimise(qp)
    if _within_limits(qp):
        return True
    _write_limits(qp)
    return False


@kernel
def free_error(qp: Any, row: int) -> float:
    """The error of a row if no input arrives."""
    error = qp.model[row, 0]
    for s in range(len(qp.state)):
        error += qp.model[row, 1 + s] * qp.state[s]
    return error


@kernel
def gain(qp: Any, row: int, step: int) -> float:
    """B': what one unit of applied input at `step` adds to a row."""
    return qp.model[row, 1 + len(qp.state) + step]


@kernel
def _follow_leaves(qp: Any, tables: Tables) -> None:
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
        _add_to_gram(qp, row, -qp.weight[row])
        for c in range(qp.model.shape[1]):
            qp.model[row, c] = tables.coefficients[row, leaf, c]
        _add_to_gram(qp, row, qp.weight[row])


@kernel
def _add_to_gram(qp: Any, row: int, weight: float) -> None:
    for a in range(min(len(qp.plan), row // len(qp.target) + 1)):  # later inputs have no effect
        scale = weight * gain(qp, row, a)
        for c in range(qp.model.shape[1]):
            qp.gram[a, c] += scale * qp.model[row, c]


@kernel
def _condense(qp: Any, tables: Tables, mode: int) -> None:
    """Add the mode's terminal cost to the stage costs, and scale the inputs by its forecasts."""
    states, horizon = qp.weighted.shape
    for s in range(states):
        qp.last[s, 0] = free_error(qp, qp.terminal_rows[s])
        for a in range(horizon):
            qp.last[s, 1 + a] = gain(qp, qp.terminal_rows[s], a)
    for a in range(horizon):
        qp.nu[a] = tables.forecasts[mode, a]
        slope = qp.gram[a, 0]
        for s in range(states):
            weighted = 0.0
            for t in range(states):
                weighted += tables.terminal[mode, s, t] * qp.last[t, 1 + a]
            qp.weighted[s, a] = weighted
            slope += qp.gram[a, 1 + s] * qp.state[s] + weighted * qp.last[s, 0]
        qp.gradient[a] = qp.nu[a] * slope
    for a in range(horizon):
        for b in range(a + 1):
            curvature = qp.gram[a, 1 + states + b]
            for s in range(states):
                curvature += qp.weighted[s, a] * qp.last[s, 1 + b]
            qp.hessian[a, b] = qp.hessian[b, a] = qp.nu[a] * qp.nu[b] * curvature
        qp.hessian[a, a] += qp.input_weight


@kernel
def _minimise(qp: Any) -> None:
    """Gaussian elimination, which needs no pivoting on a positive definite Hessian."""
    horizon = len(qp.plan)
    for a in range(horizon):
        qp.plan[a] = -qp.gradient[a]
        for b in range(horizon):
            qp.factor[a, b] = qp.hessian[a, b]
    for a in range(horizon):
        inverse = 1 / qp.factor[a, a]
        for b in range(a + 1, horizon):
            ratio = qp.factor[a, b] * inverse
            qp.plan[b] -= ratio * qp.plan[a]
            for c in range(b, horizon):
                qp.factor[b, c] -= ratio * qp.factor[a, c]
        qp.factor[a, a] = inverse
    for a in range(horizon - 1, -1, -1):
        total = qp.plan[a]
        for b in range(a + 1, horizon):
            total -= qp.factor[a, b] * qp.plan[b]
        qp.plan[a] = total * qp.factor[a, a]


@kernel
def _within_limits(qp: Any) -> bool:
    """Whether the plan meets every limit. A NaN does not."""
    within = True
    for a in range(len(qp.plan)):
        within &= abs(qp.plan[a]) <= qp.input_limit
    for i in range(len(qp.bounded_rows)):
        row = qp.bounded_rows[i]
        error = free_error(qp, row)
        for a in range(len(qp.plan)):
            error += gain(qp, row, a) * (qp.nu[a] * qp.plan[a])
        within &= (qp.lower[i] <= error) & (error <= qp.upper[i])
    return within


@kernel
def _write_limits(qp: Any) -> None:
    """State limits with normals of length 1, so that DAQP's tolerance is in units of input."""
    horizon = len(qp.plan)
    for i in range(len(qp.bounded_rows)):
        row, squares = qp.bounded_rows[i], 0.0
        for a in range(horizon):
            qp.normals[i, a] = gain(qp, row, a) * qp.nu[a]
            squares += qp.normals[i, a] ** 2
        qp.lengths[i] = max(np.sqrt(squares), 1e-12)
        inverse, error = 1 / qp.lengths[i], free_error(qp, row)
        for a in range(horizon):
            qp.normals[i, a] *= inverse
        qp.floor[horizon + i] = (qp.lower[i] - error) * inverse
        qp.ceiling[horizon + i] = (qp.upper[i] - error) * inverse
