"""Work out one controller's terminal weights, and the stability of its linear law."""

import math

from fadetree.controllers.mpc.stability import own_radius
from fadetree.controllers.mpc.terminal_cost import design
from fadetree.study.channels import load_channel
from fadetree.study.controllers import load_plant, unconstrained_problem
from fadetree.study.job import Job


def main(job: Job) -> None:
    plant = load_plant(job)
    channel, problem = load_channel(job, job.input["channel"]), unconstrained_problem(job.settings)
    result, cost = design(plant, channel, problem)
    job.save(
        job.output["design"],
        terminal=result.terminal,
        correction=result.on_error,
        ms_spectral_radius=own_radius(result),
        cost_to_go=cost.status if cost else "unused",
        discount=cost.discount if cost else math.nan,
    )
