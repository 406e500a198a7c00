"""The terminal weights of a design, from the cost-to-go of its jump system."""

import logging
from dataclasses import replace

import numpy as np
from scipy.linalg import block_diag

from fadetree.channels.markov.model import ChannelModel
from fadetree.controllers.mpc.design import Design, steady_input
from fadetree.controllers.mpc.expectation import expectation
from fadetree.controllers.mpc.problem import Problem
from fadetree.jump.model.losses import lossy_chain, lossy_system
from fadetree.jump.model.system import JumpSystem
from fadetree.jump.solve.riccati import Optimum, solve_discounted, solve_riccati
from fadetree.plants.sarx import Sarx
from fadetree.support.arrays import Floats
from fadetree.support.errors import InputError

log = logging.getLogger(__name__)


def jump_system(plant: Sarx, problem: Problem) -> JumpSystem:
    """The plant model near the target, behind its actuator.

    Under `zero`, every input that is sent is charged, as in the paper.
    """
    a, b = plant.one_step(problem.target, steady_input(plant, problem))
    q, policy = np.pad(problem.q, (0, plant.states - plant.outputs)), problem.policy
    b = b.reshape(plant.states, plant.inputs)
    return lossy_system(a, b, q, problem.r(plant.inputs), policy, charges_sent=not policy.holds)


def design(plant: Sarx, channel: ChannelModel, problem: Problem) -> tuple[Design, Optimum | None]:
    """Work out the terminal weights. Also returns the cost-to-go, if they come from one."""
    if len(problem.target) != plant.outputs:
        raise InputError(f"The plant model has {plant.outputs} outputs; give the target as many.")
    if max(plant.output_lags + 1, plant.input_lags, problem.policy.length) > plant.horizon:
        raise InputError(
            "The horizon must be above output_lags, and at least input_lags and a buffer's length."
        )
    system = jump_system(plant, problem)
    if problem.terminal == "stage":  # as printed, the last error is in the sum and before it
        weight = block_diag(2 * problem.q, np.zeros((system.size - plant.outputs,) * 2))
        return Design(plant, channel, problem, np.array([weight] * len(channel.delivery))), None

    chain = lossy_chain(channel.transition, channel.delivery)
    optimum = solve_riccati(system, chain)
    if (status := optimum.status) != "converged":
        optimum = solve_discounted(system, chain)._replace(status=status)
        reason = {
            "diverged": "diverged: by this model no controller is mean-square stable on this link",
            "undecided": "did not settle: whether any controller is stable here is not decided",
        }[status]
        log.warning("The cost-to-go %s. Using the discount %.6f.", reason, optimum.discount)
    return with_cost_to_go(plant, channel, problem, optimum, problem.policy.holds), optimum


def with_cost_to_go(
    plant: Sarx, channel: ChannelModel, problem: Problem, optimum: Optimum, corrected: bool
) -> Design:
    """The design whose terminal weights are those of `optimum`, on the `jump_system`."""
    last_mode = expectation(channel, problem.policy, plant.horizon).last_mode
    posed = Design(plant, channel, problem, np.tensordot(last_mode, optimum.matrices, 1))
    return _corrected(posed, optimum.gains) if corrected else posed


def _corrected(posed: Design, optimal_gains: Floats) -> Design:
    """Add the linear term that makes the packet the jump system's optimum, where no limit binds.

    The cost of the expected trajectory does not see that a bold input may be held through a long
    outage, and with `hold` that alone can make a loop unstable. On a lossless link the term is 0.
    """
    hessian, on_state = posed.near_target()
    sent = optimal_gains.shape[1]
    inverse = np.linalg.inv(hessian)[:, :sent]
    shortfall = optimal_gains[:, :, : posed.plant.states] - inverse @ on_state
    correction = np.zeros_like(on_state)
    correction[:, :sent] = np.linalg.solve(inverse[:, :, :sent], shortfall)
    return replace(posed, correction=correction)
