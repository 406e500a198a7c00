"""A design laid out for compiled code.

A "row" is one predicted number: an output at one step or, with input lags, one of the last
applied inputs. Its error from the target is linear in ζ = [1, x(k), ū], where ū = S u is the
expected applied input over the horizon, and u is the plan.
"""

from typing import Any, NamedTuple

import numpy as np

from fadetree.mpc.design import Design
from fadetree.support.arrays import Floats, Ints
from fadetree.trees.partition import Partition

Workspace = Any
"""One record, whose fields `workspace` declares. Kernels call it `qp`."""


class ModeTables(NamedTuple):
    """What a step looks up by the link's mode, which is the first axis of each.

    With e the error of x(k + N) and δ the plan less the resting plan, the terminal and the input
    costs together are eᵀ terminal e + 2 eᵀ cross δ + δᵀ own δ.
    """

    forecasts: Floats
    """The diagonal of S, shape (modes, plan). Under `zero` it is all of S."""
    applied: Floats
    """S, shape (modes, plan, plan)."""
    terminal: Floats
    """Shape (modes, states, states)."""
    cross: Floats
    """Through what the actuator stores, shape (modes, states, plan)."""
    own: Floats
    """Shape (modes, plan, plan)."""
    correction: Floats
    """G of the further term 2 δᵀG (x(k) − x*), shape (modes, plan, states)."""


class Tables(NamedTuple):
    """All that a step looks up."""

    splits: Partition
    """The trees of all the rows, one after another."""
    roots: Ints
    """The first split of each row's tree."""
    boxes: Floats
    """The lower and upper corner of each leaf, shape (rows, leaves, 2, states)."""
    coefficients: Floats
    """On ζ, shape (rows, leaves, len(ζ))."""
    modes: ModeTables


def tables(design: Design) -> Tables:
    """The trees and leaves of a design's plant, and its tables by mode."""
    plant = design.plant
    partitions = [*plant.partitions, *[Partition.of()] * plant.lagged_inputs]
    first = np.cumsum([0] + [len(partition.feature) for partition in partitions[:-1]])
    shifted = [
        p._replace(children=np.where(p.children < 0, p.children, p.children + shift))
        for p, shift in zip(partitions, first, strict=True)
    ]
    coefficients = np.pad(plant.coefficients, [(0, plant.lagged_inputs), (0, 0), (0, 0)])
    coefficients[:, :, 0] -= design.row_targets[:, None]
    coefficients[len(plant.partitions) :, 0, 1 + plant.states :] = design.lagged_rows
    boxes = np.zeros((*coefficients.shape[:2], 2, plant.states))
    for row, partition in enumerate(partitions):
        boxes[row, : partition.leaves] = np.stack(partition.boxes(plant.states), axis=1)
    return Tables(
        Partition.of(*map(np.concatenate, zip(*shifted, strict=True))),
        np.where([partition.leaves > 1 for partition in partitions], first, ~0),
        boxes,
        coefficients,
        _mode_tables(design),
    )


def _mode_tables(design: Design) -> ModeTables:
    states, stored, terminal = design.plant.states, design.stored, design.terminal
    by_mode = ModeTables(
        forecasts=np.einsum("ijj->ij", design.applied),
        applied=design.applied,
        terminal=terminal[:, :states, :states],
        cross=terminal[:, :states, states:] @ stored,
        correction=design.on_error,
        own=design.input_weights + stored.swapaxes(1, 2) @ terminal[:, states:, states:] @ stored,
    )
    return ModeTables._make(np.array(table, order="C") for table in by_mode)


def workspace(design: Design) -> Any:
    """The working memory of one run, as an array of one `Workspace`.

    The sizes of a record's fields are part of its type. So the compiler knows the length of
    every loop, and a kernel needs one pointer for it all.
    """
    plant, problem, target = design.plant, design.problem, design.row_targets
    states, rows, plan = plant.states, len(target), plant.horizon * plant.inputs
    lower, upper = problem.bounds(plant.horizon)
    limited = np.isfinite(lower) | np.isfinite(upper)
    bounded = np.flatnonzero(limited) if limited.any() else np.array([0])
    least, most = np.tile(problem.input_bounds(plant.inputs), plant.horizon)
    unbounded = np.full(len(bounded), np.inf)
    fields: dict[str, Any] = {
        # --- The problem
        "target": problem.target,  # y*
        "state_weight": problem.q,  # Q
        "stage_rows": (plant.horizon - 1) * plant.outputs,  # the last step has the terminal weight
        "input_weight": design.input_weights[0],  # R for a whole plan, under `zero`
        "resting_state": design.resting_state,  # x*
        "resting_plan": design.resting_plan,
        "resting_pull": design.input_weights[0] @ design.resting_plan,
        "steady_input": design.steady_input,  # u*
        "holds": problem.policy.holds,
        "packet_size": problem.policy.length * plant.inputs,  # the plan's first entries are sent
        "terminal_rows": design.terminal_rows,  # where x(k + N) is among the rows
        "bounded_rows": bounded,  # the rows with a limit,
        "lower": lower[bounded] - target[bounded],  # and those limits on their errors
        "upper": upper[bounded] - target[bounded],
        # --- What the controller knows
        "state": np.zeros(states),  # x(k)
        "queue": np.zeros(plan),  # the actuator's inputs, the last applied one first
        # --- The leaves that x(k) selects
        "box": np.zeros((rows, 2, states)),  # each row's leaf, as lower < x ≤ upper
        "model": np.zeros((rows, 1 + states + plan)),  # each row's coefficients on ζ
        "gram": np.zeros((plan, 1 + states + plan)),  # Σ rowsᵀ Q rows, for the ū part of ζ
        # --- The cost in ū: ½ ūᵀ curvature ū + slopeᵀ ū
        "last": np.zeros((states, 1 + plan)),  # x(k + N)'s error, on [1, ū]
        "weighted": np.zeros((states, plan)),  # terminal · last
        "curvature": np.zeros((plan, plan)),
        "slope": np.zeros(plan),
        # --- The QP in u: ½ uᵀ hessian u + gradientᵀ u
        "hessian": np.zeros((plan, plan)),
        "gradient": np.zeros(plan),
        "factor": np.zeros((plan, plan)),  # scratch, and then the Hessian's triangular factor
        "plan": np.zeros(plan),  # u, the solution
        "expected": np.zeros(plan),  # ū = S u
        # --- Its limits in DAQP's form: floor ≤ [u, normals · u] ≤ ceiling
        "normals": np.zeros((len(bounded), plan)),  # of length 1,
        "lengths": np.zeros(len(bounded)),  # from this length
        "floor": np.concatenate([least, -unbounded]),
        "ceiling": np.concatenate([most, unbounded]),
    }
    arrays = {name: np.asarray(value) for name, value in fields.items()}
    layout = [(name, array.dtype, array.shape) for name, array in arrays.items()]
    return np.array([tuple(arrays.values())], np.dtype((np.record, np.dtype(layout, align=True))))
