"""All that designs and verdicts may ask of a simulation."""

from collections.abc import Sequence
from typing import Protocol

from fadetree.controllers.candidate import Candidate
from fadetree.jump.model.events import Side
from fadetree.loops.loop import Loop
from fadetree.simulation.exact_engine import ExactEngine
from fadetree.simulation.link_log import Logged
from fadetree.simulation.responses import Along, Wired
from fadetree.simulation.simulated_engine import SimulatedEngine


class Engine(Protocol):
    """A controller in its loop. If it has several designs, they take turns along each sequence."""

    loop: Loop
    designs: tuple[Candidate, ...]
    side: Side

    def along(self, log: Sequence[Logged], unknown: float = 1.0) -> Along:
        """A packet of unknown fate arrives with the chance `unknown`, or missions leave it out."""

    def wired(self, log: Sequence[Logged]) -> Wired:
        """Run the controller on a perfect link that has as many packets as the log."""

    def abridged(
        self, log: Sequence[Logged], worst: Sequence[int]
    ) -> tuple["Engine", Sequence[Logged]]:
        """An engine and a log that give about the same sooner, for trying many changes.

        They keep these places of `Along.costs`.
        """

    def around(self, loop: Loop, design: Candidate) -> "Engine":
        """Make an engine of this kind, and as abridged, for another plant or design."""


def engine_for(loop: Loop, designs: Sequence[Candidate], side: Side) -> Engine:
    """The designs must be of one kind, and have one policy.

    A real zero is no linear policy unless the loop rests at it, and a fail-safe never is.
    """
    is_linear = designs[0].policy.holds or not loop.rest.inputs.any()
    is_linear = is_linear and loop.is_linear_at_rest and not (loop.failsafe or designs[0].firmware)
    kind = ExactEngine if is_linear else SimulatedEngine
    return kind(loop, designs, side)


def engines_for(loop: Loop, *designs: Candidate) -> list[Engine]:
    """Make an engine for each of the loop's `sides`."""
    return [engine_for(loop, designs, side) for side in loop.sides]
