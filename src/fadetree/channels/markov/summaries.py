"""Causal summaries of a link's past, kept up to date in constant time for each packet."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from fadetree.channels.markov.trace import Packets
from fadetree.support.arrays import Floats, Ints
from fadetree.support.compiled import entry_point, kernel
from fadetree.trees.partition import Partition, leaf_of

SIGNAL, DELIVERY, CONTEXT = 0, 1, 2


class Summaries(NamedTuple):
    """The numbers that a model's tree may split on. In order, they are:

    the last signal, the last delivery and the last context, each held through gaps; the latest
    changes of the signal; averages of the signal; averages of the delivery; and trends, which
    are linear forecasts from all of those.
    """

    start: Floats
    """Signal, delivery and context to assume until the first reading of each."""
    changes: int
    spans: Floats
    """The time constants of the exponential averages, in packets."""
    trends: Floats
    """Intercept and weights, shape (trends, 1 + `plain`)."""

    @classmethod
    def of(cls, start: object, changes: int = 0, spans: object = (), trends: object = ()) -> Self:
        """Summaries from lists, in the array types that compiled code expects."""
        bare = cls(np.array(start, float), changes, np.array(spans, float), np.empty(0))
        return bare._replace(trends=np.array(trends, float).reshape(-1, 1 + bare.plain).copy())

    @property
    def plain(self) -> int:
        """The number of summaries before the trends."""
        return len(self.start) + self.changes + 2 * len(self.spans)

    @property
    def size(self) -> int:
        """The number of summaries."""
        return self.plain + len(self.trends)

    def names(self, signal: str, context: Sequence[str], trends: Sequence[str]) -> list[str]:
        """A readable name for each summary."""
        changes = [f"{signal} change" + f" {k} back" * (k > 0) for k in range(self.changes)]
        averages = [f"{of} avg{span:g}" for of in (signal, "delivery") for span in self.spans]
        return [signal, "last delivery", *context, *changes, *averages, *trends]

    def fresh(self) -> Floats:
        """The running values before any packet. The last two count readings and deliveries."""
        averages = np.repeat(self.start[:CONTEXT], len(self.spans))
        plain = np.concatenate([self.start, np.zeros(self.changes), averages])
        trends = self.trends[:, 0] + (self.trends[:, 1:] * plain).sum(axis=1)
        return np.concatenate([plain, trends, [0, 0]])

    def table(self, packets: Packets, rows: Ints | None = None) -> Floats:
        """The summaries after each of the rising `rows` (default all), shape (rows, size)."""
        rows = np.arange(len(packets.signal)) if rows is None else rows
        table = np.empty((len(rows), self.size))
        _tabulate(self, self.fresh(), packets, rows, table)
        return table

    def states(self, partition: Partition, packets: Packets, values: Floats | None = None) -> Ints:
        """The leaf after each packet. Given running `values`, go on from them and update them."""
        states = np.empty(len(packets.signal), np.int32)
        _classify(self, partition, self.fresh() if values is None else values, packets, states)
        return states


@kernel
def _average(values: Floats, first: int, spans: Floats, sample: float, count: float) -> None:
    """A plain mean until `span` samples have come, and an exponential average from then on."""
    averages = values[first:]
    for i in range(len(spans)):
        averages[i] += (sample - averages[i]) / min(spans[i], count)


@kernel
def update(
    summaries: Summaries, values: Floats, signal: float, delivery: float, context: Floats
) -> None:
    """Take one packet into the running `values`. NaN is no news."""
    changes = len(summaries.start)
    averages = changes + summaries.changes
    spans = len(summaries.spans)
    if not np.isnan(signal):
        for i in range(averages - 1, changes, -1):
            values[i] = values[i - 1]
        if summaries.changes > 0 and values[-2] > 0:
            values[changes] = signal - values[SIGNAL]
        values[SIGNAL] = signal
        values[-2] += 1
        _average(values, averages, summaries.spans, signal, values[-2])
    if not np.isnan(delivery):
        values[DELIVERY] = delivery
        values[-1] += 1
        _average(values, averages + spans, summaries.spans, delivery, values[-1])
    for i in range(changes - CONTEXT):
        if not np.isnan(context[i]):
            values[CONTEXT + i] = context[i]
    plain = averages + 2 * spans
    for t in range(len(summaries.trends)):
        trend, weights = summaries.trends[t, 0], summaries.trends[t, 1:]
        for i in range(plain):
            trend += weights[i] * values[i]
        values[plain + t] = trend


@entry_point
def _tabulate(
    summaries: Summaries, values: Floats, packets: Packets, rows: Ints, table: Floats
) -> None:
    k = 0
    for place, row in enumerate(rows):
        while k <= row:
            update(summaries, values, packets.signal[k], packets.delivery[k], packets.context[k])
            k += 1
        for i in range(table.shape[1]):
            table[place, i] = values[i]


@entry_point
def _classify(
    summaries: Summaries, partition: Partition, values: Floats, packets: Packets, states: Ints
) -> None:
    for k in range(len(states)):
        update(summaries, values, packets.signal[k], packets.delivery[k], packets.context[k])
        states[k] = leaf_of(partition, values)
