"""`memory` against the best simple rival, on simulated links that change after the fitted part.

    python benchmarks/changing_links.py [FIRST_SEED]

A gap is the skill of `memory` less that of the best of `constant`, `last_outcome` and
`moving_average`, each averaged over 1, 5 and 20 packets ahead. Seeds from 0 were used to develop
the guard, and those from 100, the default, to report it.
"""

import logging
import sys
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import fadetree
from fadetree.channels.evaluation import Split
from fadetree.support.arrays import Floats

LENGTHS, SEEDS, HORIZONS = (1500, 6000, 30_000), 6, (1, 5, 20)


def wander(rng: np.random.Generator, steps: int, span: float) -> Floats:
    """An AR(1) process of unit variance."""
    keep = np.exp(-1 / span)
    return lfilter([np.sqrt(1 - keep**2)], [1, -keep], rng.normal(size=steps + 5000))[5000:]


def signals(rng: np.random.Generator, steps: int) -> Iterator[tuple[str, Floats]]:
    """In dB above the level at which packets arrive."""
    time = np.arange(steps) / steps
    later = time > rng.uniform(0.68, 0.85)
    fading = 3 * wander(rng, steps, rng.choice([1, 3, 10])) + 2 * wander(rng, steps, 60)
    yield "no change", fading + 3
    yield "drop", fading + 5 - rng.uniform(5, 14) * later
    yield "rise", fading - 1 + rng.uniform(5, 14) * later
    yield "drift", fading + 9 - 18 * time
    yield "random walk", fading + np.cumsum(rng.normal(0, 15 / np.sqrt(steps), steps))
    yield "slower fading", np.where(later, 5 * wander(rng, steps, 150), fading) + 1
    levels = np.cumsum(rng.normal(0, 4, steps))
    held = levels[np.cumsum(rng.random(steps) < 25 / steps)]
    yield "held readings", np.round(held - np.median(held))


def gaps(trace: fadetree.Trace, curve: Callable[[Floats], Floats] | None) -> list[float]:
    """With the guard, and of the tree alone."""
    split = Split(trace, curve, HORIZONS)
    if not split.baseline.sum(axis=0).all():
        return [np.nan, np.nan]  # no packet is ever lost, or none arrives, so there is no skill

    def skill(errors: Floats) -> float:
        return float(np.mean(1 - errors.sum(axis=0) / split.baseline.sum(axis=0)))

    rivals = (split.of_averages(spans) for spans in ([1] * len(HORIZONS), split.best_spans()))
    best = max(0, *(skill(split.errors(rival)) for rival in rivals))
    model = fadetree.fit_memory(split.training, curve)
    return [
        skill(split.errors(split.of_model(m))) - best for m in (model, replace(model, guard={}))
    ]


def main(first_seed: int = 100) -> None:
    logging.disable(logging.WARNING)  # many of these logs end in an outage, as they are meant to
    rows = []
    for steps in LENGTHS:
        for seed in range(first_seed, first_seed + SEEDS):
            for kind, signal in signals(np.random.default_rng([seed, steps]), steps):
                flags = fadetree.Trace(np.full(steps, np.nan), delivered=signal > 0)
                for log in [(fadetree.Trace(signal), fadetree.ThresholdCurve(0)), (flags, None)]:
                    rows.append([kind, f"{steps} packets", *gaps(*log)])
    table = pd.DataFrame(rows, columns=["link", "length", "gap", "tree_alone"]).assign(all="all")
    print(
        "logs,count,without_skill,median_gap,worst_gap,below_-0.03,tree_median,tree_worst,tree_below"
    )
    for key in ("link", "length", "all"):
        for name, own in table.groupby(key, sort=False):
            cells = [len(own), own["gap"].isna().sum()]
            for column in (own["gap"], own["tree_alone"]):
                cells += [f"{column.median():.3f}", f"{column.min():.3f}", (column < -0.03).sum()]
            print(name, *cells, sep=",")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
