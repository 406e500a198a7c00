"""Stochastic MPC, for a loop of your own."""

import logging
import math
from typing import Any

import numpy as np

from fadetree.channels.markov.model import ChannelModel
from fadetree.channels.markov.summaries import SIGNAL
from fadetree.channels.markov.tracked import TrackedModel
from fadetree.controllers.mpc.design import Design
from fadetree.controllers.mpc.planner import Planner
from fadetree.controllers.mpc.problem import Backend, Problem
from fadetree.controllers.mpc.stability import linear_law, own_radius
from fadetree.controllers.mpc.terminal_cost import design
from fadetree.plants.linear import LinearPlant
from fadetree.plants.sarx import Sarx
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
        posed = design(model, channel, problem)[0]
        self.radius = own_radius(posed)
        _check_target(posed, linear)

        steps = problem.policy.length
        self._outputs, self._size = model.outputs, steps * model.inputs
        self._shape = (steps, model.inputs) if steps > 1 else (model.inputs,)
        self._scalar = self._size == 1 and not linear
        self._planner = Planner(posed, backend, delayed=linear)
        self.reset()
        self.step(problem.target)  # compiles, so that the first real step is as quick as the rest
        self.reset()

    @property
    def softened_steps(self) -> int:
        """On how many steps since the last reset the state limits could not be met."""
        return self._planner.softened_steps

    def reset(self) -> None:
        """Forget the past, to begin a new run."""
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
        output = np.array(output, float)
        if output.shape != (self._outputs,) or not math.isfinite(sum(output.tolist())):
            raise InputError(f"output must be {self._outputs} finite numbers, not {output}.")
        signal = math.nan if sinr_db is None else float(sinr_db)
        if math.isinf(signal):
            raise InputError("sinr_db must be finite, or None for no reading.")
        if self._tracked:
            if self._last_output is not None:
                outcome = math.nan if delivered is None else float(bool(delivered))
                self._tracked.update(signal, self._last_output, outcome)
            signal, self._last_output = float(self._tracked.state), output
        elif delivered is not None and (channel := self._planner.design.channel).curve is not None:
            signal = channel.unless_refuted(signal, delivered)
            if math.isnan(signal):
                signal = float(channel.stand_ins[0, int(bool(delivered))])
        plan = self._planner.step(output, signal, delivered)
        return float(plan[0]) if self._scalar else plan[: self._size].reshape(self._shape).copy()


def _as_sarx(plant: Sarx | LinearPlant, problem: Problem) -> Sarx:
    if isinstance(plant, LinearPlant):
        plant.check_short_delay()
        horizon = problem.horizon or max(HORIZON, problem.policy.length)
        return Sarx.of_linear(plant.a, plant.b, plant.b_late, horizon)
    if problem.horizon not in (None, plant.horizon):
        raise InputError(f"This SARX model has the horizon {plant.horizon}. Give that, or none.")
    return plant


def _check_target(posed: Design, linear: bool) -> None:
    """Warn where the plant cannot rest at the target, so that it will settle beside it."""
    problem = posed.problem
    needed, unexplained = posed.plant.rest(problem.target)
    lower, upper = problem.input_bounds(posed.plant.inputs)
    gains = np.abs(linear_law(posed)[:, : len(needed), : posed.plant.outputs]).max(axis=0)
    tolerated = _OFFSET * gains @ np.abs(problem.target)  # the input that such an error calls up
    if linear and unexplained > _OFFSET:
        log.warning("No steady input keeps the plant at the target, so it will settle elsewhere.")
    elif np.any((posed.steady_input < lower) | (posed.steady_input > upper)):
        log.warning("The steady input %s is outside the input limits.", posed.steady_input)
    elif problem.steady_input is None and np.any((np.abs(needed) > tolerated) & (tolerated > 0)):
        log.warning("The target needs a steady input of %s. Give steady_input='auto'.", needed)
