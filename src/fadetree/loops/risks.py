"""The risk of each controller along the whole log, and the longest outage that it survives."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fadetree.jump import risk
from fadetree.jump.missions import Runner, draw_mission, noise_root
from fadetree.jump.replay import Path
from fadetree.jump.system import spectral_radius
from fadetree.link.curves import Curve
from fadetree.loops.contenders import Contender, Contenders, modes_before, runner
from fadetree.loops.loop import Loop
from fadetree.markov.scoring import loss_bursts
from fadetree.markov.trace import Packets, Trace, observe
from fadetree.support.arrays import Flags, Floats
from fadetree.support.errors import InputError
from fadetree.support.progress import progress
from fadetree.support.seeds import generator

MISSION, MAX_MISSION = 1000, 1_000_000
SURVIVAL = 0.95  # an outage is survived if this share of the draws stays within the limits
_FOLDS = 3
_BUDGET, _MPC_SHARE = 4_000_000, 4  # steps for each controller. The MPC runs a quarter of them
_TRIALS, _LONGEST_TRIED = 100, 20_000


class Outage(NamedTuple):
    """The longest that a loop survives, between two stretches of a perfect link."""

    packets: int
    """−1 if the noise alone is too much."""
    is_all_tried: bool


def mission_length(loop: Loop, asked: int | None) -> int | None:
    """The steps of a mission, or None for a loop that has no limits to leave."""
    if not np.isfinite(loop.limits).any():
        if asked is not None:
            raise InputError("A mission's risk is that of leaving the loop's `limits`. Add some.")
        return None
    if asked is not None and not (
        isinstance(asked, int | np.integer) and 1 <= asked <= MAX_MISSION
    ):
        raise InputError(f"A mission has from 1 to {MAX_MISSION:,} steps, not {asked}.")
    return int(asked or MISSION)


def cross_fitted_risks(
    loop: Loop, traces: Sequence[Trace], curve: Curve | None, rows: Sequence[Contender], steps: int
) -> list[risk.Risk]:
    """Each third of each sequence is met by controllers that were fitted on the other two."""
    sequences = [observe(trace, curve) for trace in traces]
    borders = [_thirds(packets) for packets in sequences]
    folds = [
        Contenders(
            loop,
            [
                part
                for trace, own in zip(traces, borders, strict=True)
                for part in (trace[: own[k]], trace[own[k + 1] :])
            ],
            curve,
        )
        for k in range(_FOLDS)
    ]
    delivery = np.concatenate([packets.delivery for packets in sequences])
    longest = loss_bursts(~(delivery <= 0.5)).max(initial=0)
    known = ~np.isnan(delivery)  # a packet of unknown fate is left out

    paths, runners = [], []
    for row in progress(rows, "Designing for each third of the log"):
        alike = [fold.design(row.name, row.policy) for fold in folds]
        modes = np.concatenate(
            [_cross_fitted_modes(alike, *own) for own in zip(sequences, borders, strict=True)]
        )
        paths.append(Path(modes[known], delivery[known]))
        runners.append(runner(loop, alike))
    strides = [1 if row.mpc is None else _MPC_SHARE for row in rows]
    breaches = _breaches(loop, paths, runners, strides, steps)
    return [risk.estimate(own, int(known.sum()), steps, int(longest)) for own in breaches]


def _thirds(packets: Packets) -> list[int]:
    return [len(packets.delivery) * k // _FOLDS for k in range(_FOLDS + 1)]


def _cross_fitted_modes(alike: list[Contender], packets: Packets, borders: list[int]) -> Floats:
    """Each fold's modes on its own third, numbered on from those of the fold before."""
    parts, offset = [], 0
    for contender, (first, end) in zip(alike, pairwise(borders), strict=True):
        parts.append(offset + modes_before(contender.model, packets)[first:end])
        offset += len(contender.gains)
    return np.concatenate(parts)


def _breaches(
    loop: Loop, paths: list[Path], runners: list[Runner], strides: list[int], steps: int
) -> list[Flags]:
    """All controllers meet the same missions, with the same noise."""
    starts = risk.mission_starts(len(paths[0].modes), steps, _BUDGET)
    root, rng = noise_root(loop.W), generator(0, "risk")
    breached: list[list[bool]] = [[] for _ in runners]
    for number, first in enumerate(progress(starts.tolist(), "Running missions")):
        mission = draw_mission(paths[0], first, steps, root, rng, ends_at_breach=True)
        for own, path, run, stride in zip(breached, paths, runners, strides, strict=True):
            if number % stride == 0:
                own.append(run(mission._replace(path=path)) == math.inf)
    return [np.array(own) for own in breached]


def longest_survived(loop: Loop, contender: Contender, log: Sequence[Packets]) -> Outage:
    """By bisection. The packets around the outage have the log's typical readings."""
    system, run, root = loop.system(contender.policy), runner(loop, [contender]), noise_root(loop.W)
    best_mode = (contender.model.transition @ contender.model.delivery).argmax()
    decay = spectral_radius(system.closed(contender.gains)[best_mode])
    settling = int(np.clip(3 / max(1 - decay, 1e-9), 20, 2000))
    signal, delivery = (np.concatenate(series) for series in [*zip(*log, strict=True)][:2])
    heard = [signal[~np.isnan(signal) & ((delivery > 0.5) == arrived)] for arrived in (False, True)]
    readings = np.array([np.median(own) if len(own) else np.nan for own in heard])

    def survives(length: int) -> bool:
        arrives = np.repeat([1, 0, 1], [settling, length, settling])
        context = np.full((len(arrives), log[0].context.shape[1]), np.nan)
        packets = Packets(readings[arrives], arrives.astype(float), context)
        path, rng = (
            Path(modes_before(contender.model, packets), packets.delivery),
            generator(0, "outage"),
        )
        breaches = 0
        for _ in range(_TRIALS):
            breaches += run(draw_mission(path, 0, len(arrives), root, rng, True)) == math.inf
            if _TRIALS - breaches < SURVIVAL * _TRIALS:
                return False
        return True

    survived, fatal = -1, 0
    while survives(fatal):
        if fatal == _LONGEST_TRIED:
            return Outage(fatal, is_all_tried=True)
        survived, fatal = fatal, min(max(4 * fatal, 4), _LONGEST_TRIED)
    while fatal - survived > max(1, survived // 50):
        middle = (survived + fatal) // 2
        survived, fatal = (middle, fatal) if survives(middle) else (survived, middle)
    return Outage(survived, is_all_tried=False)
