"""How good a forecast is."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from fadetree.channels.markov.trace import Packets, Trace, as_traces, fingerprint, observe
from fadetree.channels.radio.curves import Curve
from fadetree.support.arrays import Flags, Floats, Ints

_TRAINING_SHARE = 0.7


def training_cut(delivery: Floats) -> int:
    """The place before which 70% of a sequence's known packets lie."""
    known = np.flatnonzero(~np.isnan(delivery))
    return int(known[int(_TRAINING_SHARE * len(known))]) if len(known) else 0


class Holdout:
    """Each sequence cut in two: the first 70% of its known packets to fit on, and the rest."""

    def __init__(self, traces: Any, curve: Curve | None) -> None:
        self.traces: list[Trace] = []
        self.training: list[Trace] = []
        self.parts: list[tuple[Packets, int]] = []
        """Each whole sequence with the place of its cut, in an order that depends on no file."""
        observed = [(trace, observe(trace, curve)) for trace in as_traces(traces)]
        for trace, packets in sorted(observed, key=lambda pair: fingerprint(pair[1])):
            if not np.isnan(packets.delivery).all():
                cut = training_cut(packets.delivery)
                self.traces.append(trace)
                self.training.append(trace[:cut])
                self.parts.append((packets, cut))
        self.sequences = [packets for packets, _ in self.parts]

    @cached_property
    def known_packets(self) -> int:
        """The number of those whose fate the log tells."""
        return sum(int(np.sum(~np.isnan(packets.delivery))) for packets in self.sequences)

    @cached_property
    def delivery_rate(self) -> float:
        """In the parts to fit on."""
        return float(np.nanmean(np.concatenate([part.delivery[:cut] for part, cut in self.parts])))


def squared_errors(forecasts: Floats, delivery: Floats, horizons: Sequence[int]) -> Floats:
    """Sums over one run. `forecasts[k, i]` is for `delivery[k + horizons[i]]`."""
    return np.array(
        [np.nansum((forecasts[:-h, i] - delivery[h:]) ** 2) for i, h in enumerate(horizons)]
    )


def margin(samples: Floats, confidence: float) -> Floats:
    """Half the width of Student's interval for the mean along the first axis."""
    from scipy.special import stdtrit  # most commands need no SciPy

    count = len(samples)
    if count < 2:
        return np.full(samples.shape[1:], np.nan)
    return stdtrit(count - 1, (1 + confidence) / 2) * samples.std(axis=0, ddof=1) / np.sqrt(count)


def skill_gain(
    errors: Floats, rival: Floats, baseline: Floats, confidence: float
) -> tuple[Floats, Floats]:
    """By how much the skill is above a rival's, and the margin of that, by the delta method.

    Skill is 1 − errors / baseline, so with the baseline as the rival this is the skill itself.
    Each argument has a row for each independent run. NaN where the baseline makes no error.
    """
    scale = baseline.mean(axis=0)
    scale = np.where(scale > 0, scale, np.nan)
    gain = (rival - errors).mean(axis=0) / scale
    return gain, margin((rival - errors - gain * baseline) / scale, confidence)


def loss_bursts(delivered: Flags | Floats) -> Ints:
    """The length of each unbroken stretch of losses."""
    edges = np.flatnonzero(np.diff(delivered == 0, prepend=False, append=False))
    return edges[1::2] - edges[::2]
