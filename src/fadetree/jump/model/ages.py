"""A model of late packets for designs: a chain on the age of the input.

The age τ of a period is the constant delay that would make its input as old, on average. In the
model a period runs as under that delay, with τ drawn anew from the log's ages. So z holds the last
packets sent, and each age is an outcome that picks among them.
"""

import math
from typing import NamedTuple, Self

import numpy as np

from fadetree.jump.model.actuator import Policy
from fadetree.jump.model.law import LawShape, Layout, system_of
from fadetree.jump.model.motion import Motion, stacked
from fadetree.jump.model.schedule import Timing, arrivals, drawn
from fadetree.jump.model.system import Chain, JumpSystem
from fadetree.support.arrays import Flags, Floats, Ints

NOTHING = -1.0  # in place of an age, where `zero` applies nothing
MAX_REMEMBERED = 128  # numbers in h
_QUANTILES = [0.1, 0.3, 0.5, 0.7, 0.85, 0.93, 0.97, 0.99, 0.997]
_FEW = 12


class Ages(NamedTuple):
    """In periods, for each period of a log. Both are NaN before the first arrival."""

    mean: Floats
    """τ, or `NOTHING`."""
    known: Floats
    """That of the freshest packet just before the period, as an acknowledgement can tell it."""

    @classmethod
    def of(cls, timing: Timing, delivery: Floats, delays: Floats, earliest: int = 0) -> Self:
        """Along one sequence.

        With n(t) the number of the freshest packet at the time t, the mean age of the period k is
        k − ∫ n(t) dt over that period. So an arrival at k + f lowers it by (1 − f) Δn.
        """
        fresh, steps = arrivals(timing, drawn(delivery), delays, earliest), np.arange(len(delivery))
        if not len(fresh.times):
            return cls._make(np.full((2, len(steps)), np.nan))
        latest = np.searchsorted(fresh.times, timing.grid * steps) - 1  # before each period
        known = np.where(latest >= 0, steps - 1.0 - fresh.packets[latest], np.nan)
        periods, parts = np.divmod(fresh.times, timing.grid)
        lowered = (1 - parts / timing.grid) * np.diff(fresh.packets, prepend=0)
        mean = known + 1 - np.bincount(periods, lowered, len(steps))
        if not timing.policy.holds:
            mean[_idle_periods(fresh.times / timing.grid, latest)] = NOTHING
        return cls(mean, known)


def _idle_periods(begins: Floats, latest: Ints) -> Flags:
    """Under `zero`, the time without an input is added up, and each whole period of it marks one.

    `begins` are the arrivals' times in periods, and `latest` the last of them before each period.
    """
    steps = np.arange(len(latest))
    spans = np.minimum(np.diff(begins, append=len(steps)), 1)  # for which each packet acts
    of_earlier_packets = (np.cumsum(spans) - spans)[latest]
    active_so_far = of_earlier_packets + np.minimum(steps - begins[latest], spans[latest])
    idle = 1 - np.diff(active_so_far, append=spans.sum())
    whole_periods = np.floor(np.cumsum(np.where(latest >= 0, idle, 0)) + 0.5)
    return np.diff(whole_periods, prepend=0) > 0


class AgeModel(NamedTuple):
    """Each outcome of the chain is an age."""

    ages: Floats
    chain: Chain

    @classmethod
    def constant(cls, age: float) -> Self:
        """A link with one delay, and no loss."""
        return cls(np.array([age]), Chain(np.ones((1, 1)), np.ones((1, 1))))

    @classmethod
    def fit(
        cls, ages: Floats, modes: Ints, count: int, grid: int, chances: Floats | None = None
    ) -> Self | None:
        """From each period's age and its mode among `count`. None if no packet arrived.

        An age that has one of the `chances` is `NOTHING` otherwise.
        Many different ages are put in ten bins, which are narrower toward the tail.
        """
        steps = np.flatnonzero(~np.isnan(ages[:-1]))
        own = ages[steps]
        if not np.any(own >= 0):
            return None
        if len(np.unique(own)) > _FEW:
            edges = np.quantile(own[own >= 0], _QUANTILES)
            bins = np.where(own >= 0, 1 + np.searchsorted(edges, own), 0)
            own = (np.bincount(bins, own) / np.bincount(bins).clip(min=1))[bins]
        weights = np.ones(len(steps)) if chances is None else chances[steps]
        following = modes[steps + 1]
        if weights.min() < 1:
            own, following = np.append(own, np.full(len(own), NOTHING)), np.tile(following, 2)
            weights = np.append(weights, 1 - weights)
        values, outcomes = np.unique(np.rint(own * grid) / grid, return_inverse=True)
        moves, shares = np.zeros((count, count)), np.zeros((count, len(values)))
        np.add.at(moves, (modes[steps], modes[steps + 1]), 1)
        np.add.at(shares, (following, outcomes), weights)
        for counts in (moves, shares):  # a mode that was never met is like the average one
            counts[counts.sum(axis=1) == 0] = counts.sum(axis=0)
        return cls(values, Chain(*(c / c.sum(axis=1, keepdims=True) for c in (moves, shares))))

    def capped(self, oldest: float) -> Self:
        """With every older input taken to be just so old."""
        return self._replace(ages=np.minimum(self.ages, oldest))

    def later(self, periods: float) -> Self:
        """With every input so much older."""
        return self._replace(ages=np.where(self.ages == NOTHING, NOTHING, self.ages + periods))

    def with_rare(self, ages: Floats) -> Self:
        """With further ages that never occur. A design takes them for very rare."""
        outcomes = np.pad(self.chain.outcomes, [(0, 0), (0, len(ages))])
        return type(self)(np.append(self.ages, ages), self.chain._replace(outcomes=outcomes))


class AgeSystem(NamedTuple):
    """What a design solves: z is (x, h), v is the packet, and the outcomes are ages."""

    system: JumpSystem
    applied: Floats
    """For each outcome, the period's mean input from [packet; h]."""


def age_system(motion: Motion, policy: Policy, ages: Floats, earliest: int) -> AgeSystem:
    """A packet's first entry is for the age `earliest`, its second for the next, and so on."""
    states, width = motion.begin.moves.shape
    inputs, size, grid = width - states, (width - states) * policy.length, motion.grid
    exact = motion._replace(c=np.eye(states), v=np.zeros((states, states)))
    layout = Layout(
        exact, LawShape(size, states, 0, 0, 0), sent=size * max(math.ceil(ages.max()), 0)
    )
    packets = np.vstack([layout.pick[layout.packet], layout.pick[layout.sent]])

    def input_of(age: int, is_of_last_tick: bool = False) -> Floats:
        """A plan's entry goes by the tick at which the actuator has played it."""
        entry = age - earliest - (is_of_last_tick and policy.stamped)
        first = size * age + inputs * int(np.clip(entry, 0, policy.length - 1))
        return packets[first : first + inputs] if age >= 0 else 0 * packets[:inputs]

    pieces, applied = [], []
    for age in ages:
        newer, parts = divmod(round(age * grid), grid)  # the older packet acts for so many parts
        piece, mean = layout.instant(samples=True, runs=True), 0 * packets[:inputs]
        for share, own in [
            (parts, input_of(newer + (parts > 0), True)),
            (grid - parts, input_of(newer)),
        ]:
            piece, mean = layout.flow(piece, share, own), mean + share / grid * own
        pieces.append(layout.without_input(piece, motion.end))
        applied.append(mean @ packets.T)
    return AgeSystem(system_of(stacked(pieces)), np.array(applied))
