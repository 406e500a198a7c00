"""The paper's Algorithm 1: a Markov chain from two regression trees (Section V)."""

import math
from dataclasses import replace
from typing import Any, Literal

import numpy as np

from fadetree.channels.markov.counting import counted_chain, normalised
from fadetree.channels.markov.model import ChannelModel, check_states
from fadetree.channels.markov.summaries import DELIVERY, SIGNAL, Summaries
from fadetree.channels.markov.trace import TrainingSet
from fadetree.channels.radio.curves import Curve, expected_delivery
from fadetree.support.arrays import Floats, Ints
from fadetree.support.errors import InputError
from fadetree.trees.backends import Grower, TreeBackend, grower
from fadetree.trees.partition import Partition

_MIN_LEAF = 10


def fit_tree(
    traces: Any,
    curve: Curve | None = None,
    *,
    leaves: int = 9,
    transitions: Literal["two_stage", "counted"] = "two_stage",
    backend: TreeBackend = "compiled",
) -> ChannelModel:
    """Learn a chain by the paper's Algorithm 1.

    Args:
        traces: a `Trace`, a bare signal of shape (n,), or a list of either.
        curve: delivery against signal. With none, it is learned from the `delivered` flags.
        leaves: the most states.
        transitions: the paper's "two_stage" matrix, or the "counted" one that it calls naive.
        backend: "compiled", or "sklearn" for the slower reference that it is tested against.

    With no curve a lost packet has no SINR, so there are no Gaussians to fit. The tree is then
    grown on the next outcome, it may also split on the last one, and the chain is counted.
    """
    check_states(leaves)
    if transitions not in ("two_stage", "counted"):
        raise InputError(f"transitions must be 'two_stage' or 'counted', not {transitions!r}.")
    grow, data = grower(backend), TrainingSet(traces, curve)
    summaries, columns = _predictors(data)
    predictors, response = _pairs(data, summaries, columns)

    tree = grow(predictors, response, leaves, _MIN_LEAF)[0]  # T
    tree = tree.sorted_by(_gaussians(tree.apply(predictors), response)[0])
    partition = tree._replace(feature=columns[tree.feature])
    if curve is None:
        return counted_chain("tree", data, summaries, partition)

    leaf, sinr = tree.apply(predictors), predictors[:, SIGNAL].copy()
    del predictors
    model = counted_chain("tree", data, summaries, partition)
    delivery = [expected_delivery(curve, *gaussian) for gaussian in _gaussians(leaf, sinr).T]
    model = replace(model, delivery=np.array(delivery))
    if transitions == "counted":
        return model
    to_region, to_leaf, _ = two_stages(leaf, sinr, response, leaves, grow)
    return replace(model, transition=normalised(to_region @ to_leaf, model.occupancy))


def with_counted_transitions(model: ChannelModel, traces: Any) -> ChannelModel:
    """What `fit_tree` gives with transitions="counted", from its result on the same traces."""
    counted = counted_chain(
        "tree", TrainingSet(traces, model.curve), model.summaries, model.partition
    )
    return replace(model, transition=counted.transition)


def splits_in_order(
    traces: Any, curve: Curve | None, leaves: int, backend: TreeBackend
) -> tuple[Ints, Floats]:
    """The summary that each split of T is on, and the share of the variance that it explains."""
    data = TrainingSet(traces, curve)
    summaries, columns = _predictors(data)
    pairs = _pairs(data, summaries, columns)
    del data
    tree, gains = grower(backend)(*pairs, leaves, _MIN_LEAF)
    return columns[tree.feature], gains


def two_stages(
    leaf: Ints, sinr: Floats, next_sinr: Floats, regions: int, grow: Grower
) -> tuple[Floats, Floats, Partition]:
    """p(π_r | τ_i), p(τ_j | π_r) and the tree Π, from each sample's leaf of T."""
    mean, std = _gaussians(leaf, next_sinr)  # G⁺; its mean is T's prediction
    pi = grow(sinr[:, None], mean[leaf], regions, _MIN_LEAF)[0]
    lower, upper = (edge[:, 0] for edge in pi.boxes(1))
    mean, std = mean[:, None], np.maximum(std[:, None], 1e-100)
    beyond = np.vectorize(lambda score: math.erfc(score / math.sqrt(2)) / 2)  # the normal tail
    to_region = beyond((lower - mean) / std) - beyond((upper - mean) / std)
    shared = np.bincount(pi.apply(sinr[:, None]) * len(mean) + leaf, minlength=to_region.size)
    return to_region, normalised(shared.reshape(pi.leaves, -1), np.ones(len(mean))), pi


def _predictors(data: TrainingSet) -> tuple[Summaries, Ints]:
    """The last signal and context and, if there is no curve, the last outcome."""
    summaries = Summaries.of(data.means())
    columns = np.arange(summaries.size)
    return summaries, columns if data.curve is None else np.delete(columns, DELIVERY)


def _pairs(data: TrainingSet, summaries: Summaries, columns: Ints) -> tuple[Floats, Floats]:
    """Predictors at k and the response at k + 1, never across a gap or two sequences."""
    predictors, response, filled = np.empty((data.rows, len(columns))), np.empty(data.rows), 0
    for packets in data.sequences:
        known = ~np.isnan(packets.delivery)
        rows = np.flatnonzero(known[:-1] & known[1:])
        place = slice(filled, filled := filled + len(rows))
        summaries.table(packets, rows).take(columns, axis=1, out=predictors[place], mode="clip")
        response[place] = (packets.delivery if data.curve is None else packets.signal)[rows + 1]
    return predictors[:filled], response[:filled]


def _gaussians(leaf: Ints, values: Floats) -> Floats:
    """The mean and the sample standard deviation in each leaf, shape (2, leaves)."""
    count = np.bincount(leaf)
    mean = np.bincount(leaf, values) / np.maximum(count, 1)
    variance = np.bincount(leaf, (values - mean[leaf]) ** 2) / np.maximum(count - 1, 1)
    return np.array([mean, np.sqrt(variance)])
