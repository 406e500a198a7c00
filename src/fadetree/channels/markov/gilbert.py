"""The two-state Gilbert–Elliott chain, in the form whose state can be seen."""

from typing import Any

import numpy as np

from fadetree.channels.markov.counting import counted_chain
from fadetree.channels.markov.model import ChannelModel
from fadetree.channels.markov.summaries import CONTEXT, DELIVERY, Summaries
from fadetree.channels.markov.trace import TrainingSet
from fadetree.channels.radio.curves import Curve
from fadetree.trees.partition import Partition


def fit_gilbert(traces: Any, curve: Curve | None = None) -> ChannelModel:
    """State 1 follows a packet that arrived (with a curve: that probably did), else state 0."""
    data = TrainingSet(traces, curve)
    summaries = Summaries.of(data.means()[:CONTEXT])
    partition = Partition.intervals(DELIVERY, np.array([0.5]))
    return counted_chain("gilbert", data, summaries, partition)
