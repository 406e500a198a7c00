"""A design laid out for compiled code.

A "row" is one predicted number: an output at one step or, with input lags, one of the last
applied inputs. Its error from the target is linear in ζ = [1, x(k), ū], where ū = S u is the
expected applied input over the horizon, and u is the plan.
"""

from typing import Any, NamedTuple

import numpy as np

from fadetree.controllers.mpc.design import Design
from fadetree.support.arrays import Ints
from fadetree.support.compiled import kernel, records
from fadetree.trees.partition import Partition

STIFFEST = 1e5  # the root of a breach's weight, over the cost's. More would drown that in rounding
_MOST_RESPONSES = 4_000_000

Workspace = Any
"""One record, whose fields `workspace` declares. Kernels call it `qp`."""
Mode = Any
"""One record for each mode of the link, whose fields `_modes` declares."""
Responses = Any
"""One record of what `active_set` has worked out for a mode. Modes may share one."""


class Tables(NamedTuple):
    """All that a step looks up."""

    splits: Partition
    """The trees of all the rows, one after another."""
    roots: Ints
    """The first split of each row's tree."""
    leaves: Any
    """Records, shape (rows, leaves), of a `box` (two corners) and of `coefficients` on ζ."""
    modes: Any
    responses: Any
    leaf_changes: Ints
    """How often the leaves have changed so far, shape (1,)."""


def tables(design: Design, *others: Design) -> Tables:
    """The trees and leaves of a design's plant, and its tables by mode.

    Other designs, which differ in their channel alone, add their modes after its own.
    """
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
    modes = np.concatenate([_modes(own) for own in (design, *others)])
    limits = len(design.resting_plan) + len(_bounded_rows(design))
    slots = int(np.clip(_MOST_RESPONSES // limits**2, 1, len(modes)))
    responses = {"to": np.zeros((slots, limits, limits)), "made_at": np.full((slots, limits), -1)}
    return Tables(
        Partition.of(*map(np.concatenate, zip(*shifted, strict=True))),
        np.where([partition.leaves > 1 for partition in partitions], first, ~0),
        records({"box": boxes, "coefficients": coefficients}, axes=2),
        modes,
        records(responses),
        leaf_changes=np.zeros(1, np.int64),
    )


def _modes(design: Design) -> Any:
    """With e the error of x(k + N) and ω = [1, x(k), u], the costs besides the stages' are
    eᵀ terminal e + 2 eᵀ cross ω, and one whose gradient in u is 2 own ω.
    """
    states, stored, terminal = design.plant.states, design.stored, design.terminal
    modes, plan = len(terminal), len(design.resting_plan)
    # The plan less the resting plan, and x − x*, each on ω.
    excess = np.column_stack([-design.resting_plan, np.zeros((plan, states)), np.eye(plan)])
    error = np.column_stack([-design.resting_state, np.eye(states, states + plan)])
    of_store = stored.swapaxes(1, 2) @ terminal[:, states:, states:] @ stored
    return records(
        {
            # --- The design
            "applied": design.applied,  # S
            "terminal": terminal[:, :states, :states],
            "cross": terminal[:, :states, states:] @ stored @ excess,  # through the actuator
            "own": (design.input_weights + of_store) @ excess + design.on_error @ error,
            # --- Its law under one set of leaves
            "made_at": np.full(modes, -1),  # a stamp, which no other mode or set of leaves has
            "gradient": np.zeros((modes, plan, 1 + states + plan)),  # half the cost's, on ω
            "factor": np.zeros((modes, plan, plan)),  # the Hessian after Gaussian elimination
            "plan": np.zeros((modes, plan, 1 + states)),  # the minimum, on [1, x(k)]
            # --- The errors of the rows with limits under that plan, on [1, x(k)]
            "bounded_at": np.full(modes, -1),
            "bounded": np.zeros((modes, len(_bounded_rows(design)), 1 + states)),
        }
    )


def _bounded_rows(design: Design) -> Ints:
    """Those with a limit, or else the first, since DAQP needs one."""
    limited = np.isfinite(design.problem.bounds(design.plant.horizon)).any(axis=0)
    return np.flatnonzero(limited) if limited.any() else np.array([0])


def workspace(design: Design) -> Any:
    """The working memory of one run, as an array of one `Workspace`."""
    plant, problem, target = design.plant, design.problem, design.row_targets
    states, rows, plan = plant.states, len(target), plant.horizon * plant.inputs
    lower, upper = problem.bounds(plant.horizon)
    bounded, width = _bounded_rows(design), 1 + states + plan
    least, most = np.tile(problem.input_bounds(plant.inputs), plant.horizon)
    room = min(plan + len(bounded), 3 * plan) + 1
    fields: dict[str, Any] = {
        # --- The problem
        "target": problem.target,  # y*
        "state_weight": problem.q,  # Q
        "stage_rows": (plant.horizon - 1) * plant.outputs,  # the last step has the terminal weight
        "steady_input": design.steady_input,  # u*
        "holds": problem.policy.holds,
        "packet_size": problem.policy.length * plant.inputs,  # the plan's first entries are sent
        "terminal_rows": design.terminal_rows,  # where x(k + N) is among the rows
        "bounded_rows": bounded,  # the rows with a limit,
        "lower": lower[bounded] - target[bounded],  # and those limits on their errors
        "upper": upper[bounded] - target[bounded],
        "softening": problem.softening,  # the weight of their breach, where they cannot be met
        "least": least,  # the limits of the plan
        "most": most,
        # --- What the controller knows
        "state": np.zeros(states),  # x(k)
        "queue": np.zeros(plan),  # the actuator's inputs, the last applied one first
        # --- The leaves that x(k) selects
        "box": np.zeros((rows, 2, states)),  # each row's leaf, as lower < x ≤ upper
        "common_box": np.zeros((2, states)),  # a part that all of those share,
        "is_clear": False,  # and whether the rows are far from their limits in all of it
        "reach": np.zeros(states),  # scratch: how far from x(k) they stay so
        "model": np.zeros((rows, width)),  # each row's coefficients on ζ
        "gram": np.zeros((plan, width)),  # Σ rowsᵀ Q rows, for the ū part of ζ
        # --- Scratch, for working out a mode's law
        "stages": np.zeros((plan, width)),  # gram, on ω = [1, x(k), u]
        "last": np.zeros((states, width)),  # x(k + N)'s error, on ω
        "weighted": np.zeros((states, width)),  # terminal · last + cross
        "expected": np.zeros((plan, 1 + states)),  # ū under the law, on [1, x(k)]
        "plan": np.zeros(plan),  # u, the solution of every step
        # --- On a step where a limit binds. The limited values are the plan, and then those rows
        "bounds": np.hstack(
            [[least, most], np.array([lower, upper])[:, bounded] - target[bounded]]
        ),
        "free": np.zeros(plan + len(bounded)),  # the values if there were no limits
        "values": np.zeros(plan + len(bounded)),
        "count": 0,  # of the limits that bind, which are kept from one step to the next
        "active": np.zeros(room, np.int64),  # those, and room for one more
        "sides": np.zeros(room),  # 1 for an upper limit, and −1 for a lower one
        "multipliers": np.zeros(room),
        "triangle": np.zeros((room, room)),  # L in G = L D Lᵀ, with 1 / D on its diagonal
        "factored_at": -1,  # the stamp of the law that it is for
        "work": np.zeros(room),
        "bound_steps": 0,  # that were solved so,
        "softened_steps": 0,  # and with soft limits
        "compliance": 0.0,  # how far a limit on the state gives way to a multiplier of 1
        # --- The QP for DAQP, where that fails: ½ sᵀ hessian s + gradientᵀ s
        "unit": np.zeros(plan),  # u = unit · s
        "hessian": np.zeros((plan, plan)),
        "gradient": np.zeros(plan),
        # --- Its limits in DAQP's form: floor ≤ [s, normals · s] ≤ ceiling
        "normals": np.zeros((len(bounded), plan)),  # of length 1,
        "lengths": np.zeros(len(bounded)),  # from this length
        "floor": np.zeros(plan + len(bounded)),
        "ceiling": np.zeros(plan + len(bounded)),
        "is_hopeless": False,  # whether a row that no input reaches is outside its limits
    }
    return records({name: np.asarray(value)[None] for name, value in fields.items()})


def target_terms(by_mode: Tables, memory: Any) -> list[Any]:
    """Views of all that depends on the target, the last four of which a step works out anew."""
    fields = "target", "steady_input", "lower", "upper", "bounds"
    return [
        by_mode.leaves["coefficients"][..., 0],
        by_mode.modes["cross"][..., 0],
        by_mode.modes["own"][..., 0],
        *(memory[name] for name in (*fields, "box", "common_box", "model", "gram")),
    ]


@kernel
def gain(qp: Workspace, row: int, entry: int) -> float:
    """B': what one unit of this entry of ū adds to a row."""
    return qp.model[row, 1 + len(qp.state) + entry]
