"""The simplest rival of a good forecast: always to expect the worst."""

from dataclasses import replace

import numpy as np

from fadetree.channels.markov.lossless import lossless_chain
from fadetree.channels.markov.model import ChannelModel


def cautious_chain(delivery: float) -> ChannelModel:
    """One state, with a delivery rate that is chosen to be below the link's."""
    return replace(lossless_chain(), method="cautious", delivery=np.array([delivery]))
