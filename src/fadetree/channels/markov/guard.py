"""A guard on a tree's forecasts, for a link that has changed since the tree was grown.

Simple rules forecast beside the tree: the training mean, and averages of the deliveries over 1 to
512 packets. As each packet comes in, Page's CUSUM adds up by how much each rule did better:

    lead_e ← max(0, lead_e + (tree − y)² − (rule_e − y)²)

While no lead is beyond what the training data showed, the forecast is the tree's alone. Past that
margin it moves over to the rules, weighted by their recent errors, and it comes back once the tree
does better again. Each horizon has a guard of its own.
"""

from typing import NamedTuple

import numpy as np

from fadetree.support.arrays import Floats
from fadetree.support.compiled import entry_point, kernel

_SPANS = np.array([1.0, 2, 4, 8, 16, 32, 64, 128, 256, 512])
_RULES = 1 + len(_SPANS)
_MEMORY = 100.0  # packets, over which the rules' recent errors are summed
_SHARPNESS = 2.0  # of the weights, per unit of squared error
_FULL = 2.0  # at this many margins the rules have taken over,
_CAP = 3.0  # and a lead grows no further than this many
_QUANTILES = {2000: 0.9, 10_000: 1.0}  # of the leads in the training data, by its packets
_LEAST_MARGIN = 0.05


class Guard(NamedTuple):
    """The running state at one horizon."""

    margin: float
    rules: Floats
    """The mean, and then the averages. Shape (rules,)."""
    waiting: Floats
    """A ring of the last forecasts, the tree's and then the rules'. Shape (horizon, 1 + rules)."""
    leads: Floats
    errors: Floats
    counts: Floats
    """The packets so far, and those of them with a known delivery."""

    @classmethod
    def fresh(cls, margin: float, mean: float, horizon: int) -> "Guard":
        """Before any packet."""
        waiting = np.zeros((horizon, 1 + _RULES))
        leads, errors = np.zeros((2, _RULES))
        return cls(margin, np.full(_RULES, mean), waiting, leads, errors, np.zeros(2))

    def follow(self, tree: Floats, delivery: Floats) -> tuple[Floats, Floats]:
        """The guarded forecast after each packet, from the tree's. And the greatest lead."""
        forecasts, leads = np.empty((2, len(tree)))
        _follow(self, np.array(tree, float), np.array(delivery, float), forecasts, leads)
        return forecasts, leads


def usual_lead(pairs: list[tuple[Floats, Floats]], mean: float, horizon: int) -> float:
    """The margin, from the tree's forecasts and the deliveries along the training sequences.

    It is the greatest lead there, or a quantile of them in a short log, whose tree is less sure.
    """
    leads = np.concatenate([Guard.fresh(np.inf, mean, horizon).follow(*pair)[1] for pair in pairs])
    quantile = np.interp(len(leads), [*_QUANTILES], [*_QUANTILES.values()])
    return max(float(np.quantile(leads, quantile)), _LEAST_MARGIN)


@entry_point
def _follow(guard: Guard, tree: Floats, delivery: Floats, forecasts: Floats, leads: Floats) -> None:
    horizon = len(guard.waiting)
    for k in range(len(tree)):
        slot = guard.waiting[int(guard.counts[0]) % horizon]
        if not np.isnan(delivery[k]):
            if guard.counts[0] >= horizon:
                _score(guard, slot, delivery[k])
            guard.counts[1] += 1
            for e in range(1, _RULES):
                guard.rules[e] += (delivery[k] - guard.rules[e]) / min(
                    _SPANS[e - 1], guard.counts[1]
                )
        guard.counts[0] += 1
        slot[0], lead = tree[k], 0.0
        for e in range(_RULES):
            slot[1 + e], lead = guard.rules[e], max(lead, guard.leads[e])
        forecasts[k], leads[k] = tree[k], lead
        if lead > guard.margin:
            share = min((lead / guard.margin - 1) / (_FULL - 1), 1.0)
            forecasts[k] += share * (_blend(guard) - tree[k])


@kernel
def _score(guard: Guard, made: Floats, delivery: float) -> None:
    """Take in the outcome of the forecasts that were `made` one horizon ago."""
    for e in range(_RULES):
        error = (made[1 + e] - delivery) ** 2
        lead = guard.leads[e] + (made[0] - delivery) ** 2 - error
        guard.leads[e] = min(max(lead, 0.0), _CAP * guard.margin)
        guard.errors[e] += error - guard.errors[e] / _MEMORY


@kernel
def _blend(guard: Guard) -> float:
    """The rules' forecast, with weights that fall exponentially in their recent errors."""
    least, total, weights = np.inf, 0.0, 0.0
    for e in range(_RULES):
        least = min(least, guard.errors[e])
    for e in range(_RULES):
        weight = np.exp(_SHARPNESS * (least - guard.errors[e]) / np.sqrt(len(guard.waiting)))
        total, weights = total + weight * guard.rules[e], weights + weight
    return total / weights
