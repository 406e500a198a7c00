"""The pendulum's control problem and closed loop, from a job's settings and input files."""

from typing import Any

from fadetree.mpc.design import Design
from fadetree.mpc.problem import Problem
from fadetree.plant.pendulum import at_rest
from fadetree.plant.sarx import Sarx
from fadetree.plant.settings import OUTPUTS
from fadetree.study.channels import load_channel
from fadetree.study.job import Job
from fadetree.study.nested import Tree


def unconstrained_problem(settings: Tree) -> Problem:
    """The target and the weights, which are all that a design depends on."""
    weights = {key: settings["control"][key] for key in ("state_weights", "input_weight")}
    target = tuple(at_rest(settings["task"]["target_position_m"]))
    return Problem(target=target, terminal=settings["control"]["terminal"], **weights)


def load_design(job: Job) -> Design:
    """What `design_controller` saved, with the job's limits."""
    control = job.settings["control"]
    problem = dict(unconstrained_problem(job.settings)) | {
        "input_limit": control["input_limit_n"],
        "limits": _on_outputs(control["limits"]),
        "terminal_limits": _on_outputs(control["terminal_limits"]),
        "softening": control["softening"],
    }
    saved = job.load(job.input["design"])
    return Design(
        Sarx.from_arrays(job.load(job.input["plant"])),
        load_channel(job, job.input["channel"]),
        Problem.model_validate(problem),
        saved["terminal"],
        saved["correction"],
    )


def _on_outputs(limits: Tree) -> list[Any]:
    """The config limits the tilt, but the output is the angle, which is π upright."""
    return [
        limits[name] and [upright + end for end in limits[name]]
        for name, upright in zip(OUTPUTS, at_rest(0), strict=True)
    ]
