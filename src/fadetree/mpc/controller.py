"""Stochastic MPC, for a loop of your own."""

import math
from typing import Any

import numpy as np

from fadetree.markov.model import ChannelModel
from fadetree.mpc.design import design
from fadetree.mpc.planner import Planner
from fadetree.mpc.problem import Backend, Problem
from fadetree.plant.sarx import Sarx
from fadetree.support.errors import InputError


class Controller:
    """Solves Problem 1 at each step, knowing only the two models, y(k) and Γ(k − 1).

    `backend` is "compiled", or "cvxpy" for the slow reference that it is tested against.
    """

    def __init__(
        self, plant: Sarx, channel: ChannelModel, problem: Problem, backend: Backend = "compiled"
    ) -> None:
        self._outputs = plant.outputs
        self._planner = Planner(design(plant, channel, problem)[0], backend)
        self.step(problem.target)  # compiles, so that the first real step is as quick as the rest
        self.reset()

    @property
    def softened_steps(self) -> int:
        """On how many steps since the last reset the state limits could not be met."""
        return self._planner.constrained.softened

    def reset(self) -> None:
        """Forget the past, to begin a new run."""
        self._planner.reset()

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
        if output.shape != (self._outputs,) or not math.isfinite(sum(output.tolist())):
            raise InputError(f"output must be {self._outputs} finite numbers, not {output}.")
        signal = math.nan if sinr_db is None else float(sinr_db)
        if math.isinf(signal):
            raise InputError("sinr_db must be finite, or None for no reading.")
        return self._planner.step(output, signal, delivered)
