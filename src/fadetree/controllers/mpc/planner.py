"""The working parts of a controller, which its `step` and the compiled loops share."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from fadetree.channels.markov.summaries import DELIVERY
from fadetree.channels.radio.curves import FrameCurve, frame_delivery
from fadetree.controllers.mpc.condensed import make_plan
from fadetree.controllers.mpc.constrained import ConstrainedSolver
from fadetree.controllers.mpc.design import Design
from fadetree.controllers.mpc.observer import LastPacket, Observer, advance, new_observer, start
from fadetree.controllers.mpc.problem import Backend
from fadetree.controllers.mpc.workspace import Tables, tables, target_terms, workspace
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
        self.design, self.tables, self.workspace = design, tables(design), workspace(design)
        self.workspace["queue"] = np.resize(idle_input, plant.horizon * plant.inputs)
        self._target, self._by_target = design.problem.target, dict[tuple[float, ...], Any]()
        self._blank, self._output = self.workspace.copy(), np.zeros(plant.outputs)
        self.plan, self.state = self.workspace["plan"][0], self.workspace["state"][0]
        self.constrained = ConstrainedSolver(self.workspace)
        self.reference = None
        if backend == "cvxpy":
            from fadetree.controllers.mpc.reference import (
                ReferenceSolver,  # CVXPY is slow to import
            )

            self.reference = ReferenceSolver(design)
        self.needs_outcome = bool(plant.input_lags) and (delayed or design.problem.policy.holds)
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
        self.workspace["factored_at"] = -1  # the tables count their leaves anew
        self.constrained.solved, self.constrained.softened = counts

    @property
    def bound_steps(self) -> int:
        """The steps of this run on which a limit was binding."""
        return int(self.workspace["bound_steps"][0]) + self.constrained.solved

    @property
    def softened_steps(self) -> int:
        """Those on which the limits on the state could not be met."""
        own = 0 if self.reference else int(self.workspace["softened_steps"][0])
        return own + self.constrained.softened

    def reset(self) -> None:
        """Forget the past."""
        self.retarget(self.design.problem.target)
        self.workspace[:] = self._blank
        self.observer, self._started = new_observer(self.design), False
        self.constrained.solved = self.constrained.softened = 0

    def retarget(self, target: Any) -> None:
        """Steer to other outputs from now on. The terminal weights stay those of the design."""
        if (target := tuple(map(float, target))) == self._target:
            return
        if target not in self._by_target:
            problem = self.design.problem.model_copy(update={"target": target})
            moved = replace(self.design, problem=problem)
            terms = target_terms(tables(moved), workspace(moved))
            reference = self.reference and type(self.reference)(moved)
            self._by_target[target] = [term.copy() for term in terms], reference
        (terms, self.reference), self._target = self._by_target[target], target
        for term, value in zip(target_terms(self.tables, self.workspace), terms, strict=True):
            term[...] = value

    def step(self, output: Floats, signal: float, delivered: bool | None) -> Floats:
        """The plan, which begins with u(k), from y(k) and what is known of the last packet."""
        acknowledged = np.nan
        if self.needs_outcome and self._started:
            if delivered is None:
                raise InputError("This controller must know what was applied: give `delivered`.")
            acknowledged = float(bool(delivered))
        self._output[:] = output
        known = self.workspace, self.tables, self.observer, self._started, self._output
        self.mode, solved = self._step(*known, *self._as_modelled(signal, delivered), acknowledged)
        self._started = True
        if self.reference is not None:
            self.plan[:], softened = self.reference.solve(self.state, self.mode)
            self.constrained.softened += softened
        elif not solved:
            self.constrained.solve()
        return self.plan

    @cached_property
    def _step(self) -> Callable[..., tuple[int, bool]]:
        known = self.workspace, self.tables, self.observer, self._started, self._output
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
    workspace: Any,
    tables: Tables,
    observer: Observer,
    started: bool,
    output: Floats,
    signal: float,
    delivery: float,
    acknowledged: float,
) -> tuple[int, bool]:
    qp = workspace[0]
    if started:
        mode = advance(qp, observer, output, LastPacket(signal, delivery, acknowledged))
    else:
        mode = start(qp, observer, output)
    return mode, make_plan(qp, tables, mode)
