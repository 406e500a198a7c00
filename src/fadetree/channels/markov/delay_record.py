"""A compact copy of a log's delays and losses, for the designs that allow for late packets."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from fadetree.channels.markov.packing import pack, unpack
from fadetree.support.arrays import Floats
from fadetree.support.errors import InputError

MAX_PACKETS, _STRETCHES = 200_000, 20
_FINEST_S, _CODES_PER_NEPER = 1e-5, 2048


@dataclass(frozen=True, eq=False)
class DelayRecord:
    """Two bytes for each packet, the low one first. 0 is a loss, and any other code c the delay

    10 µs · (exp((c − 1) / 2048) − 1)
    """

    packed: str

    @classmethod
    def of(cls, delays_s: Sequence[Floats], deliveries: Sequence[Floats]) -> Self | None:
        """The sequences end to end. Of a very long log, evenly spaced stretches are kept."""
        delays, arrived = np.concatenate([[], *delays_s]), np.concatenate([[], *deliveries]) > 0.5
        if np.isnan(delays).all():
            return None
        kept = np.arange(min(len(delays), MAX_PACKETS))
        if len(delays) > MAX_PACKETS:
            length = MAX_PACKETS // _STRETCHES
            starts = np.linspace(0, len(delays) - length, _STRETCHES).astype(int)
            kept = np.add.outer(starts, np.arange(length)).ravel()
        codes = _codes(filled(delays)[kept])
        return cls(pack((codes * arrived[kept]).astype("<u2").tobytes()))

    @cached_property
    def delays_s(self) -> Floats:
        """NaN for a loss. They are refused if they are damaged."""
        raw = unpack(self.packed, 2 * MAX_PACKETS)
        if not raw or len(raw) % 2:
            raise InputError("its delays cannot be unpacked")
        codes = np.frombuffer(raw, "<u2").astype(float)
        return np.where(codes > 0, _FINEST_S * np.expm1((codes - 1) / _CODES_PER_NEPER), np.nan)

    @property
    def as_logged_s(self) -> Floats:
        """With three digits where those have the same code, so that 20 ms stays 20 ms."""
        own = self.delays_s
        unit = 10 ** (np.floor(np.log10(np.fmax(own, _FINEST_S))) - 2)
        short = np.rint(own / unit) * unit
        return np.where(_codes(short) == _codes(own), short, own)


def _codes(delays_s: Floats) -> Floats:
    return (1 + np.rint(_CODES_PER_NEPER * np.log1p(delays_s / _FINEST_S))).clip(max=2**16 - 1)


def filled(delays: Floats) -> Floats:
    """Each NaN replaced by the last delay before it, or else by the first. With no delay, zeros."""
    timed = np.flatnonzero(~np.isnan(delays))
    if not len(timed):
        return np.zeros(len(delays))
    return delays[timed[(np.searchsorted(timed, np.arange(len(delays)), "right") - 1).clip(min=0)]]
