"""From a signal level to the probability that a packet arrives."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from fadetree.support.arrays import Floats
from fadetree.support.compiled import kernel
from fadetree.support.errors import InputError

Curve = Callable[[Floats], Floats]

MAX_FRAME_BITS = 10**15
CERTAIN_DB = 9.0  # above this SINR, any frame arrives with the chance 1, to the last bit
NEPERS_PER_DB = math.log(10) / 10
BER_WEIGHTS = np.array([(-1) ** i * math.comb(16, i) / 30 for i in range(2, 17)])
BER_RATES = np.array([20 * (1 - i) / i for i in range(2, 17)])


@kernel
def bit_error_rate(sinr_db: Any) -> Any:
    """R_b of IEEE 802.15.4 O-QPSK, for a number or an array."""
    sinr = np.exp(NEPERS_PER_DB * np.minimum(sinr_db, 100.0))
    rate = 0.0
    for i in range(len(BER_WEIGHTS)):
        rate = rate + BER_WEIGHTS[i] * np.exp(np.maximum(BER_RATES[i] * sinr, -500.0))
    return rate


@kernel
def frame_delivery(sinr_db: Any, bits: float) -> Any:
    """1 − R_p: the probability that all the bits of a frame are right."""
    return np.exp(bits * np.log1p(-bit_error_rate(sinr_db)))


@dataclass(frozen=True)
class FrameCurve:
    """Delivery of an IEEE 802.15.4 frame of `bits` bits, against the SINR in dB.

    >>> print(f"{FrameCurve(208)(0.0):.3f}")
    0.967
    """

    bits: int = 208

    def __post_init__(self) -> None:
        if not 1 <= self.bits <= MAX_FRAME_BITS:
            raise InputError(f"A frame has from 1 to {MAX_FRAME_BITS:,} bits.")

    @cached_property
    def even_odds_db(self) -> float:
        """The SINR above which a frame more likely arrives than not."""
        low, high = -400.0, CERTAIN_DB
        for _ in range(60):
            middle = (low + high) / 2
            low, high = (low, middle) if frame_delivery(middle, self.bits) > 0.5 else (middle, high)
        return low

    def __call__(self, sinr_db: Any) -> Floats:
        levels = np.asarray(sinr_db, float)
        if levels.size < 100:
            return frame_delivery(levels, self.bits)
        delivery, doubtful = np.ones(levels.shape), ~(levels > CERTAIN_DB)
        delivery[doubtful] = frame_delivery(levels[doubtful], self.bits)
        return delivery


@dataclass(frozen=True)
class ThresholdCurve:
    """A packet arrives exactly when the signal is above `level`."""

    level: float

    def __post_init__(self) -> None:
        if not math.isfinite(self.level):
            raise InputError(f"A threshold must be a finite number, not {self.level}.")

    def __call__(self, signal: Any) -> Floats:
        return np.heaviside(np.asarray(signal, float) - self.level, 0.0)


@dataclass(frozen=True)
class StateCurve:
    """For a chain that was given: the signal is the number of a state, which has its own chance."""

    delivery: tuple[float, ...]

    def __call__(self, state: Any) -> Floats:
        numbers = np.asarray(state, float)
        if not np.all(np.isin(numbers, range(len(self.delivery))) | np.isnan(numbers)):
            raise InputError(
                "The signal of a given chain is the number of its state, from 0 to "
                f"{len(self.delivery) - 1}."
            )
        return np.interp(numbers, range(len(self.delivery)), self.delivery)


def expected_delivery(curve: Curve, mean: float, std: float) -> float:
    """The mean of `curve` over a Gaussian signal.

    A fine even grid copes with a step in the curve, which Gauss–Hermite nodes do not.
    """
    scores = np.linspace(-8, 8, 20_000)
    return float(np.average(curve(mean + std * scores), weights=np.exp(-0.5 * scores**2)))
