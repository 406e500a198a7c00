"""The best plan where no limit binds, and the cost of leaving it, near the target.

The QP is put in variables s in which any plan costs sᵀs more than the best one. All else is then
affine in [κ, s]. For a linear model this holds everywhere. For trees, `condensed` works it out
again whenever the state enters other leaves.
"""

from typing import NamedTuple

import numpy as np

from fadetree.controllers.mpc.design import Design
from fadetree.jump.solve.units import diagonals
from fadetree.support.arrays import Floats

_RARELY_APPLIED = 0.01  # an input with a smaller chance is not asked to stabilise the mean


class Response(NamedTuple):
    """For each mode, on [κ, s]."""

    plan: Floats
    """u, shape (modes, plan, len(κ) + plan)."""
    errors: Floats
    """The rows less their targets."""


def response(design: Design) -> Response:
    """Minimise the cost over v, in which the plan and the rows are affine, and scale what is left.

    With H the Hessian and H = LLᵀ, v = v_best + L⁻ᵀ s.
    """
    plan, errors = _around_feedback(design) if design.plant.is_iterated else _direct(design)
    known = design.known[0].size
    gradient = _gradient(design, plan, errors)
    units = diagonals(gradient[:, :, known:])[:, :, None] ** -0.5
    root = np.linalg.cholesky(units * gradient[:, :, known:] * units.swapaxes(1, 2))
    on_s = units * np.linalg.inv(root).swapaxes(1, 2)
    v = np.concatenate([-on_s @ (on_s.swapaxes(1, 2) @ gradient[:, :, :known]), on_s], axis=2)

    def on_known_and_s(rows: Floats) -> Floats:
        return np.pad(rows[..., :known], [(0, 0), (0, 0), (0, v.shape[1])]) + rows[..., known:] @ v

    return Response(on_known_and_s(plan), on_known_and_s(errors))


def _direct(design: Design) -> tuple[Floats, Floats]:
    """The plan and the errors on [κ, v], where v is the plan itself."""
    errors, applied = design.errors_at(design.resting_state[:, 0]), design.applied
    modes, size = applied.shape[:2]
    on_known, on_applied = np.split(errors, [errors.shape[1] - size], axis=1)
    plan = np.eye(errors.shape[1])[-size:]
    rows = np.pad(on_known, [(0, 0), (0, size)]) + on_applied @ applied @ plan
    return np.tile(plan, (modes, 1, 1)), rows


def _around_feedback(design: Design) -> tuple[Floats, Floats]:
    """The same, where v is what the plan adds to a feedback that stabilises the prediction.

    On the plan itself, the rows of an unstable plant hold powers of A, whose squares drown the
    cost in rounding within some tens of steps (Rossiter, Kouvaritakis and Rice, 1998).
    """
    plant, applied, inputs = design.plant, design.applied, design.plant.inputs
    (modes, size, _), known = applied.shape, design.known[0].size

    def widened(on_known: Floats) -> Floats:
        return np.tile(np.pad(on_known, [(0, 0), (0, size)]), (modes, 1, 1))

    on_known, on_input = np.split(design.next_output, [known], axis=1)
    on_state = on_known @ design.known[1].T
    offset, x = widened(on_known - on_state @ design.known[1]), widened(design.known[1])
    x_rest, u_rest = widened(design.resting_state), widened(design.rest[1])
    plan, rows = np.zeros((modes, size, known + size)), list[Floats]()
    for first in range(0, size, inputs):
        now = slice(first, first + inputs)
        wanted = u_rest - design.feedback @ (x - x_rest) - applied[:, now] @ plan
        chance = applied[:, first, first, None, None].clip(min=_RARELY_APPLIED)
        plan[:, now] = wanted / chance + np.eye(known + size)[known:][now]
        mean = applied[:, now] @ plan
        rows.append(offset + on_state @ x + on_input @ mean)
        x = plant.next_state(x, rows[-1], mean)
    rows.append(x[:, plant.states - plant.lagged_inputs :])
    return plan, np.concatenate(rows, axis=1) - widened(design.row_targets)


def _gradient(design: Design, plan: Floats, errors: Floats) -> Floats:
    """Half the cost's gradient in v, on [κ, v]. With z the last state's error, the cost is

    Σ_{j<N} e_jᵀQe_j + zᵀ terminal z + (u − u*)ᵀR(u − u*) + 2 uᵀ slope
    """
    plant, (modes, size, width) = design.plant, plan.shape
    excess = plan - np.pad(design.resting_plan, [(0, 0), (0, size)])
    stages = errors[:, : (plant.horizon - 1) * plant.outputs]
    by_step = stages.reshape(modes, plant.horizon - 1, plant.outputs, width)
    last = np.concatenate([errors[:, design.terminal_rows], design.stored @ excess], axis=1)
    terms = [
        (stages, (design.problem.q @ by_step).reshape(stages.shape)),
        (last, design.terminal @ last),
        (excess, design.input_weights @ excess + np.pad(design.slope, [(0, 0), (0, 0), (0, size)])),
    ]
    return np.sum(
        [rows[:, :, -size:].swapaxes(1, 2) @ weighted for rows, weighted in terms], axis=0
    )
