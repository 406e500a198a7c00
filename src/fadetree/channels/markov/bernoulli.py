"""Independent losses at one rate."""

from typing import Any

from fadetree.channels.markov.counting import counted_chain
from fadetree.channels.markov.model import ChannelModel
from fadetree.channels.markov.summaries import CONTEXT, Summaries
from fadetree.channels.markov.trace import TrainingSet
from fadetree.channels.radio.curves import Curve
from fadetree.trees.partition import Partition


def fit_bernoulli(traces: Any, curve: Curve | None = None) -> ChannelModel:
    """One state, which delivers at the mean rate of the data.

    >>> from fadetree import ThresholdCurve
    >>> fit_bernoulli([3, -1, 4, 2], ThresholdCurve(0)).delivery
    array([0.75])
    """
    data = TrainingSet(traces, curve)
    summaries = Summaries.of(data.means()[:CONTEXT])
    return counted_chain("bernoulli", data, summaries, Partition.of())
