"""Gains on the state for a modelled link, with the ways out where its chain admits none."""

from dataclasses import replace
from typing import Literal

import numpy as np

from fadetree.channels.markov.lossless import lossless_chain
from fadetree.channels.markov.model import ChannelModel
from fadetree.controllers.candidate import Candidate
from fadetree.controllers.kinds import MEMORY
from fadetree.controllers.scheduled import ScheduledController
from fadetree.jump.model.actuator import Policy
from fadetree.jump.model.losses import lossy_chain
from fadetree.jump.model.system import Chain, JumpSystem
from fadetree.jump.solve.bounded import Outages, bounded_design, chosen_design
from fadetree.jump.solve.certificates import outage_bound
from fadetree.jump.solve.riccati import Optimum, solve_discounted, solve_riccati
from fadetree.jump.solve.stability import mean_cost, mean_square_radius, radius_and_cost
from fadetree.loops.loop import Loop
from fadetree.support.arrays import Floats
from fadetree.support.errors import NoStableController

_SIMULATED = 200_000  # packets, from which a model with no copy of its log gives its outages


def scheduled(
    loop: Loop, model: ChannelModel, policy: Policy, discount: float | Literal["auto"] | None
) -> ScheduledController:
    """A gain for each mode of the model."""
    asked = 1.0 if discount is None or discount == "auto" else discount
    system = loop.system(policy, r=loop.design_weight())
    chain = lossy_chain(model.transition, model.delivery)
    optimum = solve_riccati(system, chain, float(asked))
    if optimum.status != "converged":
        if discount is None and model.recording:
            return bounded(loop, model, policy, None)
        if discount != "auto":
            raise NoStableController(
                f"{_why_unstable(system, chain, optimum)} Try another policy or a shorter period. "
                "Or give the longest outage to design for (--max-outage), or ask for a discount "
                "(--discount), which promises no stability."
            )
        optimum = solve_discounted(system, chain)
    if optimum.discount < 1 or "R" in loop.defaulted:
        radius, cost = radius_and_cost(loop.system(policy), chain, optimum.gains)
    else:
        radius = mean_square_radius(system, chain, optimum.gains, optimum.matrices)
        cost = mean_cost(system, chain, optimum.matrices)
    candidate = Candidate.of_gains(loop, MEMORY, policy, optimum.gains, model=model)
    return ScheduledController(loop, candidate, radius, cost, optimum.discount)


def _why_unstable(system: JumpSystem, chain: Chain, optimum: Optimum) -> str:
    """Say in words why the solver gave no gains."""
    if optimum.status == "undecided":
        return (
            "No mean-square stable controller was found for this model and policy, and whether "
            "there is one is not decided."
        )
    opening = "By this model, no controller is mean-square stable under this policy"
    if (bound := outage_bound(system, chain)).radius >= 1:
        return (
            f"{opening}: a long outage goes on with a chance of {bound.persistence:.4g} at each "
            f"packet, while the squared state grows {bound.growth:.5g}-fold, and their product is "
            "not below 1."
        )
    return f"{opening}: too few packets arrive in a row to steer all the unstable modes."


def bounded(
    loop: Loop, model: ChannelModel, policy: Policy, max_outage: int | None
) -> ScheduledController:
    """Design one gain for outages of bounded length. It needs no news of the link."""
    fates = [outcomes_of(model)]
    system, outages = loop.system(policy, r=loop.design_weight()), Outages.of(fates)
    if max_outage is None:
        found = chosen_design(system, outages, fates)
    elif asked := bounded_design(system, outages, max_outage):
        found = asked
    else:
        raise NoStableController(
            f"No stable gain was found for outages of up to {max_outage} packets. Give fewer."
        )
    radius, cost = radius_and_cost(
        loop.system(policy), outages.chain(found.max_outage), found.gains
    )
    notes = {"max_outage": found.max_outage, "period_s": model.notes.get("period_s")}
    blind = replace(lossless_chain(), notes=notes)
    candidate = Candidate.of_gains(loop, MEMORY, policy, found.gains, model=blind)
    return ScheduledController(loop, candidate, radius, cost)


def outcomes_of(model: ChannelModel) -> Floats:
    """Return the packets' outcomes in the model's copy of its log, or else in a simulation."""
    source = model.recording or model.simulate(_SIMULATED, 0)
    return np.asarray(source.delivered, float)
