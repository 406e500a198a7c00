"""From a signal level to the probability that a packet arrives."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from fadetree.support.arrays import Floats
from fadetree.support.compiled import kernel
from fadetree.support.errors import InputError

Curve = Callable[[Floats], Floats]

MAX_FRAME_BITS = 10**15
CERTAIN_DB = 9.0  # above this SINR, any frame arrives with the chance 1, to the last bit
_TABLE_FROM_DB = -112.0  # below this, delivery is within 10⁻¹⁰ of its limit
_STEP_DB, _DEGREE = 1 / 32, 5  # a finer table of a lower degree would not stay in the CPU's cache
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


@lru_cache(maxsize=8)
def delivery_table(bits: int) -> Floats:
    """`frame_delivery` as a polynomial on each step of the SINR, shape (steps, powers).

    It saves 17 exponentials a packet, and is within 10⁻¹⁰ for frames of up to 10⁶ bits.
    """
    nodes = (1 - np.cos(np.linspace(0, np.pi, _DEGREE + 1))) / 2  # Chebyshev's, from 0 to 1
    starts = np.arange(_TABLE_FROM_DB, CERTAIN_DB + _STEP_DB, _STEP_DB)
    values = frame_delivery(starts[:, None] + _STEP_DB * nodes, bits)
    rises = values - values[:, :1]  # so that a flat stretch stays exactly flat
    table = rises @ np.linalg.inv(np.vander(nodes, increasing=True)).T
    table[:, 0] = values[:, 0]
    return table


@kernel
def tabulated_delivery(table: Floats, sinr_db: Any) -> Any:
    """The curve's value, for a number or an array. NaN stays NaN."""
    place = (
        np.minimum(np.maximum(sinr_db, _TABLE_FROM_DB), CERTAIN_DB) - _TABLE_FROM_DB
    ) / _STEP_DB
    step = np.int64(np.fmax(place, 0.0))
    value, beyond = table[:, _DEGREE][step], place - step
    for power in range(_DEGREE - 1, -1, -1):
        value = value * beyond + table[:, power][step]
    return np.minimum(np.maximum(value, 0.0), 1.0)


@dataclass(frozen=True)
class FrameCurve:
    """Delivery of an IEEE 802.15.4 frame of `bits` bits, against the SINR in dB.

    It is read from `delivery_table`, which says how close that is to the formula.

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
        return tabulated_delivery(delivery_table(self.bits), np.asarray(sinr_db, float))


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
