"""A mode's law in the leaves that the state selects, worked out in compiled code.

The state leaves a leaf of the plant's trees on about one step in a hundred. In between, the QP of
a mode depends on κ only linearly, and so does its minimum. So this runs once for each mode and set
of leaves. It does for trees what `optimum` and `limits` do for a linear model.

`leaves` declares every field of `rows` and of a `cost`, and `workspace` those of `qp` and a `law`.
"""

import numpy as np

from fadetree.controllers.mpc.leaves import Cost, Rows, Trees
from fadetree.controllers.mpc.workspace import Law, Workspace, at_known
from fadetree.support.arrays import Floats
from fadetree.support.compiled import kernel, rare_kernel
from fadetree.trees.partition import descend


@kernel
def update_plan(qp: Workspace, law: Law, trees: Trees | None) -> bool:
    """Bring the law of the plan up to date. True if no allowed plan can reach any other limit."""
    if trees is None:
        return False
    rows = trees.rows[0]
    if not _is_inside(qp, rows.common_box):
        _follow_leaves(qp, rows, trees)
        _keep_clear_of_limits(qp, rows, law)
    stamp = rows.changes * len(trees.costs) + qp.mode
    if law.made_at != stamp:
        _condense(qp, rows, trees.costs[qp.mode])
        _minimise(qp, trees.costs[qp.mode], law)
        law.made_at = stamp
    return rows.is_clear


@kernel
def update_limits(qp: Workspace, law: Law, trees: Trees | None) -> None:
    """Bring the rest of the law up to date."""
    if trees is not None and trees.costs[qp.mode].limited_at != law.made_at:
        _predict_limited_values(qp, trees.rows[0], trees.costs[qp.mode], law)
        trees.costs[qp.mode].limited_at = law.made_at


@kernel
def _is_inside(qp: Workspace, box: Floats) -> bool:
    inside = True
    for s in range(box.shape[1]):
        inside &= (box[0, s] < qp.known[1 + s]) & (qp.known[1 + s] <= box[1, s])
    return inside


@rare_kernel
def _follow_leaves(qp: Workspace, rows: Rows, trees: Trees) -> None:
    """Look up any rows whose leaf the state has left, and find the box in which none changes."""
    states, has_changed = len(rows.reach), False
    for s in range(states):
        rows.common_box[0, s], rows.common_box[1, s] = -np.inf, np.inf
    for row in range(len(rows.model)):
        if not _is_inside(qp, rows.box[row]):
            leaf = trees.leaves[row, descend(trees.splits, trees.roots[row], qp.known[1:])]
            for s in range(states):
                rows.box[row, 0, s], rows.box[row, 1, s] = leaf.box[0, s], leaf.box[1, s]
            _add_to_gram(qp, rows, row, -1.0)
            for c in range(rows.model.shape[1]):
                rows.model[row, c] = leaf.coefficients[c]
            _add_to_gram(qp, rows, row, 1.0)
            has_changed = True
        for s in range(states):
            rows.common_box[0, s] = max(rows.common_box[0, s], rows.box[row, 0, s])
            rows.common_box[1, s] = min(rows.common_box[1, s], rows.box[row, 1, s])
    rows.changes += has_changed
    for i in range(qp.next_output.shape[0]):
        for c in range(qp.next_output.shape[1]):
            target = rows.targets[i, c] if c < len(qp.known) else 0.0
            qp.next_output[i, c] = rows.model[i, c] + target


@rare_kernel
def _keep_clear_of_limits(qp: Workspace, rows: Rows, law: Law) -> None:
    """Shrink the common box until no allowed plan can take a row to a limit from inside it.

    Steps inside then need not check the rows. A row's margin is its distance from a limit, less
    the most that the inputs can add, as |ū| ≤ max |u|. Each state gets an equal share of it.
    """
    rows.is_clear = False
    if not rows.can_be_clear:
        return
    states, size, known = len(rows.reach), len(qp.plan), len(qp.known)
    rows.reach[:] = np.inf
    for i in range(len(rows.watched) - states):
        row = rows.watched[i]
        value = at_known(qp, rows.model[row]) + rows.offsets[i, 0]
        margin = min(law.bounds[1, size + i] - value, value - law.bounds[0, size + i])
        for a in range(size):
            margin -= abs(rows.model[row, known + a]) * max(-law.bounds[0, a], law.bounds[1, a])
        if not margin > 0:
            return
        for s in range(states):
            slope = abs(rows.model[row, 1 + s])
            if slope > 0:
                rows.reach[s] = min(rows.reach[s], margin / (states * slope))
    rows.is_clear = True
    for s in range(states):
        rows.common_box[0, s] = max(rows.common_box[0, s], qp.known[1 + s] - rows.reach[s])
        rows.common_box[1, s] = min(rows.common_box[1, s], qp.known[1 + s] + rows.reach[s])


@kernel
def _add_to_gram(qp: Workspace, rows: Rows, row: int, sign: float) -> None:
    """Add the terms of Σ rowsᵀ Q rows that hold this row, or take them away."""
    if row >= rows.stage_rows:
        return
    known, outputs = len(qp.known), len(rows.state_weight)
    step, output = divmod(row, outputs)
    for other_output in range(outputs):
        weight = sign * rows.state_weight[output, other_output]
        if weight == 0:
            continue
        other = row - output + other_output
        for a in range((step + 1) * (qp.next_output.shape[1] - known)):  # later inputs do nothing
            direct = weight * rows.model[row, known + a]
            mirrored = weight * rows.model[other, known + a] if other != row else 0.0
            for c in range(rows.model.shape[1]):
                rows.gram[a, c] += direct * rows.model[other, c] + mirrored * rows.model[row, c]


@rare_kernel
def _condense(qp: Workspace, rows: Rows, cost: Cost) -> None:
    """Half the cost's gradient in u, as a matrix on ω = [κ, u]. Its u part is the Hessian.

    With L the error of x(k + N) on ω, and L_u its u part:

        gradient = Sᵀ gram + L_uᵀ (terminal L + cross) + cross_uᵀ L + of_inputs
    """
    (states, width), size, last = rows.last.shape, len(qp.plan), rows.last
    for s in range(states):
        row = rows.watched[len(rows.watched) - states + s]
        _on_plan(qp, rows.model[row], cost.applied, last[s])
    for a in range(size):
        _on_plan(qp, rows.gram[a], cost.applied, rows.stages[a])
    for s in range(states):
        for c in range(width):
            weighted = cost.cross[s, c]
            for t in range(states):
                weighted += cost.terminal[s, t] * last[t, c]
            rows.weighted[s, c] = weighted
    for a in range(size):
        column = width - size + a
        for c in range(column + 1):  # the Hessian is symmetric, so its lower triangle will do
            total = cost.of_inputs[a, c]
            for s in range(states):
                total += last[s, column] * rows.weighted[s, c] + cost.cross[s, column] * last[s, c]
            for b in range(a, size if qp.holds else a + 1):
                total += cost.applied[b, a] * rows.stages[b, c]
            cost.gradient[a, c] = total


@kernel
def _on_plan(qp: Workspace, on_applied: Floats, applied: Floats, on_plan: Floats) -> None:
    """From coefficients on [κ, ū] to those on [κ, u], with ū = S u."""
    known, size = len(qp.known), len(qp.plan)
    for c in range(known):
        on_plan[c] = on_applied[c]
    for a in range(size):
        total = 0.0
        for b in range(a, size if qp.holds else a + 1):  # S is diagonal under `zero`
            total += on_applied[known + b] * applied[b, a]
        on_plan[known + a] = total


@rare_kernel
def _minimise(qp: Workspace, cost: Cost, law: Law) -> None:
    """The plan, on κ, at which the gradient is 0.

    By Gaussian elimination, which needs no pivoting on a positive definite Hessian. That leaves
    its upper triangle in `factor`, with the pivots inverted.
    """
    gradient, factor, plan = cost.gradient, cost.factor, law.free
    size, known = len(qp.plan), len(qp.known)
    for a in range(size):
        for c in range(known):
            plan[a, c] = -gradient[a, c]
        for b in range(a + 1):
            factor[b, a] = gradient[a, known + b]
    for a in range(size):
        factor[a, a] = inverse = 1 / factor[a, a]
        for b in range(a + 1, size):
            ratio = factor[a, b] * inverse
            for c in range(known):
                plan[b, c] -= ratio * plan[a, c]
            for c in range(b, size):
                factor[b, c] -= ratio * factor[a, c]
    for a in range(size - 1, -1, -1):
        for c in range(known):
            total = plan[a, c]
            for b in range(a + 1, size):
                total -= factor[a, b] * plan[b, c]
            plan[a, c] = total * factor[a, a]


@rare_kernel
def _predict_limited_values(qp: Workspace, rows: Rows, cost: Cost, law: Law) -> None:
    """Each limited value on [κ, s]. With the Hessian LLᵀ, a plan is the best one plus L⁻ᵀs."""
    size, known, states = len(qp.plan), len(qp.known), len(rows.reach)
    limited = len(rows.watched) - states
    for b in range(size):  # column b of L⁻ᵀ
        law.normals[b, b] = np.sqrt(cost.factor[b, b])
        for a in range(b - 1, -1, -1):
            total = 0.0
            for c in range(a + 1, b + 1):
                total -= cost.factor[a, c] * law.normals[c, b]
            law.normals[a, b], law.normals[b, a] = total * cost.factor[a, a], 0.0
    for i in range(len(rows.watched)):
        row = rows.stages[0]
        _on_plan(qp, rows.model[rows.watched[i]], cost.applied, row)
        for c in range(known + size):
            total = row[c] if c < known else 0.0
            for a in range(size):
                total += row[known + a] * (
                    law.free[a, c] if c < known else law.normals[a, c - known]
                )
            rows.responses[i, c] = total
    for i in range(len(rows.offsets)):
        for c in range(known + size):
            total = rows.responses[i, c] if i < limited else 0.0
            for s in range(0 if i < limited else states):
                total += rows.tail[i - limited, s] * rows.responses[limited + s, c]
            if c < known:
                law.free[size + i, c] = total + rows.offsets[i, c]
            else:
                law.normals[size + i, c - known] = total
    for i in range(len(law.lengths)):
        squares = 0.0
        for a in range(law.normals.shape[1]):
            squares += law.normals[i, a] ** 2
        law.lengths[i] = np.sqrt(squares)
