"""What the actuator applies once the link has been silent for too long."""

import math
from typing import Any, NamedTuple, Self

import numpy as np

from fadetree.loops import parts
from fadetree.support.arrays import Floats
from fadetree.support.errors import InputError

LONGEST_SILENCE = 16_000  # periods


class Failsafe(NamedTuple):
    """After so long with nothing fresh, that input, which is a real one."""

    after_s: float
    input: Floats

    @classmethod
    def of(cls, given: Any, limits: Floats, period_s: float) -> Self:
        """An input must be within those real limits, or be 0 as under `zero`."""
        keys = parts.keyed("failsafe", given, cls._fields)
        if len(keys) < len(cls._fields):
            raise InputError("failsafe needs after_s and input, as in {after_s: 0.5, input: [0]}.")
        after_s = parts.seconds("failsafe: after_s", keys["after_s"])
        if not period_s * (1 - 1e-9) <= after_s <= LONGEST_SILENCE * period_s:
            raise InputError(
                f"failsafe: after_s must be from 1 to {LONGEST_SILENCE:,} periods, and is "
                f"{after_s / period_s:g}. Is it in seconds?"
            )
        values = parts.vector("failsafe: input", keys["input"], limits.shape[1], "input")
        is_within = np.isclose(values, values.clip(*limits), rtol=1e-12, atol=0)
        if not np.all(is_within | (values == 0)):
            raise InputError("failsafe: its input is beyond input_limits. Give one within, or 0.")
        return cls(after_s, values)

    def steps(self, step_s: float) -> int:
        """The first whole number of such steps that lasts so long."""
        return math.ceil(self.after_s / step_s - 1e-6)
