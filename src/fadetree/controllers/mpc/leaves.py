"""A SARX model's trees and a design's cost, laid out for `condensed`.

A row's error from its target is linear in ζ = [κ, ū], where ū = S u is the expected applied input
over the horizon. The cost is put in terms of ω = [κ, u].
"""

from typing import Any, NamedTuple

import numpy as np

from fadetree.controllers.mpc.design import Design
from fadetree.controllers.mpc.limits import Limits
from fadetree.support.arrays import Ints
from fadetree.support.compiled import one_record, records
from fadetree.trees.partition import Partition

Rows = Any
"""One record, whose fields `_rows` declares."""
Cost = Any
"""One record for each mode of the link, whose fields `_costs` declares."""


class Trees(NamedTuple):
    """What it takes to work out a mode's law in any leaves."""

    splits: Partition
    """The trees of all the rows, one after another."""
    roots: Ints
    """The first split of each row's tree."""
    leaves: Any
    """Records, shape (rows, leaves), of a `box` (two corners) and of `coefficients` on ζ."""
    costs: Any
    rows: Any
    """An array of one `Rows`."""


def trees_of(design: Design, limits: Limits) -> Trees:
    """As they are before a run, in no leaf yet."""
    plant = design.plant
    partitions = [*plant.partitions, *[Partition.of()] * plant.lagged_inputs]
    first = np.cumsum([0] + [len(partition.feature) for partition in partitions[:-1]])
    shifted = [
        p._replace(children=np.where(p.children < 0, p.children, p.children + shift))
        for p, shift in zip(partitions, first, strict=True)
    ]
    coefficients = design.errors(plant.coefficients)
    boxes = np.zeros((*coefficients.shape[:2], 2, plant.states))
    for row, partition in enumerate(partitions):
        boxes[row, : partition.leaves] = np.stack(partition.boxes(plant.states), axis=1)
    return Trees(
        Partition.of(*map(np.concatenate, zip(*shifted, strict=True))),
        np.where([partition.leaves > 1 for partition in partitions], first, ~0),
        records({"box": boxes, "coefficients": coefficients}, axes=2),
        _costs(design),
        _rows(design, limits),
    )


def leave_all_leaves(trees: Trees) -> None:
    """So that a run's rounding does not depend on the runs before it."""
    for field in ("box", "common_box", "model", "gram"):
        trees.rows[field] = 0


def _costs(design: Design) -> Any:
    """With e the error of x(k + N), the costs besides the stages' are eᵀ terminal e + 2 eᵀ cross ω,
    and one of the inputs alone, whose gradient in u is 2 of_inputs ω.
    """
    states, stored, terminal = design.plant.states, design.stored, design.terminal
    modes, plan = len(terminal), len(design.resting_plan)
    excess = np.hstack([-design.resting_plan, np.eye(plan)])  # u − u*
    of_store = stored.swapaxes(1, 2) @ terminal[:, states:, states:] @ stored
    slope = np.pad(design.slope, [(0, 0), (0, 0), (0, plan)])
    return records(
        {
            # --- The design
            "applied": design.applied,  # S
            "terminal": terminal[:, :states, :states],
            "cross": terminal[:, :states, states:] @ stored @ excess,  # through the actuator
            "of_inputs": (design.input_weights + of_store) @ excess + slope,
            # --- Under one set of leaves
            "gradient": np.zeros((modes, *excess.shape)),  # half the cost's, on ω
            "factor": np.zeros((modes, plan, plan)),  # the Hessian after Gaussian elimination
            "limited_at": np.full(modes, -1),  # the law's stamp when all its values were worked out
        }
    )


def _rows(design: Design, limits: Limits) -> Any:
    plant, (count, known) = design.plant, design.row_targets.shape
    states, plan = plant.states, plant.horizon * plant.inputs
    watched = np.append(limits.rows, design.terminal_rows)
    fields: dict[str, Any] = {
        # --- The problem
        "state_weight": design.problem.q,  # Q
        "stage_rows": (plant.horizon - 1) * plant.outputs,  # the last step has the terminal weight
        "targets": design.row_targets,
        "watched": watched,  # the rows with a limit, and then x(k + N)
        "offsets": limits.offsets,
        "tail": limits.tail.on_error,
        "can_be_clear": known == 1 + states and not len(limits.tail.signals),
        # --- The leaves that x(k) selects
        "changes": 0,  # how often they have changed so far
        "box": np.zeros((count, 2, states)),  # each row's leaf, as lower < x ≤ upper
        "common_box": np.zeros((2, states)),  # a part that all of those share,
        "is_clear": False,  # and whether the rows are far from their limits in all of it
        "model": np.zeros((count, known + plan)),  # each row's coefficients on ζ
        "gram": np.zeros((plan, known + plan)),  # Σ rowsᵀ Q rows, for the ū part of ζ
        # --- Scratch
        "reach": np.zeros(states),  # how far from x(k) the rows stay clear
        "stages": np.zeros((plan, known + plan)),  # gram, on ω
        "last": np.zeros((states, known + plan)),  # x(k + N)'s error, on ω
        "weighted": np.zeros((states, known + plan)),  # terminal · last + cross
        "responses": np.zeros((len(watched), known + plan)),  # of the watched rows, on [κ, s]
    }
    return one_record(fields)
