"""A controller, the true link and the true pendulum, run together."""

import ctypes
import math
from typing import Any, NamedTuple

import numpy as np

from fadetree.link.curves import frame_delivery
from fadetree.link.radio import Fading, Link, sinr_at
from fadetree.mpc.condensed import plan_freely
from fadetree.mpc.observer import Observer, advance, start
from fadetree.mpc.planner import Planner
from fadetree.mpc.workspace import Tables
from fadetree.plant.pendulum import Mechanics, Pendulum, euler_step
from fadetree.support.arrays import Flags, Floats
from fadetree.support.compiled import entry_point

_CALLBACK = ctypes.CFUNCTYPE(ctypes.c_int)
_SOLVED = 0x5017ED  # a callback that raises returns rubbish, which must not pass for this


class History(NamedTuple):
    """What happened at each step of a run. `outputs` has one more row, for the end."""

    outputs: Floats
    inputs: Floats
    sinr_db: Floats
    delivery: Floats
    delivered: Flags


class ClosedLoop:
    """Runs the loop in compiled code where the planner allows it, and else in Python."""

    def __init__(
        self, plant: Pendulum, link: Link, planner: Planner, fall_angle_rad: float
    ) -> None:
        self._plant, self._link, self._planner = plant, link, planner
        self._fall_angle_rad = fall_angle_rad
        self._curve = planner.design.channel.curve
        self._callback = _CALLBACK(self._solve_constrained)
        self._failure: BaseException | None = None

    def run(self, first_output: Floats, fading: Fading, compiled: bool = True) -> History:
        """One run. It stops early if the pendulum falls."""
        planner, steps = self._planner, len(fading.luck)
        planner.reset()
        inputs, sinr_db, chance = np.empty((3, steps))
        history = History(np.empty((steps + 1, 4)), inputs, sinr_db, chance, np.empty(steps, bool))
        history.outputs[0] = first_output
        if compiled and planner.reference is None and self._curve in (None, self._link.curve):
            steps = self._run_compiled(fading, history)
        else:
            steps = self._run_in_python(fading, history)
        return History._make(
            [history.outputs[: steps + 1], *(part[:steps] for part in history[1:])]
        )

    def has_fallen(self, output: Floats) -> bool:
        """Whether a run that ended on this output fell."""
        return not abs(output[2] - math.pi) <= self._fall_angle_rad

    def _run_in_python(self, fading: Fading, history: History) -> int:
        output, sinr_db, delivered = history.outputs[0], math.nan, None
        for k, (level_db, luck) in enumerate(zip(*fading, strict=True)):
            history.inputs[k] = command = self._planner.step(output, sinr_db, delivered)
            history.sinr_db[k] = sinr_db = self._link.sinr_db(level_db, output[0])
            history.delivery[k] = self._link.curve(sinr_db)
            history.delivered[k] = delivered = luck < history.delivery[k]
            history.outputs[k + 1] = output = self._plant.step(output, command * delivered)
            if self.has_fallen(output):
                return k + 1
        return len(fading.luck)

    def _run_compiled(self, fading: Fading, history: History) -> int:
        planner, link = self._planner, self._link
        steps = _run(
            planner.workspace,
            planner.tables,
            planner.observer,
            self._callback,
            self._curve is None,
            self._plant.mechanics,
            (link.offset_m, link.min_distance_m, link.frame_bits),
            self._fall_angle_rad,
            fading,
            history,
        )
        if steps < 0:
            raise self._failure or KeyboardInterrupt
        return steps

    def _solve_constrained(self) -> int:
        try:
            self._planner.constrained.solve()
        except BaseException as failure:  # it cannot pass through compiled code
            self._failure = failure
            return 0
        return _SOLVED


@entry_point
def _run(
    workspace: Any,
    tables: Tables,
    seen: Observer,
    solve_constrained: Any,
    by_outcome: bool,
    mechanics: Mechanics,
    link: tuple[float, float, int],
    fall_angle_rad: float,
    fading: Fading,
    history: History,
) -> int:
    """The twin of `_run_in_python`. Returns the number of steps, or −1 if the solver failed."""
    qp, (offset_m, min_distance_m, frame_bits) = workspace[0], link
    mode = start(qp, seen, history.outputs[0])
    for k in range(len(fading.luck)):
        output, following = history.outputs[k], history.outputs[k + 1]
        if not plan_freely(qp, tables, mode) and solve_constrained() != _SOLVED:
            return -1
        history.inputs[k] = command = qp.plan[0]
        history.sinr_db[k] = signal = sinr_at(
            fading.level_db[k], output[0], offset_m, min_distance_m
        )
        history.delivery[k] = delivery = frame_delivery(signal, frame_bits)
        history.delivered[k] = delivered = fading.luck[k] < delivery
        for i, value in enumerate(euler_step(mechanics, output, command * delivered)):
            following[i] = value
        if not abs(following[2] - math.pi) <= fall_angle_rad:
            return k + 1
        if by_outcome:
            signal, delivery = (signal, 1.0) if delivered else (np.nan, 0.0)
        mode = advance(qp, seen, following, signal, delivery)
    return len(fading.luck)
