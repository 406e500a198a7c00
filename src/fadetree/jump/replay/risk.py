"""The chance of a breach within a mission, with an interval that includes the log's shortness.

Missions start at evenly spaced packets of the log, taken as a ring. More of them remove the error
of the drawn noise, but not the error of the log itself, which holds only so many fades.
"""

from typing import NamedTuple

import numpy as np

from fadetree.support.arrays import Flags, Ints

CONFIDENCE = 0.95


class Risk(NamedTuple):
    """An estimate with its interval."""

    value: float
    low: float
    high: float


def mission_starts(packets: int, steps: int, budget: int) -> Ints:
    """As many as `budget` steps allow, and enough for every packet to be in two missions."""
    count = int(np.clip(max(budget, 2 * packets) // steps, 100, 40_000))
    return np.arange(count, dtype=np.int64) * packets // count


def estimate(breached: Flags, packets: int, steps: int, longest_burst: int) -> Risk:
    """From whether each of those missions of `steps` packets left the limits.

    The log is worth n independent missions, each with a chance q of a breach that depends on its
    fades. A Bayesian bootstrap over those, with half a mission each at q = 0 and q = 1 for what
    the log has not shown, gives the mean m and the variance v of the risk:

        m = (n p + ½) / (n + 1)        v = ((n E[q²] + ½) / (n + 1) − m²) / (n + 2)

    The interval is that of the beta law with these moments. If every q is 0 or 1, it is
    Jeffreys's interval for a binomial rate.
    """
    from scipy.special import betaincinv  # a loop with no limits is spared its import

    p, reach = float(breached.mean()), steps + longest_burst
    n = min(packets / reach, len(breached))
    spread = p * (1 - p)  # the variance of q, at its largest
    if spread and (variance := _variance_of_mean(breached, len(breached) * reach / packets)):
        n = min(n, spread / variance)  # fades that outlast a mission make the log worth less
        spread = n * variance
    mean = (n * p + 0.5) / (n + 1)
    posterior = ((n * (spread + p**2) + 0.5) / (n + 1) - mean**2) / (n + 2)
    weight, tail = mean * (1 - mean) / posterior - 1, (1 - CONFIDENCE) / 2
    low, high = betaincinv(weight * mean, weight * (1 - mean), [tail, 1 - tail])
    return Risk(p, min(float(low), p), max(float(high), p))


def _variance_of_mean(breached: Flags, overlap: float) -> float | None:
    """By the sum of autocovariances, as far as missions overlap or stay correlated.

    None if that reaches so far round the ring that it cannot be estimated.
    """
    count = len(breached)
    covariance = np.fft.irfft(np.abs(np.fft.rfft(breached - breached.mean())) ** 2, count) / count
    first = int(np.ceil(overlap))
    ended = np.flatnonzero(covariance[first : count // 2] <= 0)
    if not len(ended) or 6 * first > count:
        return None
    lags = min(first + ended[0], count // 4)
    total = covariance[0] + 2 * max(covariance[1:lags].sum(), 0)
    return float(total / (count - 2 * lags + 1))  # taking out the mean has used up those lags
