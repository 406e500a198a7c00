"""How many Runge–Kutta steps a period of a plant in Python needs.

From each state that a mission met, a period is integrated with the steps at hand and with half as
long ones. Whole missions are not compared, as a quantiser or a fall would part them at any step.
"""

import numpy as np

from fadetree.loops.loop import Loop
from fadetree.simulation.plant import Plant, flow_each
from fadetree.support.arrays import Floats
from fadetree.support.errors import CannotSimulate
from fadetree.support.words import rounded
from fadetree.user_code.function import hushed

MOST_SUBSTEPS = 1024
_TOLERANCE = 2e-5  # the RMS difference after one period, over the state's range in the mission
_ROUGH, _ENOUGH_IF_ROUGH = 1e-3, 32  # a jump, such as dry friction, converges only slowly
_MOST_POINTS = 400
_STABLE = 2.7  # the longest stable step, times the fastest pole


def enough_substeps(loop: Loop, plant: Plant, track: Floats, until_s: float) -> int:
    """The plant's present number of steps or twice as many, going by a run before that time.

    Each row of `track` has the time, y, x, r and the input that acted until then.
    A track with too long a step may be nonsense, so no more than that is concluded from it.
    """
    (p, n), count = loop.c.shape, plant.substeps
    if not len(track := track[~(track[:, 0] >= until_s) | (track[:, 0] == 0)]):
        return count
    states = track[:, 1 + p : 1 + p + n]
    inputs = np.vstack([track[1:], track[-1:]])[:, 1 + 2 * p + n :]  # as they were to act
    speeds = np.abs(np.diff(states, axis=0, append=states[-1:])) / (np.ptp(states, axis=0) + 1e-300)
    fastest = np.argsort(-speeds.max(axis=1), kind="stable")[: _MOST_POINTS // 2]
    evenly = np.linspace(0, len(track) - 1, _MOST_POINTS // 2).astype(int)
    points: list[Floats] = [
        series[np.union1d(fastest, evenly)] for series in (track[:, 0], states, inputs)
    ]

    coarse, fine = (_after_a_period(plant, substeps, *points) for substeps in (count, 2 * count))
    failed = np.flatnonzero(~(np.isfinite(coarse) & np.isfinite(fine)).all(axis=1))[:1]
    is_enough = not (
        len(failed) and _is_the_step_s_fault(loop, plant, *(series[failed] for series in points))
    )
    if is_enough and (sound := failed[0] if len(failed) else len(fine)):
        ranges = np.ptp(np.vstack([points[1][:sound], fine[:sound]]), axis=0)
        ranges += 1e-9 * np.abs(fine[:sound] + loop.rest.states).max(axis=0) + 1e-12
        with np.errstate(all="ignore"):
            error = np.sqrt(np.mean(((coarse - fine)[:sound] / ranges) ** 2, axis=0)).max()
        is_enough = error <= (_ROUGH if count >= _ENOUGH_IF_ROUGH else _TOLERANCE)
    if not is_enough and count >= MOST_SUBSTEPS:
        raise _too_stiff(loop)
    return count if is_enough else 2 * count


def _is_the_step_s_fault(loop: Loop, plant: Plant, time: Floats, state: Floats, u: Floats) -> bool:
    """Whether short steps mend the motion from a point where it fails, or it is stiff there."""
    step_s = loop.plant.period_s / MOST_SUBSTEPS
    if np.isfinite(_after_a_period(plant, 2 * MOST_SUBSTEPS, time, state, u)).all():
        return True
    assert loop.dynamics
    there = loop.rest._replace(states=loop.rest.states + state[0], inputs=loop.rest.inputs + u[0])
    timing = {"time": "continuous", "period_s": step_s}
    poles = np.linalg.eigvals(loop.dynamics.linearised(there, loop.parameters.values, timing)[0].A)
    return bool(np.abs(poles[poles.real <= 0]).max(initial=0) * step_s > _STABLE)


def _after_a_period(
    plant: Plant, substeps: int, times: Floats, states: Floats, inputs: Floats
) -> Floats:
    states, plant = np.array(states, order="C"), plant._replace(substeps=substeps)
    with hushed(), np.errstate(all="ignore"):
        flow_each(plant, times, states, np.array(inputs, order="C"), np.zeros((3, states.shape[1])))
    return states


def _too_stiff(loop: Loop) -> CannotSimulate:
    assert loop.dynamics
    motion, step_s = loop.dynamics.motion, loop.plant.period_s / MOST_SUBSTEPS
    return CannotSimulate(
        f"{motion.place}: the plant `{motion.name}` is too stiff to simulate. Even at "
        f"{rounded(step_s)} s, which is {MOST_SUBSTEPS:,} steps a period, halving the step changes "
        "its motion. Take its fastest parts as instant, and smooth any jump in it."
    )
