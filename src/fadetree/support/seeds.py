"""Random numbers that depend on a seed, a purpose and a run's number, and on nothing else."""

import zlib

import numpy as np


def generator(seed: int, purpose: str, run: int = 0, *spawned: int) -> np.random.Generator:
    """The stream of one run, or the one of this number among those that it spawns.

    Streams that differ in any argument are independent.
    """
    key = (zlib.crc32(purpose.encode()), run, *spawned)
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))
