"""A chain whose P and ν come from elsewhere, such as a paper or a data sheet."""

from typing import Any

import numpy as np

from fadetree.channels.markov.model import ChannelModel, check_states
from fadetree.channels.markov.summaries import SIGNAL, Summaries
from fadetree.channels.radio.curves import StateCurve
from fadetree.jump.model.system import Chain
from fadetree.support import matrices
from fadetree.support.errors import InputError
from fadetree.trees.partition import Partition

_ROUNDING = 0.005  # a published row may miss 1 by this much


def markov_chain(transition: Any, delivery: Any) -> ChannelModel:
    """A model from a given chain. Its "signal" is the number of the state, from 0.

    Args:
        transition: P, shape (states, states). Row i is the law of the state after state i.
        delivery: ν, shape (states,): the chance that the packet which leads to each state arrives.

    >>> gilbert = markov_chain([[0.6, 0.4], [0.1, 0.9]], [0, 1])
    >>> gilbert.occupancy, gilbert.predict([1, 0])
    (array([0.2, 0.8]), array([0.9, 0.4]))
    """
    nu = matrices.numbers("delivery", delivery).ravel()
    check_states(size := len(nu))
    p = matrices.matrix("transition", transition, size, size, "a row for each entry of delivery")
    if p.min() < 0 or nu.min() < 0 or nu.max() > 1:
        raise InputError("transition and delivery must hold probabilities, from 0 to 1.")
    sums = p.sum(axis=1)
    if abs(sums[worst := np.abs(sums - 1).argmax()] - 1) > _ROUNDING:
        remedy = "Transpose it." if np.allclose(p.sum(axis=0), 1, atol=_ROUNDING) else "Correct it."
        raise InputError(f"Row {worst + 1} of transition sums to {sums[worst]:g}, not 1. {remedy}")
    p /= sums[:, None]
    occupancy, numbers = Chain(p, np.ones((size, 1))).stationary(), np.arange(size, dtype=float)
    return ChannelModel(
        "given",
        transition=p,
        delivery=nu,
        occupancy=occupancy,
        curve=StateCurve(tuple(nu.tolist())),
        summaries=Summaries.of([occupancy.argmax(), occupancy @ nu]),
        partition=Partition.intervals(SIGNAL, numbers[:-1] + 0.5),
        levels=np.tile(numbers[:, None, None], (1, 2, 1)),
    )
