"""A design laid out for compiled code.

A "row" is one predicted number: an output at one step or, with input lags, one of the last
applied inputs. Its error from the target is linear in z = [1, x(k), ν̂ u(k), …, ν̂ u(k + N − 1)].
"""

from typing import Any, NamedTuple

import numpy as np

from fadetree.mpc.design import Design
from fadetree.support.arrays import Floats, Ints
from fadetree.trees.partition import Partition


class Tables(NamedTuple):
    """What a step looks up."""

    splits: Partition
    """The trees of all the rows, one after another."""
    roots: Ints
    boxes: Floats
    """The lower and upper corner of each leaf, shape (rows, leaves, 2, states)."""
    coefficients: Floats
    """On z, shape (rows, leaves, len(z))."""
    forecasts: Floats
    terminal: Floats


def tables(design: Design) -> Tables:
    """The trees, leaves, forecasts and terminal weights of a design."""
    plant = design.plant
    partitions = [*plant.partitions, *[Partition.of()] * plant.input_lags]
    first = np.cumsum([0] + [len(partition.feature) for partition in partitions[:-1]])
    shifted = [
        p._replace(children=np.where(p.children < 0, p.children, p.children + shift))
        for p, shift in zip(partitions, first, strict=True)
    ]
    coefficients = np.pad(plant.coefficients, [(0, plant.input_lags), (0, 0), (0, 0)])
    coefficients[:, :, 0] -= _targets(design)[:, None]
    for lag in range(plant.input_lags):
        coefficients[len(plant.partitions) + lag, 0, -1 - lag] = 1
    boxes = np.zeros((*coefficients.shape[:2], 2, plant.states))
    for row, partition in enumerate(partitions):
        boxes[row, : partition.leaves] = np.stack(partition.boxes(plant.states), axis=1)
    return Tables(
        Partition.of(*map(np.concatenate, zip(*shifted, strict=True))),
        np.where([partition.leaves > 1 for partition in partitions], first, ~0),
        boxes,
        coefficients,
        design.forecasts,
        np.ascontiguousarray(design.terminal),
    )


def workspace(design: Design) -> Any:
    """The working memory of one run, as an array of one record.

    The sizes of a record's fields are part of its type. So the compiler knows the length of
    every loop, and a kernel needs one pointer for it all.
    """
    plant, problem = design.plant, design.problem
    horizon, states, target = plant.horizon, plant.states, _targets(design)
    rows, width = len(target), 1 + states + horizon
    weight = np.tile(problem.state_weights, horizon - 1)  # the last step has the terminal weight
    lower, upper = problem.bounds(horizon)
    bounded = np.flatnonzero(np.isfinite(lower)) if np.isfinite(lower).any() else np.array([0])
    limit = problem.input_limit or np.inf
    fields: dict[str, Any] = {
        # The problem.
        "target": problem.target,
        "weight": np.pad(weight, (0, rows - len(weight))),
        "input_weight": problem.input_weight,
        "input_limit": limit,
        "terminal_rows": design.terminal_rows,
        "bounded_rows": bounded,
        "lower": lower[bounded] - target[bounded],
        "upper": upper[bounded] - target[bounded],
        # The present leaves, and Σ weight · rowᵀ row over them, for the inputs' part of z.
        "box": np.zeros((rows, 2, states)),
        "model": np.zeros((rows, width)),
        "gram": np.zeros((horizon, width)),
        # The QP: minimise ½ uᵀ hessian u + gradientᵀ u.
        "state": np.zeros(states),
        "nu": np.zeros(horizon),
        "last": np.zeros((states, 1 + horizon)),
        "weighted": np.zeros((states, horizon)),
        "hessian": np.zeros((horizon, horizon)),
        "gradient": np.zeros(horizon),
        "factor": np.zeros((horizon, horizon)),
        "plan": np.zeros(horizon),
        # Its limits in DAQP's form: those of the inputs, then one for each normal.
        "normals": np.zeros((len(bounded), horizon)),
        "lengths": np.zeros(len(bounded)),
        "floor": np.full(horizon + len(bounded), -limit),
        "ceiling": np.full(horizon + len(bounded), limit),
    }
    arrays = {name: np.asarray(value) for name, value in fields.items()}
    layout = [(name, array.dtype, array.shape) for name, array in arrays.items()]
    return np.array([tuple(arrays.values())], np.dtype(layout, align=True))


def _targets(design: Design) -> Floats:
    plant = design.plant
    return np.pad(np.tile(design.problem.target, plant.horizon), (0, plant.input_lags))
