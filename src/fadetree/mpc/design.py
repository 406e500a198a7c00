"""All that a controller works out before its first step."""

import logging
from dataclasses import dataclass

import numpy as np

from fadetree.markov.model import ChannelModel
from fadetree.mpc.cost_to_go import CostToGo, JumpSystem, cost_to_go
from fadetree.mpc.problem import Problem
from fadetree.plant.sarx import Sarx
from fadetree.support.arrays import Floats, Ints
from fadetree.support.errors import InputError

log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Design:
    """Problem 1 for one plant model and one channel model."""

    plant: Sarx
    channel: ChannelModel
    problem: Problem
    terminal: Floats
    """The whole weight of x(k + N) for each mode, shape (modes, states, states)."""

    @property
    def forecasts(self) -> Floats:
        """ν̂ of the packets sent at k, …, k + N − 1 for each mode, shape (modes, horizon)."""
        return self.channel.forecast(range(1, self.plant.horizon + 1))

    @property
    def terminal_rows(self) -> Ints:
        """Where x(k + N) is in [y(k+1), …, y(k+N), u_a(k+N−1), …, u_a(k+N−δu)]."""
        plant = self.plant
        rows = np.arange(plant.horizon * plant.outputs).reshape(plant.horizon, -1)
        outputs = rows[::-1][: plant.output_lags + 1]
        return np.concatenate([outputs.ravel(), rows.size + np.arange(plant.input_lags)])


def jump_system(plant: Sarx, channel: ChannelModel, problem: Problem) -> JumpSystem:
    """The identified plant near the target, behind the modelled link."""
    return JumpSystem(*plant.one_step(problem.target), channel.transition, channel.delivery)


def design(plant: Sarx, channel: ChannelModel, problem: Problem) -> tuple[Design, CostToGo | None]:
    """Work out the terminal weights. Also returns the cost-to-go, if they come from one."""
    if len(problem.target) != plant.outputs:
        raise InputError(f"The plant model has {plant.outputs} outputs; give the target as many.")
    if len(channel.context_names) not in (0, plant.outputs):
        raise InputError("A controller's channel model takes the plant's outputs or no context.")
    if max(plant.output_lags + 1, plant.input_lags) > plant.horizon:
        raise InputError("The horizon must be above output_lags, and at least input_lags.")
    q = np.diag(np.pad(problem.state_weights, (0, plant.states - plant.outputs)))
    if problem.terminal == "stage":  # as printed, the last error is in the sum and before it
        return Design(plant, channel, problem, np.array([2 * q] * len(channel.delivery))), None

    cost = cost_to_go(jump_system(plant, channel, problem), q, problem.input_weight)
    if cost.verdict != "converged":
        reason = {
            "diverged": "diverged: by this model no controller is mean-square stable on this link",
            "undecided": "did not settle: by this model the link is at the edge of stability",
        }[cost.verdict]
        log.warning("The cost-to-go %s. Using the discount %.6f.", reason, cost.discount)
    ahead = np.linalg.matrix_power(channel.transition, plant.horizon)
    return Design(plant, channel, problem, np.tensordot(ahead, cost.matrices, 1)), cost
