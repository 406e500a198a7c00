"""What the study needs of a plant with its task, be it the paper's pendulum or a user's loop."""

from importlib import import_module
from typing import Any, Protocol

from fadetree.controllers.mpc.problem import Problem
from fadetree.simulation.lockstep.setup import Setup
from fadetree.study.nested import Tree


class Rig(Protocol):
    """A scenario's plant. Each method reads only the settings that it needs."""

    drawn: dict[int, str]
    """The outputs that the figure of states shows, each with the label of its axis."""
    ends: dict[int, str]
    """The outputs whose last value runs.csv keeps, each with its name."""
    is_acknowledged: bool
    """Whether a controller is always told what was applied, or else infers it where it can."""
    has_moving_reference: bool
    idle_input: Any
    """What the actuator applied before the first step."""

    def setup(self, identified: dict[str, Any]) -> Setup:
        """The true plant with its task. `identified` is what `identify_plant` saved."""

    def objective(self) -> Problem:
        """The target, the weights and the policy, which are all that a design depends on."""

    def limits(self) -> Tree:
        """The remaining arguments of the MPC's `Problem`."""


def rig_of(settings: Tree) -> Rig:
    """It is imported by name, so that an edit to the code of loops reruns no pendulum's job."""
    kind = "loop" if settings["loop"] else "pendulum"
    return import_module(f"fadetree.study.{kind}.rig").new_rig(settings)
