"""A chain for a given partition, by counting what the training data do."""

import logging

import numpy as np

from fadetree.channels.markov.model import ChannelModel
from fadetree.channels.markov.summaries import Summaries
from fadetree.channels.markov.trace import TrainingSet
from fadetree.support.arrays import Floats, Ints
from fadetree.trees.partition import Partition

_LEVELS = 32
_LEVEL_SAMPLES = 200_000
_SAME_RATE = 0.1

log = logging.getLogger(__name__)


def counted_chain(
    method: str, data: TrainingSet, summaries: Summaries, partition: Partition
) -> ChannelModel:
    """The model with the counted matrix.

    No pair spans two sequences. A state that is never left moves as the average state does.
    """
    size = partition.leaves
    paths = [summaries.states(partition, packets) for packets in data.sequences]
    visits, pairs, arrivals = np.zeros(size, int), np.zeros(size * size, int), np.zeros(size)
    for states, packets in zip(paths, data.sequences, strict=True):
        known = ~np.isnan(packets.delivery)
        visits += np.bincount(states[known], minlength=size)
        arrivals += np.bincount(states[known], packets.delivery[known], size)
        np.add.at(pairs, (states[:-1] * size + states[1:])[known[:-1] & known[1:]], 1)
    occupancy = visits / visits.sum()
    signal = np.concatenate([packets.signal for packets in data.sequences])
    delivery = np.concatenate([packets.delivery for packets in data.sequences])
    return ChannelModel(
        method,
        transition=normalised(_with_exits(pairs.reshape(size, size), visits, arrivals), occupancy),
        delivery=np.where(visits, arrivals / np.maximum(visits, 1), arrivals.sum() / visits.sum()),
        occupancy=occupancy,
        curve=data.curve,
        summaries=summaries,
        partition=partition,
        levels=signal_levels(np.concatenate(paths), signal, delivery, size),
        context_names=data.context_names[: len(summaries.start) - 2],
        delays=data.delays,
    )


def _with_exits(pairs: Ints, visits: Ints, arrivals: Floats | Ints) -> Floats:
    """The counts, with a way out of any set of states that the log enters and never leaves.

    A log that ends in its only outage would else give a link that dies for good. Such a set gets
    one more transition, as if the next packet had left it, unless it loses as the whole log does.
    """
    reaches = (pairs > 0) | np.eye(len(pairs), dtype=bool) | (pairs.sum(axis=1) == 0)[:, None]
    for _ in range(len(pairs).bit_length()):
        reaches = reaches.astype(np.float32) @ reaches.astype(np.float32) > 0
    counts, losses = pairs.astype(float), visits - arrivals
    loss_rate = losses.sum() / visits.sum()
    for trap in np.unique(reaches[np.all(~reaches | reaches.T, axis=1)], axis=0):
        if not pairs[np.ix_(~trap, trap)].any():
            continue
        own_rate = losses[trap].sum() / visits[trap].sum()
        if abs(own_rate - loss_rate) > _SAME_RATE * loss_rate:
            shares = (np.where(side, visits, 0) / visits[side].sum() for side in (trap, ~trap))
            counts += np.outer(*shares)
            if own_rate > max(loss_rate, 0.5):
                log.warning(
                    "The log ends in an outage of a kind that it never recovers from, so it cannot "
                    "tell how long those last. The model takes the next packet to have ended it."
                )
    return counts


def normalised(counts: Floats | Ints, fallback: Floats) -> Floats:
    """Rows that sum to 1, with `fallback` for an empty row."""
    filled = np.where(counts.sum(axis=1, keepdims=True) > 0, counts, fallback)
    return filled / filled.sum(axis=1, keepdims=True)


def signal_levels(states: Ints, signal: Floats, delivery: Floats, size: int) -> Floats:
    """Quantiles of the signal in each state, for lost and for delivered packets.

    Where a state has no such packet, those of all states stand in.
    """
    levels = np.zeros((size, 2, _LEVELS))
    for outcome, weight in enumerate([1 - delivery, delivery]):
        rows = np.flatnonzero((weight > 0) & ~np.isnan(signal))
        rows = rows[:: 1 + len(rows) // _LEVEL_SAMPLES]
        if not len(rows):
            continue
        rows = rows[np.argsort(signal[rows])]
        levels[:, outcome] = _quantiles(signal[rows], weight[rows])
        by_state = rows[np.argsort(states[rows].astype(np.int16), kind="stable")]
        ends = np.cumsum(np.bincount(states[rows], minlength=size))
        for state, own in enumerate(np.split(by_state, ends[:-1])):
            if len(own):
                levels[state, outcome] = _quantiles(signal[own], weight[own])
    return levels


def _quantiles(rising: Floats, weight: Floats) -> Floats:
    share = np.cumsum(weight)
    return rising[np.searchsorted(share, (np.arange(_LEVELS) + 0.5) / _LEVELS * share[-1])]
