"""Single runs of a loop with drawn noise, for what has no closed form: saturation and breaches."""

import math
from collections.abc import Callable
from typing import NamedTuple, Self

import numpy as np

from fadetree.jump.replay import Path
from fadetree.jump.system import JumpSystem
from fadetree.support.arrays import Floats
from fadetree.support.compiled import entry_point, kernel, specialised

_DIVERGED = 1e9  # times the noise of a step


class World(NamedTuple):
    """A jump system with its limits, for compiled code."""

    dynamics: Floats
    """From [z, v] to z⁺ if the packet is lost, and if it is delivered. Shape (2, z, z + v)."""
    weights: Floats
    """Of [z, v] in the stage cost, in those two cases."""
    limits: Floats
    """The lower and upper limits of x, shape (2, states)."""
    packet_limits: Floats
    """Those of v."""
    diverged: float
    """A run is given up once an entry of x is this large."""

    @classmethod
    def of(cls, system: JumpSystem, noise: Floats, limits: Floats, input_limits: Floats) -> Self:
        """From the limits of x and of one input, each of shape (2, their length)."""
        size, b = system.size, system.b_delivered
        weights = np.zeros((2, size + b.shape[1], size + b.shape[1]))
        weights[:, :size, :size] = system.q_lost, system.q_delivered
        weights[:, size:, size:] = system.charges_sent * system.r_delivered, system.r_delivered
        return cls(
            np.array([np.hstack([system.a_lost, 0 * b]), np.hstack([system.a_delivered, b])]),
            weights,
            np.array(limits, order="C"),
            np.array(np.tile(input_limits, system.policy.length), order="C"),
            _DIVERGED * math.sqrt(noise.max()),
        )


class Mission(NamedTuple):
    """One run from rest."""

    path: Path
    first: int
    """Where on the path it begins. At the end of the path it goes on from the beginning."""
    noise: Floats
    """w, shape (steps, states)."""
    uniform: Floats
    """A packet arrives if its draw is below its chance."""
    ends_at_breach: bool
    """If so, the run only tells whether a limit was left, and its cost is not counted."""


Runner = Callable[[Mission], float]
"""Gives a mission's total cost. It is infinite if the run diverged, or ended at a breach."""


def draw_mission(
    path: Path, first: int, steps: int, root: Floats, rng: np.random.Generator, ends_at_breach: bool
) -> Mission:
    """A mission whose noise has the covariance root @ root.T."""
    noise = rng.standard_normal((steps, root.shape[1])) @ root.T
    return Mission(path, int(first), noise, rng.random(steps), ends_at_breach)


def noise_root(noise: Floats) -> Floats:
    """A factor of W with as few columns as its rank."""
    unit = np.sqrt(np.diag(noise))
    unit[unit == 0] = 1
    values, vectors = np.linalg.eigh(noise / np.outer(unit, unit))
    return (unit[:, None] * vectors * np.sqrt(values.clip(min=0)))[:, values > 1e-12]


def blank_mission(world: World) -> Mission:
    """A mission of no steps, from which compiled code learns the types."""
    path = Path(np.zeros(1, np.int64), np.ones(1))
    return Mission(path, 0, np.zeros((0, world.limits.shape[1])), np.zeros(0), False)


def gain_runner(world: World, gains: Floats) -> Runner:
    """Runs v = −K_i z, cut to the input limits."""
    gains, scratch = np.array(gains, order="C"), np.zeros((2, world.dynamics.shape[2]))
    run = specialised(_run_gains, world, gains, blank_mission(world), scratch)
    return lambda mission: run(world, gains, mission, scratch)


@kernel
def take_step(world: World, mission: Mission, k: int, now: Floats, following: Floats) -> float:
    """From [z, v] in `now` to z⁺ in `following`. Returns the cost, or infinity to end the run."""
    place = (mission.first + k) % len(mission.path.modes)
    outcome = int(mission.uniform[k] < mission.path.delivery[place])
    cost = 0.0
    if not mission.ends_at_breach:
        for s in range(len(now)):
            for t in range(len(now)):
                cost += now[s] * world.weights[outcome, s, t] * now[t]
    for s in range(world.dynamics.shape[1]):
        value = 0.0
        for t in range(len(now)):
            value += world.dynamics[outcome, s, t] * now[t]
        following[s] = value
    for s in range(world.limits.shape[1]):
        following[s] += mission.noise[k, s]
        inside = world.limits[0, s] <= following[s] <= world.limits[1, s]
        if (mission.ends_at_breach and not inside) or not abs(following[s]) < world.diverged:
            return np.inf
    return cost


@entry_point
def _run_gains(world: World, gains: Floats, mission: Mission, scratch: Floats) -> float:
    now, following, total, size = scratch[0], scratch[1], 0.0, gains.shape[2]
    now[:] = 0
    for k in range(len(mission.uniform)):
        mode = mission.path.modes[(mission.first + k) % len(mission.path.modes)]
        for a in range(gains.shape[1]):
            command = 0.0
            for s in range(size):
                command -= gains[mode, a, s] * now[s]
            now[size + a] = min(max(command, world.packet_limits[0, a]), world.packet_limits[1, a])
        total += take_step(world, mission, k, now, following)
        if total == np.inf:
            break
        now, following = following, now
    return total
