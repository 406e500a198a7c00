"""Gains on the state, for a link that only loses packets."""

import math
from typing import Any

import numpy as np

from fadetree.controllers.candidate import Candidate
from fadetree.controllers.kinds import MEMORY, Kind
from fadetree.jump.model.actuator import Policy
from fadetree.jump.model.losses import lossy_chain
from fadetree.jump.model.system import JumpSystem
from fadetree.jump.solve.bounded import Outages, chosen_design, typical_cost
from fadetree.jump.solve.riccati import solve_riccati
from fadetree.loops.loop import Loop
from fadetree.simulation.link_log import modes_before
from fadetree.simulation.perfect_link import settled
from fadetree.support.arrays import Floats
from fadetree.synthesis.training import Training, link_model, remembered

_MOST_BOUNDED_COST = 0.98  # times the chain's optimum, for `memory` to take the bounded design


@remembered
def state_gains(training: Training, kind: Kind, policy: Policy) -> Candidate:
    """The optimum for this kind's model or, where that will not do, the bounded design."""
    if not kind.model:
        gains = chosen_design(_system(training, policy), Outages.of([]), [np.ones(1)]).gains
        return _candidate(training.loop, kind, policy, gains, max_outage=0)
    scheduled = _scheduled(training, kind, policy)
    if scheduled and not kind.takes_the_best:
        return scheduled
    bounded = _bounded(training, policy)._replace(kind=kind)
    if scheduled and _cost(training, bounded) >= _MOST_BOUNDED_COST * _cost(training, scheduled):
        return scheduled
    return bounded


@remembered
def _system(training: Training, policy: Policy) -> JumpSystem:
    return training.loop.system(policy, r=training.loop.design_weight())


def _scheduled(training: Training, kind: Kind, policy: Policy) -> Candidate | None:
    """The optimum for the model's own chain, if there is one that is safe to run."""
    system, model = _system(training, policy), link_model(training, kind)
    optimum = solve_riccati(system, lossy_chain(model.transition, model.delivery))
    if optimum.status != "converged":
        return None
    found = _candidate(training.loop, kind, policy, optimum.gains, model=model)
    return found if found.decay < math.inf else None


@remembered
def _bounded(training: Training, policy: Policy) -> Candidate:
    fates = [part.packets.delivery for part in training.log]
    found = chosen_design(_system(training, policy), Outages.of(fates), fates)
    return _candidate(training.loop, MEMORY, policy, found.gains, max_outage=found.max_outage)


def _candidate(loop: Loop, kind: Kind, policy: Policy, gains: Floats, **fields: Any) -> Candidate:
    return settled(loop, Candidate.of_gains(loop, kind, policy, gains, **fields))


def _cost(training: Training, candidate: Candidate) -> float:
    modes = [modes_before(candidate.model, part.packets) for part in training.log]
    fates = [part.packets.delivery for part in training.log]
    return typical_cost(_system(training, candidate.policy), candidate.gains, modes, fates)
