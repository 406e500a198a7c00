"""The Gilbert–Elliott model of Linux's netem that is closest to a link."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares
from scipy.special import expit, pdtr, pdtrc

from fadetree.channels.markov.model import ChannelModel
from fadetree.channels.markov.scoring import loss_bursts
from fadetree.support.arrays import Floats, Ints
from fadetree.support.words import rounded

_PACKETS = 2_000_000
_LENGTHS = np.array([1, 2, 3, 5, 10, 20, 30, 50, 100, 200, 500, 1000, 3000])
_LAGS = np.array([1, 3, 10, 30, 100, 300, 1000])
_SHOWN = (1, 3, 10, 30, 100, 1000)
_FEWEST_BURSTS = 20
_FAR = 1.5
_BY_CHANCE = 1e-3


class Gemodel(NamedTuple):
    """The four numbers of `loss gemodel p r 1-h 1-k`, in that order."""

    to_bad: float
    to_good: float
    loss_in_bad: float
    loss_in_good: float

    def arguments(self) -> str:
        """All four are written, since tc's defaults differ between its versions."""
        return "loss gemodel " + " ".join(
            f"{100 * x:.7f}".rstrip("0").rstrip(".") + "%" for x in self
        )

    @property
    def shares(self) -> Floats:
        """Of the good and the bad state."""
        return np.array([self.to_good, self.to_bad]) / (self.to_good + self.to_bad)

    @property
    def losses(self) -> Floats:
        """The chance of a loss in each."""
        return np.array([self.loss_in_good, self.loss_in_bad])

    def burst_rates(self, lengths: Ints) -> Floats:
        """For each packet, the chance that it begins a burst of at least l: π (I − L)(P L)ˡ 1."""
        p, r = self.to_bad, self.to_good
        onward = np.array([[1 - p, p], [r, 1 - r]]) * self.losses
        before = self.shares * (1 - self.losses)
        return np.array([before @ np.linalg.matrix_power(onward, n).sum(axis=1) for n in lengths])

    def covariances(self, lags: Ints) -> Floats:
        """Of two losses so many packets apart."""
        between = self.shares.prod() * (self.loss_in_bad - self.loss_in_good) ** 2
        return between * (1 - self.to_bad - self.to_good) ** lags


class LossPattern(NamedTuple):
    """What a gemodel should match."""

    loss_rate: float
    bursts: Ints
    """How many of `_PACKETS` packets begin a burst of at least each of `_LENGTHS`."""
    covariances: Floats
    logged: int
    """The packets that all this rests on."""

    @classmethod
    def of(cls, model: ChannelModel) -> "LossPattern":
        """From a long simulation of the model."""
        delivered = np.asarray(model.simulate(_PACKETS, seed=0).delivered)
        lengths, centred = loss_bursts(delivered), delivered - delivered.mean()
        covariances = [centred[lag:] @ centred[:-lag] / _PACKETS for lag in _LAGS]
        return cls(
            1 - delivered.mean(),
            (lengths[:, None] >= _LENGTHS).sum(axis=0),
            np.array(covariances),
            min(len(model.recording.codes), _PACKETS) if model.recording else _PACKETS,
        )


def closest_gemodel(model: ChannelModel, link: LossPattern) -> Gemodel:
    """A chain of one or two states is a gemodel already. Any other is fitted."""
    losses = 1 - model.delivery
    if len(losses) == 2 and model.recording is None and model.transition[[0, 1], [1, 0]].any():
        good, bad = np.argsort(losses)
        return Gemodel(
            model.transition[good, bad], model.transition[bad, good], losses[bad], losses[good]
        )
    if len(losses) == 1 and model.recording is None:
        return _independent(losses[0])
    if link.loss_rate in (0, 1) or _looks_independent(link):
        return _independent(link.loss_rate)
    return _fit(link)


def comparison(gemodel: Gemodel, link: LossPattern) -> Iterator[str]:
    """How the gemodel's bursts compare with the link's, as lines of text."""
    yield (
        f"Loss rate: {link.loss_rate:.3%} on the link, and {gemodel.shares @ gemodel.losses:.3%} "
        "with netem."
    )
    yield "Bursts in a million packets:\n  at least        link       netem"
    ratios = []
    for length, count, rate in zip(
        _LENGTHS, link.bursts, gemodel.burst_rates(_LENGTHS), strict=True
    ):
        own, emulated = 1e6 * count / _PACKETS, 1e6 * rate
        if length in _SHOWN and max(own, emulated) >= 0.5:
            yield f"  {length:8}  {rounded(own):>10}  {rounded(emulated):>10}"
        if count >= _FEWEST_BURSTS:
            ratios.append((emulated / own, length))
    if ratios and (worst := min(ratios))[0] < 1 / _FAR:
        yield (
            f"netem has only {rounded(worst[0])} times the bursts of {worst[1]} or more, so it "
            "is kinder than the link."
        )
    if ratios and (worst := max(ratios))[0] > _FAR:
        yield f"netem has {rounded(worst[0])} times the bursts of {worst[1]} or more."


def _independent(loss_rate: float) -> Gemodel:
    """Both states go to the bad one with the same chance, so no loss tells of the next."""
    return Gemodel(loss_rate, 1 - loss_rate, 1.0, 0.0)


def _looks_independent(link: LossPattern) -> bool:
    """Whether its bursts and correlations are within the noise of a log of that length."""
    expected = link.logged * _independent(link.loss_rate).burst_rates(_LENGTHS)
    counted = link.bursts * link.logged / _PACKETS
    correlations = link.covariances / (link.loss_rate * (1 - link.loss_rate))
    return bool(
        np.all(pdtrc(np.rint(counted) - 1, expected)[counted > expected + 0.5] > _BY_CHANCE)
        and np.all(pdtr(np.rint(counted), expected) > _BY_CHANCE)
        and np.all(np.abs(correlations) < 4 * np.sqrt(1 / link.logged + 1 / _PACKETS))
    )


def _fit(link: LossPattern) -> Gemodel:
    """Keep the loss rate. Match the logarithms of the burst rates, and the losses' correlation.

    A rate that the link shows too seldom to be matched is still a ceiling, well past its longest.
    """
    beyond = 2 * _LENGTHS[link.bursts > 0].max() < _LENGTHS
    rate, seen = link.loss_rate, link.bursts >= min(_FEWEST_BURSTS, link.bursts[0])

    def gemodel(free: Floats) -> Gemodel:
        """Any three numbers give a gemodel with this loss rate.

        They set how far each state's loss lies from the rate, and the speed p + r of the chain.
        The bad state's share then follows from rate = bad · in_bad + (1 − bad) · in_good.
        """
        speed, toward_all, toward_none = expit(free)
        in_bad, in_good = rate + toward_all * (1 - rate), rate * (1 - toward_none)
        bad = (rate - in_good) / (in_bad - in_good)
        speed /= max(bad, 1 - bad)
        return Gemodel(speed * bad, speed * (1 - bad), in_bad, in_good)

    def misfit(free: Floats) -> Floats:
        own = gemodel(free)
        bursts = (_PACKETS * own.burst_rates(_LENGTHS[seen]) + 0.5) / (link.bursts[seen] + 0.5)
        correlations = (own.covariances(_LAGS) - link.covariances) / (rate * (1 - rate))
        invented = np.log1p(_PACKETS * own.burst_rates(_LENGTHS[beyond]))
        return np.concatenate([np.log(bursts), correlations, invented])

    starts = [(speed, high, low) for speed in (-6, -3, 0) for high in (0, 4) for low in (-1, 3)]
    fits = [least_squares(misfit, start, bounds=(-16, 16)) for start in starts]
    return gemodel(min(fits, key=lambda fit: fit.cost).x)
