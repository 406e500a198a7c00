"""The paper's Algorithm 1: a Markov chain from two regression trees (Section V)."""

from dataclasses import replace
from typing import Any, Literal

import numpy as np
from scipy.special import ndtr

from fadetree.link.curves import Curve, expected_delivery
from fadetree.markov.counting import counted_chain, normalised
from fadetree.markov.model import ChannelModel, check_states
from fadetree.markov.summaries import DELIVERY, SIGNAL, Summaries
from fadetree.markov.trace import TrainingSet
from fadetree.support.arrays import Floats, Ints
from fadetree.support.errors import InputError
from fadetree.trees.cart import grow_cart
from fadetree.trees.partition import Partition

_MIN_LEAF = 10


def fit_tree(
    traces: Any,
    curve: Curve | None = None,
    *,
    leaves: int = 9,
    transitions: Literal["two_stage", "counted"] = "two_stage",
) -> ChannelModel:
    """Learn a chain from a `Trace`, a bare signal, or a list of either.

    With no curve a lost packet has no SINR, so there are no Gaussians to fit. The tree is then
    grown on the next outcome, it may also split on the last one, and the chain is counted.
    """
    check_states(leaves)
    if transitions not in ("two_stage", "counted"):
        raise InputError(f"transitions must be 'two_stage' or 'counted', not {transitions!r}.")
    data = TrainingSet(traces, curve)
    summaries = Summaries.of(data.means())
    columns = np.arange(summaries.size)
    if curve is not None:
        columns = np.delete(columns, DELIVERY)
    predictors, response = _pairs(data, summaries, columns)

    tree = grow_cart(predictors, response, leaves, _MIN_LEAF)  # T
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
    to_region, to_leaf, _ = two_stages(leaf, sinr, response, leaves)
    return replace(model, transition=normalised(to_region @ to_leaf, model.occupancy))


def two_stages(
    leaf: Ints, sinr: Floats, next_sinr: Floats, regions: int
) -> tuple[Floats, Floats, Partition]:
    """p(π_r | τ_i), p(τ_j | π_r) and the tree Π, from each sample's leaf of T."""
    mean, std = _gaussians(leaf, next_sinr)  # G⁺; its mean is T's prediction
    rising = np.argsort(sinr)  # which halves scikit-learn's work
    pi = grow_cart(sinr[rising, None], mean[leaf[rising]], regions, _MIN_LEAF)
    lower, upper = (edge[:, 0] for edge in pi.boxes(1))
    mean, std = mean[:, None], np.maximum(std[:, None], 1e-100)
    to_region = ndtr((upper - mean) / std) - ndtr((lower - mean) / std)
    shared = np.bincount(pi.apply(sinr[:, None]) * len(mean) + leaf, minlength=to_region.size)
    return to_region, normalised(shared.reshape(pi.leaves, -1), np.ones(len(mean))), pi


def _pairs(data: TrainingSet, summaries: Summaries, columns: Ints) -> tuple[Floats, Floats]:
    """Predictors at k and the response at k + 1, never across a gap or two sequences."""
    predictors, response, filled = np.empty((data.rows, len(columns))), np.empty(data.rows), 0
    for packets in data.sequences:
        known = ~np.isnan(packets.delivery)
        rows = np.flatnonzero(known[:-1] & known[1:])
        place = slice(filled, filled := filled + len(rows))
        predictors[place] = summaries.table(packets, rows)[:, columns]
        response[place] = (packets.delivery if data.curve is None else packets.signal)[rows + 1]
    return predictors[:filled], response[:filled]


def _gaussians(leaf: Ints, values: Floats) -> Floats:
    """The mean and the sample standard deviation in each leaf, shape (2, leaves)."""
    count = np.bincount(leaf)
    mean = np.bincount(leaf, values) / np.maximum(count, 1)
    variance = np.bincount(leaf, (values - mean[leaf]) ** 2) / np.maximum(count - 1, 1)
    return np.array([mean, np.sqrt(variance)])
