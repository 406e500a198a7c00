"""The pendulum's control problem, from a job's settings and input files."""

from typing import Any

from fadetree.channels.markov.model import ChannelModel
from fadetree.controllers.mpc.design import Design
from fadetree.controllers.mpc.problem import Problem
from fadetree.plants.pendulum import at_rest
from fadetree.plants.sarx import Sarx
from fadetree.plants.settings import OUTPUTS
from fadetree.study.channels import load_channel
from fadetree.study.job import Job
from fadetree.study.nested import Tree


def unconstrained_problem(settings: Tree) -> Problem:
    """The target, the weights and the policy, which are all that a design depends on."""
    keys = ("state_weights", "input_weight", "terminal", "on_loss")
    target = at_rest(settings["task"]["target_position_m"])
    return Problem(target=target, **{key: settings["control"][key] for key in keys})


def limited_problem(settings: Tree, **changes: Any) -> Problem:
    """The same, with the limits."""
    control = settings["control"]
    limits = {
        "input_limit": control["input_limit_n"],
        "limits": _on_outputs(control["limits"]),
        "terminal_limits": _on_outputs(control["terminal_limits"]),
        "softening": control["softening"],
    }
    return Problem(**dict(unconstrained_problem(settings)) | limits | changes)


def load_plant(job: Job) -> Sarx:
    """What `identify_plant` saved."""
    return Sarx.from_arrays(job.load(job.input["plant"]))


def load_design(job: Job) -> Design:
    """What `design_controller` saved, with the job's limits."""
    saved, channel = job.load(job.input["design"]), load_channel(job, job.input["channel"])
    problem = limited_problem(job.settings)
    return Design(load_plant(job), channel, problem, saved["terminal"], saved["correction"])


def new_design(job: Job, channel: ChannelModel, **changes: Any) -> Design:
    """A design that no other job needs, for the job's problem with these changes."""
    from fadetree.controllers.mpc.terminal_cost import (
        design,  # it imports SciPy, which `load_design` can spare
    )

    return design(load_plant(job), channel, limited_problem(job.settings, **changes))[0]


def _on_outputs(limits: Tree) -> list[Any]:
    """The config limits the tilt, but the output is the angle, which is π upright."""
    return [
        limits[name] and [upright + end for end in limits[name]]
        for name, upright in zip(OUTPUTS, at_rest(0), strict=True)
    ]
