"""Our extension: one tree over summaries of the past, grown on several horizons at once.

docs/memory.md explains the steps.
"""

from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from fadetree.link.curves import Curve
from fadetree.markov.counting import counted_chain
from fadetree.markov.model import ChannelModel, check_states
from fadetree.markov.ridge import cross_validated_ridge
from fadetree.markov.summaries import CONTEXT, DELIVERY, Summaries
from fadetree.markov.trace import TrainingSet
from fadetree.support.arrays import Floats, Ints
from fadetree.support.seeds import generator
from fadetree.trees.growth import grow, split_gains

_CHANGES = 3
_SPANS = (3, 10, 30, 100, 300, 1000)
_ROWS_PER_SPAN = 40  # a slower average than this would see too few swings to be learned from

_HORIZONS = (1, 2, 3, 4, 5, 7, 10, 20, 50, 100, 200)  # of the forecast table
_GROWN_ON = [_HORIZONS.index(h) for h in (1, 2, 5, 20, 50)]
_DELIVERY_TRENDS = (1, 5, 50)
_SIGNAL_TRENDS = (1, 2, 5, 50)
_TRENDS = [*map(_HORIZONS.index, _DELIVERY_TRENDS), *range(-len(_SIGNAL_TRENDS), 0)]

_SAMPLE_ROWS = 250_000
_PRIOR_ROWS = 20_000  # the linear forecast counts for this many rows of outcomes
_FOLDS = 4
_MAX_LEAVES = 128
_MIN_LEAF = 20
# Over √rows, the share of the held-out gain that a larger tree, or full trust, must add.
_SIZE_MARGIN, _TRUST_MARGIN = 0.5, 2.0


class _Sample(NamedTuple):
    """Rows of the training data, in their order."""

    summaries: Floats
    delivery: Floats
    """At each of the table's horizons; NaN where not known."""
    signal: Floats


def fit_memory(
    traces: Any, curve: Curve | None = None, *, leaves: int | None = None
) -> ChannelModel:
    """Learn a chain with memory from a `Trace`, a bare signal, or a list of either.

    With no curve, delivery is learned from the traces' `delivered` flags. With no `leaves`, the
    size is chosen on held-out parts of the data.
    """
    if leaves is not None:
        check_states(leaves)
    data = TrainingSet(traces, curve)
    spans = [span for span in _SPANS if span * _ROWS_PER_SPAN <= data.rows]
    summaries = Summaries.of(data.means(), _CHANGES, spans)
    sample = _sample(data, summaries)
    ends = np.linspace(0, len(sample.delivery), _FOLDS + 1).astype(int)
    folds = [slice(*pair) for pair in pairwise(ends)]
    linear = _linear_forecasts(sample, summaries, folds)

    best_size, trust = _held_out_choices(sample, linear, folds)
    features, prior, surprise = _lesson(sample, linear[-1])
    targets = prior + trust * surprise
    partition = grow(features, targets[:, _GROWN_ON], leaves or best_size, _MIN_LEAF)
    table = _leaf_means(partition.apply(features), targets)
    order = np.argsort(table[:, 0], kind="stable")

    summaries = Summaries.of(summaries.start, _CHANGES, spans, linear[-1, _TRENDS])
    names = [f"delivery trend{h}" for h in _DELIVERY_TRENDS]
    names += [f"signal trend{h}" for h in _SIGNAL_TRENDS]
    return replace(
        counted_chain("memory", data, summaries, partition.sorted_by(table[:, 0])),
        trend_names=tuple(names),
        table=dict(zip(_HORIZONS, table[order].T, strict=True)),
    )


def _sample(data: TrainingSet, summaries: Summaries) -> _Sample:
    """All rows with a known delivery or, from a long log, a random share of them."""
    rng, parts = generator(0, "memory sample"), []
    for packets in data.sequences:
        drawn = rng.random(len(packets.signal), np.float32) < _SAMPLE_ROWS / data.rows
        rows = np.flatnonzero(drawn & ~np.isnan(packets.delivery))
        parts.append(
            (
                summaries.table(packets, rows),
                _ahead(packets.delivery, rows, _HORIZONS),
                _ahead(packets.signal, rows, _SIGNAL_TRENDS),
            )
        )
    return _Sample(*map(np.concatenate, zip(*parts, strict=True)))


def _ahead(series: Floats, rows: Ints, horizons: tuple[int, ...]) -> Floats:
    return np.append(series, np.nan).take(np.add.outer(rows, horizons), mode="clip")


def _linear_forecasts(sample: _Sample, summaries: Summaries, folds: list[slice]) -> Floats:
    """Weights for delivery, then signal. Context has none: a line would carry it too far."""
    features = sample.summaries.copy()
    features[:, CONTEXT : len(summaries.start)] = 0
    weights = cross_validated_ridge(features, np.hstack([sample.delivery, sample.signal]), folds)
    unseen = np.flatnonzero(np.isnan(sample.delivery).all(axis=0))
    weights[:, unseen, 0] = summaries.start[DELIVERY]  # a horizon longer than every sequence
    return weights


def _lesson(sample: _Sample, weights: Floats) -> tuple[Floats, Floats, Floats]:
    """The summaries with their trends, the linear forecasts of delivery, and their errors."""
    trends = sample.summaries @ weights[_TRENDS, 1:].T + weights[_TRENDS, 0]
    prior = sample.summaries @ weights[: len(_HORIZONS), 1:].T
    prior += weights[: len(_HORIZONS), 0]
    surprise = sample.delivery - prior.clip(0, 1, out=prior)
    surprise[np.isnan(surprise)] = 0
    return np.hstack([sample.summaries, trends]), prior, surprise


def _held_out_choices(sample: _Sample, linear: Floats, folds: list[slice]) -> tuple[int, float]:
    """The number of leaves, and the weight of the outcomes against the linear forecasts.

    Each is the least that forecasts the held-out rows about as well as any does.
    """
    rows = len(sample.delivery)
    trusts = rows / (rows + _PRIOR_ROWS), 1.0
    gains = np.zeros((len(trusts), _MAX_LEAVES))
    for k in range(_FOLDS)[-1 if rows > _PRIOR_ROWS else 0 :]:  # in a long log, one fold can tell
        features, *parts = _lesson(sample, linear[k])
        prior, surprise = (np.delete(part[:, _GROWN_ON], folds[k], 0) for part in parts)
        kept = np.delete(features, folds[k], 0)
        held_out = features[folds[k]], sample.delivery[folds[k], _GROWN_ON]
        tree = grow(kept, prior + trusts[0] * surprise, _MAX_LEAVES, _MIN_LEAF)
        for gain, trust in zip(gains, trusts, strict=True):
            gain[1 : tree.leaves] += split_gains(tree, kept, prior + trust * surprise, *held_out)
    totals, noise = gains.cumsum(axis=1), 1 / np.sqrt(rows)
    bold = int(totals[1].max() > (1 + _TRUST_MARGIN * noise) * totals[0].max())
    enough = totals[bold] >= (1 - _SIZE_MARGIN * noise) * totals[bold].max()
    return 1 + int(np.argmax(enough)), trusts[bold]


def _leaf_means(leaf: Ints, values: Floats) -> Floats:
    sums = np.column_stack([np.bincount(leaf, column) for column in values.T])
    return sums / np.bincount(leaf)[:, None]
