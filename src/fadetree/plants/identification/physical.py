"""A fitted plant in seconds and in real units, as a loop takes it."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from fadetree.plants.identification.plant import FittedPlant
from fadetree.support.arrays import Floats

Function = Callable[[float, Floats, Floats, Any], Floats]
_NEWTON_STEPS = 200


class Rest(NamedTuple):
    """A steady state, and the plant's A, B and C there."""

    inputs: Floats
    outputs: Floats
    states: Floats
    a: Floats
    b: Floats
    c: Floats


def functions_of(plant: FittedPlant) -> tuple[Function, Function]:
    """dx/dt and y, as functions of (t, x, u, params) that the simulation can compile."""
    a, b, f, c, y0, _, _, _, changes, thresholds, log_widths = plant.model
    features, children, bounds = plant.shape
    input_centres, input_spreads, output_centres, output_spreads = plant.scales
    rates, splits, period_s = np.column_stack([a, b, f]), len(children), plant.period_s
    sharpness, n = np.exp(-log_widths), len(a)

    def motion(t: float, x: Floats, u: Floats, params: Any) -> Floats:
        point = np.concatenate((x, (u - input_centres) / input_spreads, np.ones(1)))
        rate, reach = rates @ point, np.ones(splits + 1)
        for split in range(splits):
            side = np.tanh((features[split] @ point[:-1] - thresholds[split]) * sharpness[split])
            for child in range(2):
                if children[split, child] >= 0:
                    reach[children[split, child]] = reach[split] * (1 + (2 * child - 1) * side) / 2
            for state in range(n):
                rate[state] += reach[split] * side * (changes[split, state] @ point)
        return rate / period_s

    def measure(t: float, x: Floats, u: Floats, params: Any) -> Floats:
        return output_centres + output_spreads * np.clip(c @ x + y0, bounds[0], bounds[1])

    return motion, measure


def rest_of(
    plant: FittedPlant, inputs: Floats | None = None, outputs: Floats | None = None
) -> Rest:
    """With these inputs, these outputs or both, as nearly as it can. By default it is near the
    middle of the runs, or at the start of a step test.
    """
    motion, scales, model = functions_of(plant)[0], plant.scales, plant.model
    n, m = model.b.shape
    on_outputs = np.pad(model.c, [(0, 0), (0, m)])
    wanted_u, wanted_y = np.zeros(m), model.c @ model.starts[0]
    if inputs is not None:
        wanted_u = (inputs - scales.input_centres) / scales.input_spreads
    if outputs is not None:
        wanted_y = (outputs - scales.output_centres) / scales.output_spreads - model.y0
    weights = [1.0 if wanted is None else 1e4 for wanted in (inputs, outputs)]

    def rate(point: Floats) -> Floats:
        return motion(0, point[:n], scales.input_centres + scales.input_spreads * point[n:], None)

    def slopes(point: Floats) -> Floats:
        changes = [rate(point + step) - rate(point - step) for step in 1e-5 * np.eye(n + m)]
        return np.transpose(changes) / 2e-5

    point = np.append(model.starts[0], wanted_u)
    misses = np.vstack([weights[0] * np.eye(n + m)[n:], weights[1] * on_outputs])
    for _ in range(_NEWTON_STEPS):  # to the nearest point on the linearised steady states
        jacobian = slopes(point)
        steady = point - np.linalg.lstsq(jacobian, rate(point), rcond=None)[0]
        along = np.linalg.svd(jacobian)[2][n:].T
        aims = np.append(weights[0] * wanted_u, weights[1] * wanted_y) - misses @ steady
        step = steady + along @ np.linalg.lstsq(misses @ along, aims, rcond=None)[0] - point
        damping = 1 if plant.leaves == 1 else min(0.5, 0.3 / (np.abs(step).max() + 1e-300))
        point = point + step * damping
        if np.abs(step).max() < 1e-9:
            break
    a, b = np.split(slopes(point), [n], axis=1)
    real_y = scales.output_centres + scales.output_spreads * (on_outputs @ point + model.y0)
    real_u = scales.input_centres + scales.input_spreads * point[n:]
    real_c = scales.output_spreads[:, None] * model.c
    return Rest(real_u, real_y, point[:n], a, b / scales.input_spreads, real_c)
