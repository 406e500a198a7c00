"""The array of numbers through which the simulation and the harness talk.

The harness gets these names as an enum. After them come the signal and context of the period's
packet, then y and r, and then the changes of the input, each a part of the period and its inputs.
"""

from enum import IntEnum


class Slot(IntEnum):
    """Places in the array."""

    CALLS = 0
    """How many calls the firmware has had, by which a hang is seen."""
    INSIDE = 1
    """The place in `FUNCTIONS` of the one that is running, or 0."""
    BEGINS = 2
    """1 at a mission's first period. The harness then reads the next seven."""
    PARTS = 3
    DEAD_TIME = 4
    PERIOD_US = 5
    IS_REMOTE = 6
    IS_ACKNOWLEDGED = 7
    TROUBLE = 8
    MOMENT = 9
    """The period in which the trouble comes."""
    ARRIVES = 10
    DELAY = 11
    WAIT = 12
    """The delay in periods, and in whole parts."""
    HEARD = 13
    """The first period after a reboot in which the loop was closed, or −1."""
    TOOK_OLD = 14
    """How many packets of a burst of old ones were taken."""
    OTHER_SETPOINT = 15
    """1 if the firmware begins with another set-point than the mission's first."""
    CHANGES = 16
    READINGS = 17


class Trouble(IntEnum):
    """What the harness can do to the firmware."""

    NONE = 0
    EARLY_CLOCK = 1
    SENDER_REBOOT = 2
    RECEIVER_REBOOT = 3
    OLD_BURST = 4
    FAST_CRYSTAL = 5
    SLOW_CRYSTAL = 6


FUNCTIONS = (
    *("", "init", "command", "observe", "receive"),
    *(f"actuator_{name}" for name in ("init", "step", "receive", "input", "report")),
)
