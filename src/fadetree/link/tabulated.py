"""The error curve of a frame as a table, for the millions of packets of the study."""

from functools import lru_cache
from typing import Any

import numpy as np

from fadetree.link.curves import CERTAIN_DB, FrameCurve, frame_delivery
from fadetree.support.arrays import Floats
from fadetree.support.compiled import kernel

_FROM_DB = -112.0  # below this, delivery is within 10⁻¹⁰ of its limit
_STEP_DB = 1 / 512
_CUBIC = np.linalg.inv(np.vander([-1.0, 0.0, 1.0, 2.0], increasing=True))


class TabulatedCurve(FrameCurve):
    """`FrameCurve` to 10⁻¹⁰ for frames of up to 10⁶ bits, without its 17 exponentials a packet."""

    def __call__(self, sinr_db: Any) -> Floats:
        return tabulated_delivery(delivery_table(self.bits), np.asarray(sinr_db, float))


@lru_cache(maxsize=8)
def delivery_table(bits: int) -> Floats:
    """For each step of the SINR, the cubic through its 4 nearest knots. Shape (steps, 4)."""
    knots = np.arange(_FROM_DB - _STEP_DB, CERTAIN_DB + 3 * _STEP_DB, _STEP_DB)
    nearest = np.lib.stride_tricks.sliding_window_view(frame_delivery(knots, bits), 4)
    table = (nearest - nearest[:, 1:2]) @ _CUBIC.T  # so that a flat stretch stays flat
    table[:, 0] = nearest[:, 1]
    return table


@kernel
def tabulated_delivery(table: Floats, sinr_db: Any) -> Any:
    """The curve's value, for a number or an array. NaN stays NaN."""
    place = (np.minimum(np.maximum(sinr_db, _FROM_DB), CERTAIN_DB) - _FROM_DB) / _STEP_DB
    step = np.int64(np.fmax(place, 0.0))
    value, beyond = table[:, 3][step], place - step
    for power in range(2, -1, -1):
        value = value * beyond + table[:, power][step]
    return np.minimum(np.maximum(value, 0.0), 1.0)
