"""One controller under one policy, as every later step takes it."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from fadetree.channels.markov.lossless import lossless_chain
from fadetree.channels.markov.model import ChannelModel
from fadetree.controllers.kinds import DESIGNS, GIVEN, KINDS, NAMES, RETUNED, Kind
from fadetree.jump.model.actuator import Policy
from fadetree.jump.model.events import Side
from fadetree.jump.model.law import Law
from fadetree.jump.model.schedule import Timing
from fadetree.loops.feedback import Feedback
from fadetree.loops.loop import Loop
from fadetree.support.arrays import Floats
from fadetree.support.errors import InputError

if TYPE_CHECKING:
    from fadetree.controllers.mpc.design import Design
    from fadetree.firmware.folder import Firmware

HARMFUL_COST, HARMFUL_PEAK = 2.0, 100.0
"""Times the cost on a perfect link. Below both, the user's controller is left as it is."""


class Timed(NamedTuple):
    """What a controller has besides, in a loop that is not `is_plain` or whose packets are late."""

    law: Law = Law.of(np.zeros((1, 0, 0)))
    earliest: int = 0
    """The age in periods at which a plan begins. A packet that comes sooner waits."""
    waits_for_samples: bool = False
    """It runs in every period, on the sample of that age. Its mode is 1 if that has not come."""
    stale_age: int | None = None
    """Its mode is 1 while the actuator's packet is older than this."""
    feedback: Feedback | None = None
    """Its numbers, if it has the form of the user's controller."""
    quick_age: int | None = None
    """If it waits, that of the quicker samples. By it, firmware finds its ticks after a reboot."""


class Candidate(NamedTuple):
    """It has either gains on the state, or a `timed` law."""

    kind: Kind
    policy: Policy
    model: ChannelModel = lossless_chain()
    """Whose mode selects the gain."""
    gains: Floats = np.zeros((1, 0, 0))
    """For the MPC, the law that it applies where no limit binds."""
    max_outage: int | None = None
    """The bound, if it is a design of `bounded`."""
    mpc: "Design | None" = None
    timed: Timed | None = None
    decay: float = math.nan
    """Its spectral radius on a perfect link, or infinity if it does not settle there."""
    wired_cost: float = math.nan
    """The long-run cost of a step there, by the loop's matrices."""
    params: dict[str, Any] | None = None
    """Those that retuning has changed."""
    tuning_missions: int = 0
    """How many were run to find it."""
    substeps: int = 0
    """Runge–Kutta steps in a period of a plant in Python, or 0 until they have been chosen."""
    firmware: "Firmware | None" = None
    """The user's C, which then stands for both ends."""

    @property
    def mode_count(self) -> int:
        """How many sets of gains it has."""
        return len(self.timed.law.on_output if self.timed else self.gains)

    @property
    def calm_mode(self) -> int:
        """The mode that it takes on a perfect link: the commonest between two deliveries."""
        model = self.model
        between_two = model.occupancy * model.delivery * (model.transition @ model.delivery)
        return int(np.argmax(between_two))

    @property
    def earliest(self) -> int:
        """See `Timed`."""
        return self.timed.earliest if self.timed else 0

    @property
    def goes_by_stamps(self) -> bool:
        """Whether both ends count the same ticks, and the input changes only at those."""
        return self.policy.stamped or bool(self.timed and self.timed.waits_for_samples)

    def as_a_law(self, states: int) -> "Candidate":
        """Gains on the state, to be tried with late packets.

        With a delayed plant they use the last applied input, for which its mean then stands.
        """
        if self.timed:
            return self
        inputs = self.gains.shape[1] // self.policy.length
        on_state, on_stored = -self.gains[:, :, :states], -self.gains[:, :, states:][:, :, :inputs]
        law = Law.of(on_state, on_applied=on_stored) if on_stored.any() else Law.of(on_state)
        return self._replace(timed=Timed(law), mpc=None)


def timing_of(loop: Loop, design: Candidate, side: Side, is_perfect: bool = False) -> Timing:
    """When this controller's packets can act.

    No real link is quick enough for a plan to meet its own sample's tick, whatever a log says.
    """
    if not design.goes_by_stamps:
        return Timing(design.policy, side, loop.motion.grid)
    least = int(design.policy.stamped and not is_perfect)
    return Timing.by_ticks(design.policy, side, loop.motion.grid, loop.own_delay, least)


def choose_kinds(loop: Loop, names: Sequence[str] | None) -> list[Kind]:
    """The designs of these names, or else the default ones that the loop allows."""
    can_be_tuned = loop.controller or loop.parameters.tuned
    lacking = {GIVEN: not loop.has_controller, RETUNED: not can_be_tuned}
    if names is None:
        return [kind for kind in DESIGNS if kind.is_default and not lacking.get(kind)]
    asked = dict.fromkeys(name.strip().lower() for name in names)
    if not asked or not set(asked) <= set(NAMES):
        raise InputError(f"The controllers are {', '.join(NAMES)}, not '{','.join(names)}'.")
    kinds = [KINDS[name] for name in asked]
    for kind in filter(lacking.get, kinds):
        wanted = "a K or a `controller`" if kind == GIVEN else "a `controller`"
        wanted = "`tune`, with the names of the `params` to change," if loop.program else wanted
        raise InputError(f"The row `{kind.name}` is of what runs today. Add {wanted} to the loop.")
    return kinds
