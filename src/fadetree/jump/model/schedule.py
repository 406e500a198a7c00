"""From each packet's fate and delay to the events of each period.

Times are whole numbers of a period's `grid` parts, from the first sample.
"""

from typing import Any, NamedTuple, Self

import numpy as np

from fadetree.jump.model.actuator import Policy
from fadetree.jump.model.events import Event, Side
from fadetree.jump.model.path import MAX_IN_FLIGHT, NO_SLOT, Path
from fadetree.support.arrays import Floats, Ints
from fadetree.support.errors import InputError
from fadetree.support.seeds import generator

_ROUNDING = 1e-9  # of a period


class Ticks(NamedTuple):
    """Where both ends count ticks, a packet waits for one, and then for the plant's dead time."""

    dead_time: float
    """In periods. It is part of every delay."""
    whole: int
    shift: int
    """The same once it is rounded: whole periods, and parts of one."""
    least: int
    """The ticks that the link takes at the least."""


class Timing(NamedTuple):
    """All that decides when a packet acts."""

    policy: Policy
    side: Side
    grid: int
    """With 1, a packet acts from the next sample. Otherwise it does from the nearest instant."""
    ticks: Ticks | None = None

    @classmethod
    def by_ticks(cls, policy: Policy, side: Side, grid: int, dead_time: float, least: int) -> Self:
        """`grid` is the plant's. With whole periods of dead time, the samples' instants will do."""
        whole, shift = divmod(int(in_parts(dead_time, grid)), grid)
        return cls(policy, side, grid if shift else 1, Ticks(dead_time, whole, shift, least))

    @property
    def shift(self) -> int:
        """The parts of a period from a tick until the plant feels it, beyond whole periods."""
        return self.ticks.shift if self.ticks else 0

    @property
    def unshifted(self) -> "Timing":
        """Without those."""
        return self._replace(grid=1, ticks=self.ticks._replace(shift=0)) if self.ticks else self

    def waits(self, delays: Any, earliest: Any = 0) -> Any:
        """The parts from a sample until its packet acts, which is at least `earliest` periods."""
        if not (ticks := self.ticks):
            return in_parts(np.maximum(delays, earliest), self.grid)
        on_the_link = np.maximum(in_parts(delays - ticks.dead_time, 1), ticks.least)
        return self.grid * np.maximum(on_the_link + ticks.whole, earliest) + ticks.shift


class Arrivals(NamedTuple):
    """Of the packets that no fresher one overtakes, in their order."""

    packets: Ints
    times: Ints
    chances: Floats


def in_parts(delays: Any, grid: int) -> Any:
    """Delays in periods, as the whole parts of a period after which a packet acts."""
    return np.ceil(delays - _ROUNDING) if grid == 1 else np.floor(grid * delays + 0.5 + _ROUNDING)


def drawn(delivery: Floats) -> Floats:
    """Each chance of arriving as 1 or 0, always by the same draws."""
    if np.all((delivery == 0) | (delivery == 1)):
        return delivery
    return (generator(0, "fates").random(len(delivery)) < delivery).astype(float)


def arrivals(
    timing: Timing, delivery: Floats, delays: Floats, earliest: Ints | int = 0
) -> Arrivals:
    """`delays` are in periods. No packet acts sooner than `earliest` periods after its sample."""
    grid, steps = timing.grid, len(delivery)
    is_even = np.ptp(delays) == 0 and np.ptp(earliest) == 0
    is_mixed = is_even and np.any((delivery > 0) & (delivery < 1))
    # With one delay for all, each packet's moment comes, and a loss is its arrival's fallback.
    packets = np.arange(steps) if is_mixed else np.flatnonzero(drawn(delivery))
    # A packet is overtaken if any later one arrives before it, by the times as they were logged.
    exact = packets + delays[packets].clip(max=steps)
    packets = packets[exact <= np.minimum.accumulate(exact[::-1])[::-1] + _ROUNDING]
    waits = timing.waits(delays, earliest)[packets].clip(max=grid * steps)
    times = np.maximum.accumulate(grid * packets + waits.astype(np.int64))
    kept = times < grid * steps
    if timing.side == "actuator":  # of the commands of one instant, only the last ever acts
        kept[:-1] &= times[:-1] < times[1:]
    return Arrivals(
        packets[kept], times[kept], delivery[packets[kept]] if is_mixed else np.ones(kept.sum())
    )


def lapses(timing: Timing, fresh: Arrivals, steps: int, earliest: Ints | int = 0) -> Ints:
    """The times at which the actuator moves on without a packet, in no order."""
    policy, grid, begins = timing.policy, timing.grid, fresh.times
    if policy.stamped and np.all(fresh.chances == 1):  # a late plan is joined where it now stands
        begins = grid * (np.arange(steps) + earliest)[fresh.packets] + timing.shift
    ends, found = np.append(fresh.times[1:], grid * steps), [np.zeros(0, np.int64)]
    for count in range(1, policy.length if policy.holds else 2):
        times = np.maximum(begins + count * grid, fresh.times)
        found.append(times[times < ends[: len(times)]])
    return np.concatenate(found)


def event_path(
    timing: Timing,
    mail: int,
    modes: Ints,
    delivery: Floats,
    delays: Floats,
    earliest: Ints | int,
    has_ends: bool,
) -> Path:
    """For `event_system`. An idle event comes first, to draw the first sample's noise.

    `has_ends` says whether anything happens at the end of a period.
    """
    steps, grid = len(delivery), timing.grid
    fresh = arrivals(timing, delivery, delays, earliest)
    times, events = _in_order(timing, fresh, steps, earliest, has_ends)
    sampled, arrived = (np.flatnonzero(events == own) for own in (Event.SAMPLE, Event.ARRIVAL))

    # The packets that will act take the ring's slots in turn, from their sample to their arrival.
    slots = _slots(sampled[fresh.packets], arrived, mail)
    fetches, posts = np.full((2, len(events)), NO_SLOT, np.int16)
    fetches[arrived] = posts[sampled[fresh.packets]] = np.arange(len(arrived)) % slots
    own_modes, chances = np.zeros(len(events), np.int32), np.ones(len(events))
    own_modes[sampled], own_modes[arrived] = modes, modes[fresh.packets]
    chances[sampled] = 0  # so the sample is wasted,
    chances[sampled[fresh.packets]] = chances[arrived] = fresh.chances  # unless its packet acts

    # An outcome is its event, and the parts of a period until the next.
    outcomes = (grid + 1) * events + np.diff(times, append=grid * steps)
    outcomes[0] = (grid + 1) * Event.LAPSE
    starts = np.append(sampled, len(events))
    starts[0] = 0
    return Path.of(own_modes, outcomes, chances, fetches, posts, starts)


def _in_order(
    timing: Timing, fresh: Arrivals, steps: int, earliest: Ints | int, has_ends: bool
) -> tuple[Ints, Ints]:
    """The time and the `Event` of everything that happens."""
    samples = timing.grid * np.arange(steps)
    ends = np.append(0, samples[1:] if has_ends else samples[:0])
    by_event = [ends, samples, fresh.times, lapses(timing, fresh, steps, earliest)]
    keys = np.concatenate([len(Event) * times + event for event, times in enumerate(by_event)])
    keys.sort(kind="stable")  # which merges sorted runs quickly
    return np.divmod(keys, len(Event))


def _slots(sent: Ints, arrived: Ints, mail: int) -> int:
    """The most packets under way at once, from the events at which each is sent and arrives."""
    in_flight = np.arange(1, len(sent) + 1) - np.searchsorted(arrived, sent)
    if (slots := int(in_flight.max(initial=1))) * mail > MAX_IN_FLIGHT:
        raise InputError(
            f"Up to {slots:,} packets are under way at once, and at most {MAX_IN_FLIGHT // mail:,} "
            "can be followed. Check the delays' unit, or sample more slowly, with --every."
        )
    return slots
