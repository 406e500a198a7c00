"""How many packets a log loses, and how bursty the losses are."""

import math
from collections.abc import Iterator
from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from fadetree.channels.markov.scoring import loss_bursts
from fadetree.channels.markov.trace import Trace
from fadetree.support.arrays import Floats, Ints
from fadetree.support.words import counted, rounded

SAME_PERIOD = 0.05  # two periods that differ by less than this share are taken for one
_DELAY_MEASURES = ("delay_median_s", "delay_p99_s", "delay_max_s")


class Description(NamedTuple):
    """Under an error curve, `lost` is an expectation, and a burst is of packets likely lost."""

    packets: int
    lost: float
    sequences: int
    bursts: Ints
    """The length of each."""
    periods_s: list[float]
    """Of the sequences whose period is known."""
    unknown: int
    """Rows that keep their place in time, but do not say whether their packet arrived."""
    is_expected: bool
    last_burst: int
    """The longest of the bursts in which a sequence ends."""
    delays_s: Floats = np.zeros(0)
    """Of the packets that have one, also those that missed a deadline."""
    reordered: int | None = None
    """The packets that a later one overtook, if the log can tell."""

    @property
    def loss_rate(self) -> float:
        """The share of the packets that are lost."""
        return self.lost / max(self.packets, 1)

    @property
    def period_s(self) -> float | None:
        """None if it is not known, or if the sequences differ."""
        if not self.periods_s or max(self.periods_s) > (1 + 2 * SAME_PERIOD) * min(self.periods_s):
            return None
        return float(np.median(self.periods_s))

    @property
    def burst_rate(self) -> float:
        """The share of the packets that are in bursts. With known outcomes it is the loss rate."""
        return self.bursts.sum() / max(self.packets, 1)

    @property
    def delay_quantiles_s(self) -> list[float]:
        """The median, the 99th percentile and the longest. Empty if there are no delays."""
        return np.quantile(self.delays_s, [0.5, 0.99, 1]).tolist() if len(self.delays_s) else []

    @property
    def ends_in_its_longest_outage(self) -> bool:
        """Whether a sequence does, so that the link may have stayed down for any time."""
        return bool(self.last_burst > 2 and np.sum(self.bursts >= self.last_burst) == 1)

    def measures(self) -> dict[str, float | None]:
        """The rows of `fadetree describe`.

        Independent losses at the rate p come in bursts of mean length 1/(1 − p). Among n packets,
        the longest has the median length ⌊ln(n (1 − p) / ln 2) / ln(1/p)⌋.
        """
        p, mean = self.burst_rate, float(self.bursts.mean()) if len(self.bursts) else None
        varies = mean is not None and p < 1
        longest = math.log(self.packets * (1 - p) / math.log(2)) / -math.log(p) if varies else None
        return {
            "packets": self.packets,
            "lost": round(self.lost),
            "sequences": self.sequences,
            "loss_rate": self.loss_rate,
            "longest_burst": int(self.bursts.max(initial=0)),
            "period_s": self.period_s,
            "bursts": len(self.bursts),
            "mean_burst": mean,
            "mean_burst_if_independent": 1 / (1 - p) if varies else None,
            "burst_ratio": mean * (1 - p) if mean and varies else None,
            "longest_burst_if_independent": longest and max(int(longest), 1),
            "unknown": self.unknown,
            **dict(zip_longest(_DELAY_MEASURES, self.delay_quantiles_s)),
            "reordered": self.reordered,
        }

    def losses(self) -> str:
        """The first line of the summary."""
        apart = f", {rounded(1000 * self.period_s)} ms apart" if self.period_s else ""
        lost = f"{self.measures()['lost']:,} lost" + " by the error curve" * self.is_expected
        return (
            f"{self.packets:,} packets in {counted(self.sequences, 'sequence')}{apart}; {lost}, "
            f"a loss rate of {self.loss_rate:.2%}."
        )

    def warnings(self) -> Iterator[str]:
        """Its last lines."""
        if self.periods_s and not self.period_s:
            shortest, longest = rounded(min(self.periods_s)), rounded(max(self.periods_s))
            yield f"The sequences differ in their period, from {shortest} to {longest} s."
        if self.ends_in_its_longest_outage:
            yield "The log ends in an outage that is its longest, so the true length is not known."

    def summary(self) -> Iterator[str]:
        """The measures, in a few lines."""
        measures = self.measures()
        yield self.losses()
        if len(self.delays_s):
            median, high, longest = (rounded(1000 * delay) for delay in self.delay_quantiles_s)
            overtaken = f" Overtaken by a later packet: {self.reordered or 0:,}."
            yield (
                f"The median delay is {median} ms, 99% are within {high} ms, and the longest is "
                f"{longest} ms.{overtaken * bool(self.reordered)}"
            )
        if self.loss_rate < 1e-6:
            yield "No packet is lost, so a model can only forecast delivery."
        elif ratio := measures["burst_ratio"]:
            yield (
                f"Bursts of loss are {ratio:.1f} times as long as independent losses would "
                "give. The "
                f"longest is {measures['longest_burst']:,}, against "
                f"{measures['longest_burst_if_independent']:,}."
            )
        yield from self.warnings()


def describe_losses(deliveries: list[Floats], periods_s: list[float | None]) -> Description:
    """From each sequence's chances of delivery, with NaN for not known."""
    every = np.concatenate(deliveries)
    known = every[~np.isnan(every)]
    return Description(
        packets=len(known),
        lost=float(np.sum(1 - known)),
        sequences=len(deliveries),
        bursts=np.concatenate([loss_bursts(~(delivery <= 0.5)) for delivery in deliveries]),
        periods_s=[period for period in periods_s if period],
        unknown=len(every) - len(known),
        last_burst=max(int(np.argmax(np.append(~(own[::-1] <= 0.5), True))) for own in deliveries),
        is_expected=bool(np.any((known > 0) & (known < 1))),
    )


def known_delays(traces: list[Trace]) -> Floats:
    """In seconds, of all the packets that have one."""
    delays = np.concatenate([[], *(t.delay_s for t in traces if t.delay_s is not None)])
    return delays[~np.isnan(delays)]
