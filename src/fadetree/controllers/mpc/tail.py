"""The steps after the horizon, in which the formulation `exact` must keep the limits too.

From step k + N on, the plan is the LQR with a correction that fades at several rates:

    u(k + N + t) = u* − K (x − x*) + Σ_i ρ_i^t θ_i

The θ_i are further variables of the QP. One step later, the rest of such a plan is again such a
plan, so limits that could be kept still can be. The slowest correction is all but constant. It
stands for another rest than the target, as the artificial reference of Limon et al. (2008) does.

For any correction c(t), the cost-to-go is the LQR's plus Σ_t cᵀWc, with W = R + BᵀXB.
"""

from typing import NamedTuple

import numpy as np

from fadetree.controllers.mpc.design import Design
from fadetree.support.arrays import Floats, Ints

_FADING = 6  # corrections, besides the one that is nearly constant
_SLOW, _NEARLY_CONSTANT = 16.0, 200.0  # the last but one over the LQR's, and the last over that
_FADED = 6.0  # time constants of the last but one, until which the limits are checked
_CURVATURE = 2e-3  # of a signal's response, which may be missed between two checks
_CHECKS = (96, 192, 384)  # it has one of these numbers, since each needs its own compiled code
_MARGIN = 0.02  # at the last check. It grows from 0, so that a miss is mended before it comes


class Tail(NamedTuple):
    """The limited signals at the steps that are checked, each as a row of these matrices."""

    signals: Ints
    """Which of [u, y] each is."""
    on_known: Floats
    """On κ."""
    on_error: Floats
    """On x(k + N) − x*."""
    on_corrections: Floats
    """On θ, in a basis in which the corrections cost θᵀθ."""


def tail_of(design: Design) -> Tail:
    """It has no rows for the paper's formulation, or if there is no limit."""
    plant, problem, (one, *_) = design.plant, design.problem, design.known
    bounds = np.hstack([problem.input_bounds(plant.inputs), problem.lasting_bounds])
    limited = np.flatnonzero(np.isfinite(bounds).any(axis=0) & design.is_exact)
    if not len(limited):
        return Tail(limited, one[:0], np.zeros((0, plant.states)), np.zeros((0, 0)))

    time_constants = _time_constants(design)
    motion, output, units = _system(design, np.exp(-1 / time_constants))
    steps, rows = _checks(motion, output[limited], units, _FADED * time_constants[-2])
    margins = _MARGIN * np.log1p(steps) / np.log1p(steps[-1])
    rows = rows + margins[:, None, None] * (rows - rows[-1])  # away from where it comes to rest

    on_error, on_corrections, on_drift = np.split(
        rows.reshape(-1, len(motion)), [plant.states, len(motion) - plant.outputs], axis=1
    )
    (y, u), signals = design.rest, np.tile(limited, len(steps))
    on_rest = np.vstack([np.eye(one.size), u])
    on_rest[1 : 1 + plant.states] = design.resting_state
    drift = design.next_output @ on_rest - y  # 0, unless the target is no rest of the model
    sums = -1 / np.expm1(-np.add.outer(1 / time_constants, 1 / time_constants))  # Σ_t (ρ_i ρ_j)^t
    root = np.linalg.cholesky(np.kron(sums, design.correction_weight))
    on_known = np.vstack([u, y])[signals] + on_drift @ drift
    return Tail(signals, on_known, on_error, np.linalg.solve(root, on_corrections.T).T)


def _time_constants(design: Design) -> Floats:
    """In steps, from half the horizon to far beyond the LQR's own."""
    first = max(design.plant.horizon / 2, 1)
    fading = np.geomspace(first, _SLOW * max(design.time_constant, 4 * first), _FADING)
    return np.append(fading, _NEARLY_CONSTANT * fading[-1])


def _system(design: Design, rates: Floats) -> tuple[Floats, Floats, Floats]:
    """Φ and C of ξ⁺ = Φ ξ and [u − u*, y⁺ − y*] = C ξ, with ξ = [x − x*, θ, the model's drift].

    The third has an amount of each entry of ξ that costs about 1.
    """
    plant, (a, b) = design.plant, design.linearised
    sizes = plant.states, len(rates) * plant.inputs, plant.outputs
    error, corrections, drift = np.split(np.eye(sum(sizes)), np.cumsum(sizes)[:2])
    u = np.tile(np.eye(plant.inputs), len(rates)) @ corrections - design.feedback @ error
    following = a @ error + b @ u + np.eye(plant.states, plant.outputs) @ drift
    motion = np.vstack([following, np.repeat(rates, plant.inputs)[:, None] * corrections, drift])
    weights = np.append(
        np.diag(design.terminal[0]), np.tile(np.diag(design.correction_weight), len(rates))
    )
    units = np.pad(np.where(weights > 0, weights, np.inf) ** -0.5, (0, plant.outputs))
    return motion, np.vstack([u, following[: plant.outputs]]), units


def _checks(motion: Floats, output: Floats, units: Floats, end: float) -> tuple[Floats, Floats]:
    """The steps t that are checked, and C Φᵗ for each, shape (steps, signals, len(ξ)).

    The gap between two doubles whenever a straight line would do for the step between them.
    """
    curvature = _CURVATURE
    while True:
        steps, rows, gap, leap = [0], [output], 1, motion
        largest = np.zeros(len(output))
        while steps[-1] < end and len(steps) < _CHECKS[-1]:
            middle = rows[-1] @ leap
            bend = np.linalg.norm(((rows[-1] + middle @ leap) / 2 - middle) * units, axis=1)
            largest = np.maximum(largest, np.linalg.norm(middle * units, axis=1))
            if 4 * gap <= steps[-1] and np.all(bend <= curvature * largest):
                gap, leap = 2 * gap, leap @ leap
            steps.append(steps[-1] + gap)
            rows.append(rows[-1] @ leap)
        if steps[-1] >= end:
            count = min(count for count in _CHECKS if count >= len(steps))
            kept = np.linspace(0, len(steps) - 1, count).round().astype(int)  # some of them twice
            return np.array(steps)[kept], np.array(rows)[kept]
        curvature *= 4  # for a loop that rings for very long
