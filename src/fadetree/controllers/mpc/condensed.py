"""Problem 1 as a small dense QP in the inputs alone, built and solved in compiled code.

The state leaves a leaf of the plant's trees on about one step in a hundred. In between, the QP of
a mode depends on the state only linearly, and so does its minimum. So that linear law is worked
out once for each mode and set of leaves, and most steps only apply it and check the limits.
Where one binds, `active_set` goes on from there.

`workspace.workspace` declares every field of `qp`, and `workspace._modes` those of a `law`.
"""

from typing import Any

import numpy as np

from fadetree.controllers.mpc.active_set import plan_within_limits
from fadetree.controllers.mpc.workspace import Mode, Responses, Tables, Workspace, gain
from fadetree.support.arrays import Floats, Ints
from fadetree.support.compiled import kernel, rare_kernel
from fadetree.trees.partition import Partition, descend

_SIZE = 1e3  # so that DAQP's tolerance of 1e-6 is a relative one of 1e-9


@kernel
def make_plan(qp: Workspace, tables: Tables, mode: int) -> bool:
    """Solve the QP at `qp.state`. If that is beyond `active_set`, set it up for DAQP instead."""
    if not _is_inside(qp, qp.common_box):
        tables.leaf_changes[0] += _follow_leaves(qp, tables.splits, tables.roots, tables.leaves)
        _keep_clear_of_limits(qp)
    law, stamp = tables.modes[mode], tables.leaf_changes[0] * len(tables.modes) + mode
    if law.made_at != stamp:
        _condense(qp, law)
        _minimise(qp, law)
        law.made_at = stamp
    if _apply_within_limits(qp, law) and qp.is_clear:
        return True
    return _plan_near_limits(qp, law, tables.responses[mode % len(tables.responses)])


@kernel
def _plan_near_limits(qp: Workspace, law: Mode, responses: Responses) -> bool:
    if law.bounded_at != law.made_at:
        _predict_bounded_rows(qp, law)
        law.bounded_at = law.made_at
    size, within = len(qp.plan), True
    for i in range(len(qp.free)):
        qp.free[i] = value = qp.plan[i] if i < size else _at_state(qp, law.bounded[i - size])
        within &= (qp.bounds[0, i] <= value) & (value <= qp.bounds[1, i])
    if within or plan_within_limits(qp, law, responses):
        return True
    write_problem(qp, law)
    return False


@kernel
def free_error(qp: Workspace, row: int) -> float:
    """The error of a row if no input is applied."""
    return _at_state(qp, qp.model[row])


@rare_kernel
def write_problem(qp: Workspace, law: Mode) -> None:
    """The QP in DAQP's form, in the variables u / `qp.unit`.

    DAQP's tolerances are absolute. So the Hessian gets a diagonal of 1, each normal a length of 1,
    and the problem's largest term a fixed size, whatever the user's units and weights.
    """
    size, gradient, applied = len(qp.plan), law.gradient, law.applied
    first, largest = 1 + len(qp.state), 0.0
    for a in range(size):
        qp.unit[a] = 1 / np.sqrt(gradient[a, first + a])
        qp.gradient[a] = _at_state(qp, gradient[a]) * qp.unit[a]
        qp.floor[a], qp.ceiling[a] = qp.least[a] / qp.unit[a], qp.most[a] / qp.unit[a]
        largest = max(largest, abs(qp.gradient[a]), qp.floor[a], -qp.ceiling[a])
        for b in range(a + 1):
            qp.hessian[a, b] = qp.hessian[b, a] = gradient[a, first + b] * qp.unit[a] * qp.unit[b]
    qp.is_hopeless = False
    for i in range(len(qp.bounded_rows)):
        largest = max(largest, _write_limit(qp, applied, i))
    scale = largest / _SIZE if largest > 0 else 1.0
    for a in range(size):
        qp.unit[a] *= scale
        qp.gradient[a] /= scale
    for i in range(len(qp.floor)):
        qp.floor[i] /= scale
        qp.ceiling[i] /= scale


@kernel
def _write_limit(qp: Workspace, applied: Floats, i: int) -> float:
    """Write the limits of the i-th bounded row. Returns how far they will push the plan."""
    size, row, squares = len(qp.plan), qp.bounded_rows[i], 0.0
    for a in range(size):
        normal = 0.0
        for b in range(a, size if qp.holds else a + 1):
            normal += gain(qp, row, b) * applied[b, a]
        qp.normals[i, a] = normal * qp.unit[a]
        squares += qp.normals[i, a] ** 2
    qp.lengths[i], error = np.sqrt(squares), free_error(qp, row)
    if squares == 0:  # no input reaches this row, so every plan meets its limits, or none does
        qp.is_hopeless |= not qp.lower[i] <= error <= qp.upper[i]
        qp.floor[size + i], qp.ceiling[size + i] = -np.inf, np.inf
        return 0.0
    inverse = 1 / qp.lengths[i]
    for a in range(size):
        qp.normals[i, a] *= inverse
    qp.floor[size + i] = floor = (qp.lower[i] - error) * inverse
    qp.ceiling[size + i] = ceiling = (qp.upper[i] - error) * inverse
    return max(floor, -ceiling) * min(1.0, np.sqrt(qp.softening * squares))


@kernel
def _at_state(qp: Workspace, coefficients: Floats) -> float:
    """The value of coefficients on [1, x(k), …], with the rest taken as 0."""
    value = coefficients[0]
    for s in range(len(qp.state)):
        value += coefficients[1 + s] * qp.state[s]
    return value


@kernel
def _is_inside(qp: Workspace, box: Floats) -> bool:
    inside = True
    for s in range(len(qp.state)):
        inside &= (box[0, s] < qp.state[s]) & (qp.state[s] <= box[1, s])
    return inside


@rare_kernel
def _follow_leaves(qp: Workspace, splits: Partition, roots: Ints, leaves: Any) -> bool:
    """Look up any rows whose leaf the state has left, and find the box in which none changes."""
    has_changed = False
    for s in range(len(qp.state)):
        qp.common_box[0, s], qp.common_box[1, s] = -np.inf, np.inf
    for row in range(len(qp.model)):
        if not _is_inside(qp, qp.box[row]):
            leaf, has_changed = leaves[row, descend(splits, roots[row], qp.state)], True
            for s in range(len(qp.state)):
                qp.box[row, 0, s], qp.box[row, 1, s] = leaf.box[0, s], leaf.box[1, s]
            _add_to_gram(qp, row, -1.0)
            for c in range(qp.model.shape[1]):
                qp.model[row, c] = leaf.coefficients[c]
            _add_to_gram(qp, row, 1.0)
        for s in range(len(qp.state)):
            qp.common_box[0, s] = max(qp.common_box[0, s], qp.box[row, 0, s])
            qp.common_box[1, s] = min(qp.common_box[1, s], qp.box[row, 1, s])
    return has_changed


@rare_kernel
def _keep_clear_of_limits(qp: Workspace) -> None:
    """Shrink the common box until no allowed plan can take a row to a limit from inside it.

    Steps inside then need not check the rows. A row's margin is its distance from a limit, less
    the most that the inputs can add, as |ū| ≤ max |u|. Each state gets an equal share of it.
    """
    qp.is_clear = False
    qp.reach[:] = np.inf
    for i in range(len(qp.bounded_rows)):
        row = qp.bounded_rows[i]
        error = free_error(qp, row)
        margin = min(qp.upper[i] - error, error - qp.lower[i])
        for a in range(len(qp.plan)):
            margin -= abs(gain(qp, row, a)) * max(-qp.least[a], qp.most[a])
        if not margin > 0:
            return
        for s in range(len(qp.state)):
            slope = abs(qp.model[row, 1 + s])
            if slope > 0:
                qp.reach[s] = min(qp.reach[s], margin / (len(qp.state) * slope))
    qp.is_clear = True
    for s in range(len(qp.state)):
        qp.common_box[0, s] = max(qp.common_box[0, s], qp.state[s] - qp.reach[s])
        qp.common_box[1, s] = min(qp.common_box[1, s], qp.state[s] + qp.reach[s])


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


@rare_kernel
def _condense(qp: Workspace, law: Mode) -> None:
    """Half the cost's gradient in u, as a matrix on ω = [1, x(k), u]. Its u part is the Hessian.

    With L the error of x(k + N) on ω, and L_u its u part:

        gradient = Sᵀ gram + L_uᵀ (terminal L + cross) + cross_uᵀ L + own
    """
    (states, width), size, applied = qp.last.shape, len(qp.plan), law.applied
    for s in range(states):
        _on_plan(qp, qp.model[qp.terminal_rows[s]], applied, qp.last[s])
    for a in range(size):
        _on_plan(qp, qp.gram[a], applied, qp.stages[a])
    for s in range(states):
        for c in range(width):
            weighted = law.cross[s, c]
            for t in range(states):
                weighted += law.terminal[s, t] * qp.last[t, c]
            qp.weighted[s, c] = weighted
    for a in range(size):
        own = width - size + a
        for c in range(own + 1):  # the Hessian is symmetric, so its lower triangle will do
            total = law.own[a, c]
            for s in range(states):
                total += qp.last[s, own] * qp.weighted[s, c] + law.cross[s, own] * qp.last[s, c]
            for b in range(a, size if qp.holds else a + 1):
                total += applied[b, a] * qp.stages[b, c]
            law.gradient[a, c] = total


@kernel
def _on_plan(qp: Workspace, on_applied: Floats, applied: Floats, on_plan: Floats) -> None:
    """From coefficients on [1, x(k), ū] to those on [1, x(k), u], with ū = S u."""
    first, size = 1 + len(qp.state), len(qp.plan)
    for c in range(first):
        on_plan[c] = on_applied[c]
    for a in range(size):
        total = 0.0
        for b in range(a, size if qp.holds else a + 1):  # S is diagonal under `zero`
            total += on_applied[first + b] * applied[b, a]
        on_plan[first + a] = total


@rare_kernel
def _minimise(qp: Workspace, law: Mode) -> None:
    """The plan, on [1, x(k)], at which the gradient is 0.

    By Gaussian elimination, which needs no pivoting on a positive definite Hessian. That leaves
    its upper triangle in `factor`, with the pivots inverted.
    """
    gradient, factor, plan = law.gradient, law.factor, law.plan
    size, first = len(qp.plan), 1 + len(qp.state)
    for a in range(size):
        for c in range(first):
            plan[a, c] = -gradient[a, c]
        for b in range(a + 1):
            factor[b, a] = gradient[a, first + b]
    for a in range(size):
        factor[a, a] = inverse = 1 / factor[a, a]
        for b in range(a + 1, size):
            ratio = factor[a, b] * inverse
            for c in range(first):
                plan[b, c] -= ratio * plan[a, c]
            for c in range(b, size):
                factor[b, c] -= ratio * factor[a, c]
    for a in range(size - 1, -1, -1):
        for c in range(first):
            total = plan[a, c]
            for b in range(a + 1, size):
                total -= factor[a, b] * plan[b, c]
            plan[a, c] = total * factor[a, a]


@rare_kernel
def _predict_bounded_rows(qp: Workspace, law: Mode) -> None:
    """The errors of the rows that have limits under that plan, on [1, x(k)]."""
    size, first = qp.expected.shape
    for a in range(size):
        for c in range(first):
            total = 0.0
            for b in range(0 if qp.holds else a, a + 1):
                total += law.applied[a, b] * law.plan[b, c]
            qp.expected[a, c] = total
    for i in range(len(qp.bounded_rows)):
        row = qp.bounded_rows[i]
        for c in range(first):
            total = qp.model[row, c]
            for a in range(size):
                total += gain(qp, row, a) * qp.expected[a, c]
            law.bounded[i, c] = total


@kernel
def _apply_within_limits(qp: Workspace, law: Mode) -> bool:
    """Fill in the plan, and say whether it meets its own limits. A NaN does not."""
    within = True
    for a in range(len(qp.plan)):
        qp.plan[a] = planned = _at_state(qp, law.plan[a])
        within &= (qp.least[a] <= planned) & (planned <= qp.most[a])
    return within
