"""A compact copy of a log, from which faithful synthetic logs are pieced together.

A counted chain forgets slow fades, so its long outages are far too rare. Here the log is cut into
blocks, only where the link is at its best so that no fade is cut, and the blocks are shuffled.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from fadetree.channels.markov.packing import pack, unpack
from fadetree.channels.markov.trace import Packets
from fadetree.channels.radio.curves import Curve
from fadetree.support.arrays import Flags, Floats, Ints
from fadetree.support.errors import InputError

MAX_PACKETS = 4_000_000
LEVELS = 64  # codes for each of the two outcomes. The first of each is for no reading
_KEPT_STRETCH, _LEVEL_SAMPLES = 100_000, 200_000
_BLOCKS, _SHORTEST_BLOCK = 50, 20


@dataclass(frozen=True, eq=False)
class Recording:
    """A byte for each packet: its outcome (under a curve, the likely one) and its signal."""

    levels: Floats
    """The signal that each code stands for, shape (2, LEVELS − 1): lost, then delivered."""
    packed: str
    """The codes, compressed by zlib, in Base64."""

    @classmethod
    def of(cls, sequences: list[Packets]) -> Self:
        """The sequences end to end. Of a very long log, evenly spaced stretches are kept."""
        known = [~np.isnan(packets.delivery) for packets in sequences]
        signal = np.concatenate([p.signal[rows] for p, rows in zip(sequences, known, strict=True)])
        arrived = np.concatenate(
            [p.delivery[rows] > 0.5 for p, rows in zip(sequences, known, strict=True)]
        )
        if len(signal) > MAX_PACKETS:
            starts = np.linspace(0, len(signal) - _KEPT_STRETCH, MAX_PACKETS // _KEPT_STRETCH)
            kept = (starts.astype(int)[:, None] + np.arange(_KEPT_STRETCH)).ravel()
            signal, arrived = signal[kept], arrived[kept]

        codes, levels = np.uint8(LEVELS) * arrived, np.zeros((2, LEVELS - 1))
        for outcome in (0, 1):
            if len(rows := np.flatnonzero((arrived == outcome) & ~np.isnan(signal))):
                sample = np.sort(signal[rows[:: 1 + len(rows) // _LEVEL_SAMPLES]])
                levels[outcome] = sample[
                    ((np.arange(LEVELS - 1) + 0.5) / (LEVELS - 1) * len(sample)).astype(int)
                ]
                borders = (levels[outcome, 1:] + levels[outcome, :-1]) / 2
                codes[rows] += 1 + np.searchsorted(borders, signal[rows]).astype(np.uint8)
        return cls(levels, pack(codes.tobytes()))

    @cached_property
    def codes(self) -> Ints:
        """Unpacked, and refused if they are damaged."""
        codes = np.frombuffer(unpack(self.packed, MAX_PACKETS), np.uint8)
        if not len(codes) or codes.max() >= 2 * LEVELS:
            raise InputError("its recording cannot be unpacked")
        return codes

    @property
    def delivered(self) -> Flags:
        """The outcomes, in the log's own order."""
        return self.codes >= LEVELS

    @property
    def signals(self) -> Floats:
        """The coarse readings, in that order. NaN where there was none."""
        return self._signal_of(self.codes)

    def _signal_of(self, codes: Ints) -> Floats:
        return np.insert(self.levels, 0, np.nan, axis=1).ravel()[codes]

    def draw(
        self, steps: int, curve: Curve | None, rng: np.random.Generator
    ) -> tuple[Floats, Ints]:
        """Signals and outcomes. Each round uses every packet once, so rates are the log's own."""
        parts, missing = list[Ints](), steps
        while missing > 0:
            for block in self._round(rng, from_anywhere=not parts):
                parts.append(
                    self.codes.take(block.start + np.arange(min(len(block), missing)), mode="wrap")
                )
                if (missing := missing - len(parts[-1])) <= 0:
                    break
        codes = np.concatenate(parts)
        signal = self._signal_of(codes)
        if curve is None:
            return signal, (codes >= LEVELS).astype(int)
        chances = np.insert(curve(self.levels.ravel()).reshape(2, -1), 0, [0, 1], axis=1).ravel()
        return signal, (rng.random(steps) < chances[codes]).astype(int)

    def _round(self, rng: np.random.Generator, from_anywhere: bool) -> list[range]:
        """All of the log, taken as a ring, in shuffled blocks."""
        size = len(self.codes)
        targets = rng.integers(size, size=max(2, size // self._block_length))
        cuts = np.unique(self._calm.take(np.searchsorted(self._calm, targets), mode="wrap"))
        ends = np.append(cuts[1:], cuts[0] + size)
        order = rng.permutation(len(cuts))
        blocks = [range(cuts[i], ends[i]) for i in order]
        if from_anywhere:  # so that a short simulation is as likely as any to begin in a fade
            first = int(cuts[0] + rng.integers(size))
            own = next(block for block in blocks if first in block)
            blocks = [range(first, own.stop), *(block for block in blocks if block is not own)]
        return blocks

    @property
    def _block_length(self) -> int:
        return max(len(self.codes) // _BLOCKS, _SHORTEST_BLOCK)

    @cached_property
    def _calm(self) -> Ints:
        """Where a cut may fall: between two arrivals, in the better half of the neighbourhoods."""
        arrived, reach = self.codes >= LEVELS, min(self._block_length // 4, 1000)
        total = np.cumsum(np.pad(arrived, reach, mode="wrap"))
        around: Ints = total[2 * reach :] - total[: -2 * reach]
        for allowed in (arrived & np.roll(arrived, 1), arrived):
            if allowed.any():
                return np.flatnonzero(allowed & (around >= np.median(around[allowed])))
        return np.arange(len(arrived))
