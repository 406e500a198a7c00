"""Random numbers that depend on a seed, a purpose and a run's number, and on nothing else."""

import zlib
from functools import cached_property
from typing import Any

import numpy as np

_JUMP = 0x9E3779B97F4A7C15F39CC0605CEDC835  # 2¹²⁸ over the golden ratio, as in `PCG64.jumped`


def generator(seed: int, purpose: str, run: int = 0, *spawned: int) -> np.random.Generator:
    """The stream of one run, or the one of this number among those that it spawns.

    Streams that differ in any argument are independent.
    """
    key = (zlib.crc32(purpose.encode()), run, *spawned)
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))


class Streams:
    """Numbered streams that are far apart in one generator, and so are quick to come by."""

    def __init__(self, seed: int, purpose: str) -> None:
        self._seed, self._purpose = seed, purpose

    @cached_property
    def _start(self) -> tuple[Any, Any]:
        rng = generator(self._seed, self._purpose)
        return rng, rng.bit_generator.state

    def __getitem__(self, number: int) -> np.random.Generator:
        """It lasts until the next is asked for."""
        rng, state = self._start
        rng.bit_generator.state = state
        rng.bit_generator.advance(int(number) * _JUMP % 2**128)
        return rng
