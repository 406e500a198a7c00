"""A controller, the true link and the true pendulum, run together."""

import math
from typing import Any, NamedTuple

import numpy as np

from fadetree.channels.radio.curves import FrameCurve, delivery_table, tabulated_delivery
from fadetree.channels.radio.link import Fading, Link, sinr_at
from fadetree.controllers.mpc.condensed import make_plan
from fadetree.controllers.mpc.constrained import SOLVED
from fadetree.controllers.mpc.observer import LastPacket, Observer, actuate, advance, start
from fadetree.controllers.mpc.planner import Planner
from fadetree.controllers.mpc.workspace import Tables, Workspace
from fadetree.plants.pendulum import Mechanics, Pendulum, euler_step
from fadetree.support.arrays import Flags, Floats
from fadetree.support.compiled import entry_point, kernel


class History(NamedTuple):
    """What happened at each step of a run. `outputs` has one more row, for the end."""

    outputs: Floats
    inputs: Floats
    """The commanded u(k), which is the first input of its packet."""
    sinr_db: Floats
    delivery: Floats
    delivered: Flags
    cost: Floats
    """Σ eᵀQe + Ru², up to and with each step."""


class _World(NamedTuple):
    """The true plant and link, for compiled code."""

    mechanics: Mechanics
    fall_angle_rad: float
    offset_m: float
    min_distance_m: float
    delivery_table: Floats
    input_weight: float


class _News(NamedTuple):
    """What the controller makes of a packet."""

    has_curve: bool
    delivery_table: Floats
    """Of its channel model's curve, if it has one."""
    is_acknowledged: bool


class ClosedLoop:
    """Runs the loop in compiled code where the planner allows it, and else in Python.

    The link's frames may be longer than the channel model takes them to be.
    """

    def __init__(
        self, plant: Pendulum, link: Link, planner: Planner, fall_angle_rad: float
    ) -> None:
        self._plant, self._link, self._planner = plant, link, planner
        self._world = _World(
            plant.mechanics,
            fall_angle_rad,
            link.offset_m,
            link.min_distance_m,
            delivery_table(link.frame_bits),
            float(planner.design.problem.r(1)[0, 0]),
        )
        curve = planner.design.channel.curve
        modelled = delivery_table(curve.bits if isinstance(curve, FrameCurve) else link.frame_bits)
        self._news = _News(curve is not None, modelled, planner.needs_outcome)
        self._compiles = planner.reference is None and isinstance(curve, FrameCurve | None)

    def run(
        self,
        first_output: Floats,
        fading: Fading,
        disturbance_n: Floats | None = None,
        compiled: bool = True,
    ) -> History:
        """One run, with a force on the cart at each step. It stops early if the pendulum falls."""
        planner, steps = self._planner, len(fading.luck)
        planner.reset()
        inputs, sinr_db, chance, cost = np.empty((4, steps))
        history = History(
            np.empty((steps + 1, 4)), inputs, sinr_db, chance, np.empty(steps, bool), cost
        )
        history.outputs[0] = first_output
        disturbance_n = np.zeros(steps) if disturbance_n is None else disturbance_n
        if compiled and self._compiles:
            steps = _run(
                planner.workspace,
                planner.tables,
                planner.observer,
                planner.constrained.callback,
                self._news,
                self._world,
                fading,
                disturbance_n,
                np.zeros_like(planner.plan),
                history,
            )
            planner.constrained.raise_if(steps < 0)
        else:
            steps = self._run_in_python(fading, disturbance_n, history)
            stages = history.outputs[1 : steps + 1], history.inputs[:steps]
            np.cumsum(planner.design.problem.stage_costs(*stages), out=cost[:steps])
        return History._make(
            [history.outputs[: steps + 1], *(part[:steps] for part in history[1:])]
        )

    def has_fallen(self, output: Floats) -> bool:
        """Whether a run that ended on this output fell."""
        return not abs(output[2] - math.pi) <= self._world.fall_angle_rad

    def _run_in_python(self, fading: Fading, disturbance_n: Floats, history: History) -> int:
        output, sinr_db, delivered = history.outputs[0], math.nan, None
        policy, queue = self._planner.design.problem.policy, [0.0]
        for k, (level_db, uniform) in enumerate(zip(*fading, strict=True)):
            packet = self._planner.step(output, sinr_db, delivered)[: policy.length].tolist()
            history.inputs[k] = packet[0]
            history.sinr_db[k] = sinr_db = self._link.sinr_db(level_db, output[0])
            history.delivery[k] = self._link.curve(sinr_db)
            history.delivered[k] = delivered = uniform < history.delivery[k]
            queue = packet if delivered else (queue[1:] or queue) if policy.holds else [0.0]
            history.outputs[k + 1] = output = self._plant.step(output, queue[0] + disturbance_n[k])
            if self.has_fallen(output):
                return k + 1
        return len(fading.luck)


@entry_point
def _run(
    workspace: Any,
    tables: Tables,
    observer: Observer,
    solve_constrained: Any,
    news: _News,
    world: _World,
    fading: Fading,
    disturbance_n: Floats,
    queue: Floats,
    history: History,
) -> int:
    """The twin of `_run_in_python`. Returns the number of steps, or −1 if the solver failed."""
    qp, cost = workspace[0], 0.0
    mode = start(qp, observer, history.outputs[0])
    for k in range(len(fading.luck)):
        output, following = history.outputs[k], history.outputs[k + 1]
        if not make_plan(qp, tables, mode) and solve_constrained() != SOLVED:
            return -1
        history.inputs[k] = qp.plan[0]
        signal = sinr_at(fading.level_db[k], output[0], world.offset_m, world.min_distance_m)
        history.sinr_db[k] = signal
        history.delivery[k] = delivery = tabulated_delivery(world.delivery_table, signal)
        history.delivered[k] = delivered = fading.luck[k] < delivery
        actuate(qp, queue, delivered)
        for i, value in enumerate(euler_step(world.mechanics, output, queue[0] + disturbance_n[k])):
            following[i] = value
        cost += _weighted_error(qp, following) + world.input_weight * qp.plan[0] ** 2
        history.cost[k] = cost
        if not abs(following[2] - math.pi) <= world.fall_angle_rad:
            return k + 1
        if news.has_curve:
            delivery = tabulated_delivery(news.delivery_table, signal)
        else:
            signal, delivery = (signal, 1.0) if delivered else (np.nan, 0.0)
        outcome = (1.0 if delivered else 0.0) if news.is_acknowledged else np.nan
        mode = advance(qp, observer, following, LastPacket(signal, delivery, outcome))
    return len(fading.luck)


@kernel
def _weighted_error(qp: Workspace, output: Floats) -> float:
    """eᵀQe, with e = y − y* the output's error from the target."""
    total = 0.0
    for i in range(len(qp.target)):
        for j in range(len(qp.target)):
            total += (output[i] - qp.target[i]) * qp.state_weight[i, j] * (output[j] - qp.target[j])
    return total
