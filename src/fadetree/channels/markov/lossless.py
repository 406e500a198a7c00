"""The link that deterministic MPC believes in."""

import numpy as np

from fadetree.channels.markov.model import ChannelModel
from fadetree.channels.markov.summaries import Summaries
from fadetree.trees.partition import Partition


def lossless_chain() -> ChannelModel:
    """One state, in which every packet arrives."""
    return ChannelModel(
        "lossless",
        transition=np.ones((1, 1)),
        delivery=np.ones(1),
        occupancy=np.ones(1),
        curve=None,
        summaries=Summaries.of([0, 1]),
        partition=Partition.of(),
        levels=np.zeros((1, 2, 1)),
    )
