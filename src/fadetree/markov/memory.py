"""Our extension: one tree over summaries of the past, grown on several horizons at once.

docs/memory.md explains the steps.
"""

from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from fadetree.arrays import Floats, Ints
from fadetree.link.curves import Curve
from fadetree.markov.counting import counted_chain
from fadetree.markov.growth import grow, split_gains
from fadetree.markov.model import ChannelModel, check_states
from fadetree.markov.ridge import cross_validated_ridge
from fadetree.markov.summaries import CONTEXT, DELIVERY, Summaries
from fadetree.markov.trace import TrainingSet
from fadetree.seeds import generator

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
_NOISE = 0.5  # over √rows: the share of the held-out gain that is not worth a larger tree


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

    leaves = leaves or _held_out_size(sample, linear, folds)
    features, targets = _lesson(sample, linear[-1])
    partition = grow(features, targets[:, _GROWN_ON], leaves, _MIN_LEAF)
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


def _lesson(sample: _Sample, weights: Floats) -> tuple[Floats, Floats]:
    """The summaries with their trends, and the deliveries smoothed by the linear forecasts."""
    trends = sample.summaries @ weights[_TRENDS, 1:].T + weights[_TRENDS, 0]
    targets = sample.summaries @ weights[: len(_HORIZONS), 1:].T
    targets += weights[: len(_HORIZONS), 0]
    surprise = sample.delivery - targets.clip(0, 1, out=targets)
    surprise *= len(targets) / (len(targets) + _PRIOR_ROWS)
    np.add(targets, surprise, out=targets, where=~np.isnan(surprise))
    return np.hstack([sample.summaries, trends]), targets


def _held_out_size(sample: _Sample, linear: Floats, folds: list[slice]) -> int:
    """The fewest leaves that forecast the held-out rows about as well as any number does."""
    gains = np.zeros(_MAX_LEAVES)
    plenty = len(sample.delivery) > _PRIOR_ROWS  # then the last fold alone can tell
    for k in range(_FOLDS)[-1 if plenty else 0 :]:
        features, targets = _lesson(sample, linear[k])
        kept = np.delete(features, folds[k], 0), np.delete(targets[:, _GROWN_ON], folds[k], 0)
        held_out = features[folds[k]], sample.delivery[folds[k], _GROWN_ON]
        tree = grow(*kept, _MAX_LEAVES, _MIN_LEAF)
        gains[1 : tree.leaves] += split_gains(tree, *kept, *held_out)
    total, slack = np.cumsum(gains), _NOISE / np.sqrt(len(sample.delivery))
    return 1 + int(np.argmax(total >= (1 - slack) * total.max()))


def _leaf_means(leaf: Ints, values: Floats) -> Floats:
    sums = np.column_stack([np.bincount(leaf, column) for column in values.T])
    return sums / np.bincount(leaf)[:, None]
