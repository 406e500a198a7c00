"""Lossless runs of the plant under a wired controller, from which the models learn."""

import operator
from collections.abc import Sequence

import numpy as np
from scipy import linalg

from fadetree.plants.pendulum import Pendulum, at_rest, euler_step
from fadetree.plants.settings import Commissioning, Excitation
from fadetree.support.arrays import Floats
from fadetree.support.errors import InputError


def wired_runs(
    plant: Pendulum, wired: Commissioning, starts: Floats, set_points_m: Floats, dither_n: Floats
) -> tuple[Floats, Floats]:
    """Follow set-points, shape (runs, steps), with an LQR from `starts`, shape (runs, 4).

    Returns the outputs y(k), shape (runs, steps, 4), and the inputs u(k), shape (runs, steps).
    A single run may do without the first axis, and is then much quicker.
    """
    a, b = plant.linearised()
    cost = linalg.solve_discrete_are(
        a, b[:, None], np.diag(wired.state_weights), wired.input_weight
    )
    gain = b @ cost @ a / (wired.input_weight + b @ cost @ b)
    outputs, inputs = np.empty((*dither_n.shape, 4)), np.empty(dither_n.shape)
    output, mechanics = tuple(starts.T), plant.mechanics
    with np.errstate(all="ignore"):  # after a fall, which is refused below
        for k, (set_point, dither) in enumerate(zip(set_points_m.T, dither_n.T, strict=True)):
            position, velocity, angle, rate = outputs.T[:, k] = output
            error = position - set_point, velocity, angle - np.pi, rate
            inputs.T[k] = force = dither - sum(map(operator.mul, gain, error))
            output = euler_step(mechanics, output, force)
    if not np.all(np.abs(outputs[..., 2] - np.pi) < np.pi / 2):
        raise InputError(
            "The pendulum fell under the wired controller. Ask for smaller moves, tilts or "
            "dither (task, identification), or change the commissioning weights."
        )
    return outputs, inputs


def identification_runs(
    plant: Pendulum,
    wired: Commissioning,
    excitation: Excitation,
    steps: int,
    streams: Sequence[np.random.Generator],
) -> tuple[Floats, Floats]:
    """One run for each stream, with a random start, random set-points and dither."""
    low, high = sorted(excitation.position_range_m)
    move, tilt = excitation.max_move_m, excitation.max_start_tilt_rad
    starts, set_points, dither = [], [], []
    for rng in streams:
        places = [rng.uniform(low, high)]
        starts.append(at_rest(places[0], rng.uniform(-tilt, tilt)))
        for _ in range(0, steps, excitation.hold_steps):
            places.append(rng.uniform(max(low, places[-1] - move), min(high, places[-1] + move)))
        set_points.append(np.take(places, 1 + np.arange(steps) // excitation.hold_steps))
        dither.append(rng.normal(0, excitation.dither_n, steps))
    return wired_runs(plant, wired, np.array(starts), np.array(set_points), np.array(dither))
