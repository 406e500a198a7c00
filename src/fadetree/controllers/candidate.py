"""One controller under one policy, as every later step takes it."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, Self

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


class Candidate(NamedTuple):
    """A linear law, with its policy, the rule for its mode, and what is known of it."""

    kind: Kind
    policy: Policy
    law: Law = Law.of(np.zeros((1, 0, 0)))
    """The control law. An MPC's is the one that it applies where no limit binds."""
    model: ChannelModel = lossless_chain()
    """The channel model whose mode selects the gains."""
    is_state_gain: bool = False
    """Whether it is for a link that only loses packets, with x as y and the actuator's store as ū.

    Such a loop has two outcomes in a step, which is far quicker to replay than packets' events.
    """
    earliest: int = 0
    """The age in periods at which a plan begins. A packet that comes sooner waits."""
    waits_for_samples: bool = False
    """Whether it runs in every period on the sample of that age, in mode 1 if that is missing."""
    stale_age: int | None = None
    """The age of the actuator's packet above which the mode is 1, if the mode goes by that."""
    quick_age: int | None = None
    """The age of the quicker samples, by which waiting firmware finds its ticks after a reboot."""
    feedback: Feedback | None = None
    """Its numbers, if it has the form of the user's controller."""
    max_outage: int | None = None
    """The longest outage that it allows for, if it is a design of `bounded`."""
    mpc: "Design | None" = None
    decay: float = math.nan
    """Its spectral radius on a perfect link, or infinity if it does not settle there."""
    wired_cost: float = math.nan
    """The long-run cost of a step there, by the loop's matrices."""
    params: dict[str, Any] | None = None
    """The values of the loop's `params` that retuning has changed."""
    tuning_missions: int = 0
    """How many were run to find it."""
    substeps: int = 0
    """Runge–Kutta steps in a period of a plant in Python, or 0 until they have been chosen."""
    firmware: "Firmware | None" = None
    """The user's C, which then stands for both ends."""

    @classmethod
    def of_gains(cls, loop: Loop, kind: Kind, policy: Policy, gains: Floats, **fields: Any) -> Self:
        """The law v = −K_i z, where z is the plant's state and then what the actuator stores."""
        on_state, on_stored = np.split(-gains, [loop.plant.states], axis=2)
        law = Law.of(on_state, on_applied=on_stored)
        return cls(kind, policy, law, is_state_gain=True, **fields)

    @property
    def gains(self) -> Floats:
        """K in v = −K_i [y; ū; ξ; h], shape (modes, rows of the law, its columns)."""
        return -np.concatenate(self.law, axis=2)

    @property
    def mode_count(self) -> int:
        """How many sets of gains it has."""
        return len(self.law.on_output)

    @property
    def calm_mode(self) -> int:
        """The mode that it takes on a perfect link: the commonest between two deliveries."""
        model = self.model
        between_two = model.occupancy * model.delivery * (model.transition @ model.delivery)
        return int(np.argmax(between_two))

    @property
    def goes_by_stamps(self) -> bool:
        """Whether both ends count the same ticks, and the input changes only at those."""
        return self.policy.stamped or self.waits_for_samples

    def for_late_packets(self) -> Self:
        """The same controller, in a form that can be tried on a link with delays.

        With a delayed plant, a state gain uses the last applied input. Its mean then stands for it.
        """
        if not self.is_state_gain:
            return self
        on_applied = self.law.on_applied[:, :, : self.law.packet_size // self.policy.length]
        law = self.law._replace(on_applied=on_applied if on_applied.any() else on_applied[:, :, :0])
        return self._replace(law=law, is_state_gain=False, mpc=None)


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
