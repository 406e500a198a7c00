"""A design laid out for compiled code. At each step it solves the QP

    minimise sᵀs    subject to    lower ≤ free κ + normals s ≤ upper

whose limited values begin with the plan. `optimum` and `limits` say what those are.
"""

from typing import Any, NamedTuple

import numpy as np

from fadetree.controllers.mpc.design import Design
from fadetree.controllers.mpc.leaves import Trees, trees_of
from fadetree.controllers.mpc.limits import Limits
from fadetree.support.compiled import kernel, one_record, records

_FILTER_RANGE = 0.005, 0.3  # of the share of each new error that goes into d
_MOST_BINDING = 200  # limits, or three for each variable if that is more

Workspace = Any
"""One record, whose fields `_workspace` declares. Kernels call it `qp`."""
Law = Any
"""One record for each mode of the link, whose fields `_laws` declares."""
ActiveSet = Any
"""One record for each attempt to meet the limits, whose fields `_active_sets` declares."""


class Program(NamedTuple):
    """All that a step reads and writes."""

    workspace: Any
    """An array of one `Workspace`."""
    laws: Any
    attempts: Any
    trees: Trees | None
    """None for a linear model, whose laws never change."""


def program_of(design: Design, *others: Design) -> Program:
    """Other designs of a linear model, which differ in their channel, add their modes after its."""
    limits = Limits(design)
    laws = np.concatenate([_laws(design, limits), *(_laws(each, Limits(each)) for each in others)])
    trees = None if design.plant.is_iterated else trees_of(design, limits)
    laws["made_at"] = -1 if trees else np.arange(len(laws))
    return Program(_workspace(design, limits), laws, _active_sets(limits), trees)


def _laws(design: Design, limits: Limits) -> Any:
    free, normals = limits.values
    return records(
        {
            "bounds": limits.bounds,
            "free": free,
            "normals": normals,
            "lengths": np.linalg.norm(normals, axis=2),
            "made_at": np.zeros(len(free), np.int64),  # a stamp, which no other mode or leaves have
            "arrival": design.channel.forecast([1])[:, 0],  # the chance of this step's packet
        }
    )


def _active_sets(limits: Limits) -> Any:
    attempts, values = limits.compliances.shape
    room = min(values, max(3 * limits.values[1].shape[2], _MOST_BINDING)) + 1
    return records(
        {
            "compliances": limits.compliances,  # how far each limit gives way to a multiplier of 1
            "count": np.zeros(attempts, np.int64),  # of the limits that bound at its last use
            "active": np.zeros((attempts, room), np.int64),  # those, and room for one more
            "sides": np.zeros((attempts, room)),  # 1 for an upper limit, and −1 for a lower one
            "multipliers": np.zeros((attempts, room)),
            "triangle": np.zeros((attempts, room, room)),  # L of L D Lᵀ, with 1 / D on its diagonal
            "factored_at": np.full(attempts, -1),  # the stamp of the law that it is for
            "work": np.zeros((attempts, room)),
        }
    )


def _workspace(design: Design, limits: Limits) -> Any:
    plant, problem = design.plant, design.problem
    plan, (_, values, variables) = plant.horizon * plant.inputs, limits.values[1].shape
    rate = np.clip(2 / design.time_constant, *_FILTER_RANGE) if problem.offset_free else 0.0
    fields: dict[str, Any] = {
        # --- The problem
        "holds": problem.policy.holds,
        "packet_size": problem.policy.length * plant.inputs,  # the plan's first entries are sent
        "filter_rate": rate,
        # --- What the controller knows
        "known": design.known[0][0],  # κ
        "queue": np.zeros(plan),  # the actuator's inputs, the last applied one first
        "next_output": design.next_output,  # y(k + 1) on [κ, u_a(k)], in the leaves of x(k)
        "mode": 0,
        "arrival": 1.0,  # that mode's
        "plan": np.zeros(plan),  # u, the solution of every step
        # --- On a step where a limit binds
        "free": np.zeros(values),  # the limited values if there were no limits
        "values": np.zeros(values),
        "move": np.zeros(variables),  # s
        "rounding": 0.0,  # how far that may be off
        "bound_steps": 0,  # that were solved so,
        "softened_steps": 0,  # and with soft limits
    }
    return one_record(fields)


@kernel
def at_known(qp: Workspace, coefficients: Any) -> float:
    """The value of coefficients on [κ, …], with the rest taken as 0."""
    value = coefficients[0]
    for c in range(1, len(qp.known)):
        value += coefficients[c] * qp.known[c]
    return value
