"""Stochastic MPC, one step at a time."""

import math
from typing import Any, Self

import numpy as np

from fadetree.arrays import Floats
from fadetree.compiled import entry_point
from fadetree.control.condensed import plan_freely
from fadetree.control.constrained import ConstrainedSolver
from fadetree.control.design import Design, design
from fadetree.control.observer import Observer, advance, observer, start
from fadetree.control.problem import Backend, Problem
from fadetree.control.workspace import Tables, tables, workspace
from fadetree.errors import InputError
from fadetree.link.curves import FrameCurve, frame_delivery
from fadetree.markov.model import ChannelModel
from fadetree.markov.summaries import DELIVERY
from fadetree.plant.sarx import Sarx


class Controller:
    """Solves Problem 1 at each step, knowing only the two models, y(k) and Γ(k − 1).

    `backend` is "compiled", or "cvxpy" for the slow reference that it is tested against.
    """

    def __init__(
        self, plant: Sarx, channel: ChannelModel, problem: Problem, backend: Backend = "compiled"
    ) -> None:
        self._prepare(design(plant, channel, problem)[0], backend)

    @classmethod
    def _from_design(cls, design: Design, backend: Backend = "compiled") -> Self:
        controller = cls.__new__(cls)
        controller._prepare(design, backend)
        return controller

    def _prepare(self, design: Design, backend: Backend) -> None:
        if backend not in ("compiled", "cvxpy"):
            raise InputError(f"backend must be 'compiled' or 'cvxpy', not {backend!r}.")
        self._design, self._tables, self._workspace = design, tables(design), workspace(design)
        self._blank = self._workspace.copy()
        self._plan, self._state = self._workspace["plan"][0], self._workspace["state"][0]
        self._constrained = ConstrainedSolver(self._workspace, design.problem.softening)
        self._reference = None
        if backend == "cvxpy":
            from fadetree.control.reference import ReferenceSolver  # CVXPY is slow to import

            self._reference = ReferenceSolver(design)
        channel = design.channel
        self._heeds_delivery = bool(
            len(channel.summaries.spans) or DELIVERY in channel.partition.feature
        )
        # Compile or load now, so that the first real step is as quick as the others.
        self.reset()
        self._observe_and_plan(np.array(design.problem.target), math.nan, math.nan)
        self.reset()

    @property
    def softened_steps(self) -> int:
        """On how many steps since the last reset the state limits could not be met."""
        return self._constrained.softened

    def reset(self) -> None:
        """Forget the past, to begin a new run."""
        self._workspace[:] = self._blank
        self._observer, self._started = observer(self._design), False
        self._constrained.solved = self._constrained.softened = 0

    def step(
        self, output: Any, sinr_db: float | None = None, delivered: bool | None = None
    ) -> float:
        """The input u(k) to send.

        Args:
            output: y(k).
            sinr_db: Γ(k − 1), the level of the last packet. None at the first step, or if
                there is no reading.
            delivered: whether the last packet arrived. Only a model that was learned from
                outcomes, with no curve, needs it.
        """
        output = np.array(output, float)
        if output.shape != (self._design.plant.outputs,) or not math.isfinite(sum(output.tolist())):
            raise InputError(
                f"output must be {self._design.plant.outputs} finite numbers: {output}"
            )
        self._mode, solved = self._observe_and_plan(output, *self._news(sinr_db, delivered))
        if self._reference is not None:
            self._plan[0], softened = self._reference.solve(self._state, self._mode)
            self._constrained.softened += softened
        elif not solved:
            self._constrained.solve()
        return float(self._plan[0])

    def _observe_and_plan(self, output: Floats, signal: float, delivery: float) -> tuple[int, bool]:
        started, self._started = self._started, True
        return _step(
            self._workspace, self._tables, self._observer, started, output, signal, delivery
        )

    def _news(self, sinr_db: float | None, delivered: bool | None) -> tuple[float, float]:
        """The last packet's signal and delivery, as the channel model takes them."""
        signal = math.nan if sinr_db is None else float(sinr_db)
        curve = self._design.channel.curve
        if math.isinf(signal):
            raise InputError("sinr_db must be finite, or None for no reading.")
        if not self._heeds_delivery and curve is not None:
            return signal, math.nan
        if isinstance(curve, FrameCurve):
            return signal, _frame_delivery(signal, curve.bits)
        if curve is not None:
            return signal, math.nan if math.isnan(signal) else float(curve(np.array([signal]))[0])
        if delivered is None:
            if self._started and self._heeds_delivery:
                raise InputError("This channel model has no curve, so give `delivered`.")
            return signal, math.nan
        return (signal, 1.0) if delivered else (math.nan, 0.0)


@entry_point
def _frame_delivery(sinr_db: float, bits: int) -> float:
    return frame_delivery(sinr_db, bits)


@entry_point
def _step(
    workspace: Any,
    tables: Tables,
    seen: Observer,
    started: bool,
    output: Floats,
    signal: float,
    delivery: float,
) -> tuple[int, bool]:
    qp = workspace[0]
    mode = advance(qp, seen, output, signal, delivery) if started else start(qp, seen, output)
    return mode, plan_freely(qp, tables, mode)
