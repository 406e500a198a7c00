"""The working parts of a controller, which its `step` and the compiled loops share."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from fadetree.channels.markov.summaries import DELIVERY
from fadetree.channels.radio.curves import FrameCurve, frame_delivery
from fadetree.controllers.mpc.constrained import ConstrainedSolver
from fadetree.controllers.mpc.design import Design
from fadetree.controllers.mpc.leaves import leave_all_leaves
from fadetree.controllers.mpc.observer import LastPacket, Observer, advance, new_observer, start
from fadetree.controllers.mpc.problem import Backend
from fadetree.controllers.mpc.step import make_plan
from fadetree.controllers.mpc.workspace import Program, program_of
from fadetree.support.arrays import Floats
from fadetree.support.compiled import entry_point, specialised
from fadetree.support.errors import InputError


class Planner:
    """Follows the plant and the link through one run, and solves Problem 1 at each step.

    Where x holds past inputs, it must know which were applied. Under `zero` it can tell from the
    output. With `delayed`, or under another policy, it must be told. `idle_input` is the one
    that was applied before the first step.
    """

    def __init__(
        self,
        design: Design,
        backend: Backend = "compiled",
        delayed: bool = False,
        idle_input: Any = 0.0,
    ) -> None:
        if backend not in ("compiled", "cvxpy"):
            raise InputError(f"backend must be 'compiled' or 'cvxpy', not {backend!r}.")
        plant, channel = design.plant, design.channel
        self._made_from = design, backend, delayed, idle_input
        self.design, self.program = design, program_of(design)
        self.workspace = self.program.workspace
        self.workspace["queue"] = np.resize(idle_input, plant.horizon * plant.inputs)
        self._blank, self._output = self.workspace.copy(), np.zeros(plant.outputs)
        self.plan, self.known = self.workspace["plan"][0], self.workspace["known"][0]
        self._move = self.known[1 + plant.states :][: plant.outputs * design.follows]
        self.constrained = ConstrainedSolver(self.program, plant.states)
        self.reference = None
        if backend == "cvxpy":
            from fadetree.controllers.mpc.reference import (
                ReferenceSolver,  # CVXPY is slow to import
            )

            self.reference = ReferenceSolver(design)
        self.needs_outcome = bool(plant.input_lags) and (delayed or design.problem.policy.holds)
        self.heeds_outcome = self.needs_outcome or design.problem.offset_free
        self._heeds_delivery = bool(
            len(channel.summaries.spans) or DELIVERY in channel.partition.feature
        )
        self.reset()

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy is built anew, since its parts are views of one workspace."""
        counts = self.constrained.solved, self.constrained.softened
        memory = self.workspace.copy(), self.observer.values.copy(), self._started, counts
        return type(self), self._made_from, memory

    def __setstate__(self, memory: tuple[Any, ...]) -> None:
        self.workspace[:], self.observer.values[:], self._started, counts = memory
        self.constrained.solved, self.constrained.softened = counts

    @property
    def bound_steps(self) -> int:
        """The steps of this run on which a limit was binding."""
        return int(self.workspace["bound_steps"][0]) + self.constrained.solved

    @property
    def softened_steps(self) -> int:
        """Those on which the limits on the state could not be met."""
        compiled = 0 if self.reference else int(self.workspace["softened_steps"][0])
        return compiled + self.constrained.softened

    def reset(self) -> None:
        """Forget the past, and go back to the problem's target."""
        self.workspace[:], self.program.attempts["count"] = self._blank, 0
        if self.program.trees:
            leave_all_leaves(self.program.trees)
        self.observer, self._started = new_observer(self.design), False
        self.constrained.solved = self.constrained.softened = 0

    def retarget(self, target: Floats) -> None:
        """Steer to other outputs from now on, if the design `follows`."""
        if self.design.follows:
            self._move[:] = target - self.design.problem.target

    def step(self, output: Floats, signal: float, delivered: bool | None) -> Floats:
        """The plan, which begins with u(k), from y(k) and what is known of the last packet."""
        if delivered is None and self.needs_outcome and self._started:
            raise InputError("This controller must know what was applied: give `delivered`.")
        is_told = delivered is not None and self.heeds_outcome
        acknowledged = float(bool(delivered)) if is_told else np.nan
        self._output[:] = output
        known = self.program, self.observer, self._started, self._output
        self.mode, solved = self._step(*known, *self._as_modelled(signal, delivered), acknowledged)
        self._started = True
        if self.reference is not None:
            self.plan[:], softened = self.reference.solve(self.known, self.mode)
            self.constrained.softened += softened
        elif not solved:
            self.constrained.solve()
        return self.plan

    @cached_property
    def _step(self) -> Callable[..., tuple[int, bool]]:
        known = self.program, self.observer, self._started, self._output
        return specialised(_step, *known, 0.0, 0.0, 0.0)

    def _as_modelled(self, signal: float, delivered: bool | None) -> tuple[float, float]:
        """The last packet's signal and delivery, as the channel model takes them."""
        curve = self.design.channel.curve
        if curve is None and delivered is not None:
            return (signal, 1.0) if delivered else (np.nan, 0.0)
        if not self._heeds_delivery:
            return signal, np.nan
        if isinstance(curve, FrameCurve):
            return signal, _frame_delivery(signal, curve.bits)
        if curve is not None and not np.isnan(signal):
            return signal, float(curve(np.array([signal]))[0])
        if curve is None and self._started:
            raise InputError("This channel model has no curve, so give `delivered`.")
        return signal, np.nan


@entry_point
def _frame_delivery(sinr_db: float, bits: int) -> float:
    return frame_delivery(sinr_db, bits)


@entry_point
def _step(
    program: Program,
    observer: Observer,
    started: bool,
    output: Floats,
    signal: float,
    delivery: float,
    acknowledged: float,
) -> tuple[int, bool]:
    qp = program.workspace[0]
    if started:
        mode = advance(qp, observer, output, LastPacket(signal, delivery, acknowledged))
    else:
        mode = start(qp, observer, output)
    return mode, make_plan(program, mode)
