"""Stochastic MPC, for a loop of your own."""

import logging
import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from fadetree.channels.markov.model import ChannelModel
from fadetree.channels.markov.summaries import SIGNAL
from fadetree.channels.markov.tracked import TrackedModel
from fadetree.controllers.mpc.design import Design
from fadetree.controllers.mpc.planner import Planner
from fadetree.controllers.mpc.problem import Backend, Problem
from fadetree.controllers.mpc.stability import linear_law, own_radius
from fadetree.controllers.mpc.target import obstacles
from fadetree.controllers.mpc.terminal_cost import design
from fadetree.plants.linear import LinearPlant
from fadetree.plants.sarx import Sarx
from fadetree.support.arrays import Floats
from fadetree.support.errors import InputError

HORIZON = 10
_OFFSET = 0.02  # of the target. A steady error beyond this is worth a warning

log = logging.getLogger(__name__)


class Controller:
    """Solves the paper's Problem 1 at each step, knowing only the two models, y(k) and Γ(k − 1).

    Args:
        plant: a `LinearPlant`, whose output is its state, or a model from `fit_sarx`.
        channel: a model of the link. Its context, if it has any, is the plant's output. It may
            be a model of your own, with `transition`, `delivery` and `tracker()`.
        problem: the target, weights, limits and the actuator's policy.
        backend: "compiled", or "cvxpy" for the slow reference that it is tested against.

    Attributes:
        setpoint: y*, which you may change at any step. At first it is the problem's target.
        radius: the mean-square spectral radius near the target, under its own models. At 1 or
            more it is not stable, and logs a warning.

    >>> from fadetree import LinearPlant, Problem, lossless_chain
    >>> tank = LinearPlant(0.9, 0.5, time="discrete", period_s=1)
    >>> problem = Problem(target=[2], state_weights=[1], input_weight=0.1)
    >>> Controller(tank, lossless_chain(), problem).step([2]).round(6)  # the steady input
    array([0.4])
    """

    def __init__(
        self,
        plant: Sarx | LinearPlant,
        channel: ChannelModel | Any,
        problem: Problem,
        backend: Backend = "compiled",
    ) -> None:
        if hasattr(plant, "dt"):  # a state-space object
            plant = LinearPlant(plant)
        linear = isinstance(plant, LinearPlant)
        model = _as_sarx(plant, problem)
        self._tracked: TrackedModel | None = None
        self._last_output: Any = None
        if not isinstance(channel, ChannelModel):
            self._tracked = TrackedModel(channel, model.outputs)
            channel = self._tracked.chain
        if len(channel.context_names) not in (0, model.outputs):
            raise InputError(
                "A controller's channel model takes the plant's outputs or no context."
            )
        if problem.steady_input is None and (linear or model.inputs > 1):
            problem = problem.model_copy(update={"steady_input": "auto"})
        posed = replace(design(model, channel, problem)[0], follows=True)
        self.radius = own_radius(posed)
        _check_steady_input(posed)

        steps = problem.policy.length
        self._outputs, self._size = model.outputs, steps * model.inputs
        self._shape = (steps, model.inputs) if steps > 1 else (model.inputs,)
        self._scalar = self._size == 1 and not linear
        self._planner = Planner(posed, backend, delayed=linear)
        self._is_linear, self._has_warned = linear, False
        self.setpoint = problem.target
        self.reset()
        self.step(problem.target)  # compiles, so that the first real step is as quick as the rest
        self.reset()

    @property
    def setpoint(self) -> Floats:
        return self._setpoint

    @setpoint.setter
    def setpoint(self, target: Any) -> None:
        self._setpoint = self._checked("setpoint", np.atleast_1d(target))
        if not self._has_warned:  # or a ramp would warn at every step
            for sentence in self._obstacles():
                log.warning("%s", sentence)
                self._has_warned = True

    @property
    def softened_steps(self) -> int:
        """On how many steps since the last reset the state limits could not be met."""
        return self._planner.softened_steps

    def reset(self) -> None:
        """Forget the past, to begin a new run. The setpoint stays."""
        self._planner.reset()
        if self._tracked:
            self._tracked.begin()
            self._planner.observer.values[SIGNAL], self._last_output = self._tracked.state, None

    def step(self, output: Any, sinr_db: float | None = None, delivered: bool | None = None) -> Any:
        """The packet to send.

        Args:
            output: y(k), shape (outputs,).
            sinr_db: Γ(k − 1), the level of the last packet. None at the first step, or if
                there is no reading.
            delivered: whether the last packet arrived. A loss counts whatever the reading. A
                channel model that was learned from outcomes needs it, and so does a delay.

        Returns:
            u(k), shape (inputs,), or a float for a SARX model with one input. Under `buffer:N`,
            the inputs of N steps, shape (N, inputs).
        """
        output = self._checked("output", output)
        signal = math.nan if sinr_db is None else float(sinr_db)
        if math.isinf(signal):
            raise InputError("sinr_db must be finite, or None for no reading.")
        if self._tracked:
            if self._last_output is not None:
                outcome = math.nan if delivered is None else float(bool(delivered))
                self._tracked.update(signal, self._last_output, outcome)
            signal, self._last_output = float(self._tracked.state), output
        elif (channel := self._planner.design.channel).method == "given" and not math.isnan(signal):
            _check_state_number(signal, len(channel.delivery))
        elif delivered is not None and channel.curve is not None:
            signal = channel.unless_refuted(signal, delivered)
            if math.isnan(signal):
                signal = float(channel.stand_ins[0, int(bool(delivered))])
        self._planner.retarget(self._setpoint)  # whose entries may have been changed
        plan = self._planner.step(output, signal, delivered)
        return float(plan[0]) if self._scalar else plan[: self._size].reshape(self._shape).copy()

    def _obstacles(self) -> Iterator[str]:
        posed = self._planner.design
        if self._is_linear and posed.plant.rest(self._setpoint)[1] > _OFFSET:
            yield "No steady input keeps the plant at the target, so it will settle elsewhere."
        yield from obstacles(posed, self._setpoint)

    def _checked(self, name: str, given: Any) -> Floats:
        values = np.array(given, float)
        if values.shape != (self._outputs,) or not math.isfinite(sum(values.tolist())):
            raise InputError(f"{name} must be {self._outputs} finite numbers, not {values}.")
        return values


def _as_sarx(plant: Sarx | LinearPlant, problem: Problem) -> Sarx:
    if isinstance(plant, LinearPlant):
        plant.check_short_delay()
        horizon = problem.horizon or max(HORIZON, problem.policy.length)
        return Sarx.of_linear(plant.a, plant.b, plant.b_late, horizon)
    if problem.horizon not in (None, plant.horizon):
        raise InputError(f"This SARX model has the horizon {plant.horizon}. Give that, or none.")
    return plant


def _check_state_number(signal: float, states: int) -> None:
    if states > 1 and not (signal.is_integer() and 0 <= signal < states):
        raise InputError(
            f"The signal of a given chain is the number of its state, from 0 to {states - 1}, and "
            f"not {signal:g}. To go by the SINR, fit a model to it."
        )


def _check_steady_input(posed: Design) -> None:
    """Warn where the problem lacks one, so that the plant will settle beside the target."""
    problem = posed.problem
    needed = posed.plant.rest(problem.target)[0]
    gains = np.abs(linear_law(posed)[:, : len(needed), : posed.plant.outputs]).max(axis=0)
    tolerated = _OFFSET * gains @ np.abs(problem.target)  # the input that such an error calls up
    if (
        problem.steady_input is None
        and not problem.offset_free
        and np.any((np.abs(needed) > tolerated) & (tolerated > 0))
    ):
        log.warning("The target needs a steady input of %s. Give steady_input='auto'.", needed)
