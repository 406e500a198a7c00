"""The MPC, for a user's loop."""

from dataclasses import replace

import numpy as np

from fadetree.controllers.candidate import Candidate
from fadetree.controllers.kinds import MEMORY, Kind
from fadetree.controllers.mpc.controller import HORIZON
from fadetree.controllers.mpc.problem import Problem
from fadetree.controllers.mpc.stability import linear_law
from fadetree.controllers.mpc.terminal_cost import design, jump_system, with_cost_to_go
from fadetree.jump.model.actuator import Policy
from fadetree.jump.solve.bounded import Outages, bounded_design
from fadetree.loops.loop import Loop
from fadetree.loops.tolerances import inside
from fadetree.plants.sarx import Sarx
from fadetree.simulation.perfect_link import settled
from fadetree.support.errors import InputError
from fadetree.synthesis.state_gains import state_gains
from fadetree.synthesis.training import Training

_MAX_PLAN = 200  # the horizon times the inputs


def mpc_design(training: Training, kind: Kind, policy: Policy) -> Candidate:
    """Design the MPC on the chain that `memory` goes by: its model's, or else the bounded one."""
    loop, memory = training.loop, state_gains(training, MEMORY, policy)
    plant, problem = _plant_and_problem(loop, kind, policy)
    outages = Outages.of(part.packets.delivery for part in training.log)
    if memory.max_outage is None:
        posed = design(plant, memory.model, problem)[0]
    elif found := bounded_design(jump_system(plant, problem), outages, memory.max_outage):
        posed = with_cost_to_go(plant, memory.model, problem, found.optimum, corrected=True)
    else:
        raise InputError("No stable cost-to-go was found for the MPC.")
    posed = replace(posed, follows=bool(loop.task and loop.task.reference[:, 1:].any()))
    gains = np.pad(linear_law(posed), [(0, 0), (0, 0), (0, memory.gains.shape[2] - plant.states)])
    law = Candidate.of_gains(loop, kind, policy, gains).law
    candidate = settled(loop, memory._replace(kind=kind, law=law, mpc=posed))
    if candidate.decay == np.inf:
        raise InputError("The MPC for this link would not be stable on a perfect one.")
    return candidate


def _plant_and_problem(loop: Loop, kind: Kind, policy: Policy) -> tuple[Sarx, Problem]:
    """Its target is the operating point, from which a task's reference moves the setpoint."""
    plant, horizon = loop.plant, max(HORIZON, policy.length)
    if horizon * plant.inputs > _MAX_PLAN:
        raise InputError(f"The MPC plans at most {_MAX_PLAN} inputs in all.")
    problem = Problem(
        target=np.zeros(plant.states),
        state_weights=loop.Q,
        input_weight=loop.design_weight(),
        limits=inside(loop, loop.signals.limits.T),
        input_limits=loop.input_limits.T,
        on_loss=str(policy),
        formulation=kind.formulation,
        offset_free=kind.formulation == "exact" and loop.task is not None,
    )
    return Sarx.of_linear(plant.a, plant.b, plant.b_late, horizon), problem
