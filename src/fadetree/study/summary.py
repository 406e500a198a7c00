"""From single runs to the summary table and the figures' bands."""

from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import betaincinv

from fadetree.channels.markov.scoring import margin
from fadetree.study.nested import Tree
from fadetree.support.arrays import Floats

REFERENCE = "physics"


class Moments:
    """Mean and spread of series, leaving NaN out, by Welford's update.

    It takes one run at a time, so neither its result nor its memory depends on the batches.
    """

    def __init__(self) -> None:
        self.runs = 0
        self._count = self._mean = self._squares = np.zeros(())

    def add(self, series: Floats) -> None:
        """Take in one run."""
        known = ~np.isnan(series)
        step = np.where(known, series.astype(float) - self._mean, 0)
        self.runs += 1
        self._count = self._count + known
        share = 1 / np.maximum(self._count, 1)
        self._mean = self._mean + step * share
        self._squares = self._squares + step**2 * (1 - share)

    def result(self) -> Floats:
        """The mean and the sample standard deviation, stacked. NaN once most runs have ended."""
        std = np.sqrt(self._squares / np.maximum(self._count - 1, 1))
        return np.where(2 * self._count >= self.runs, [self._mean, std], np.nan)


def rate_interval(events: int, trials: int, confidence: float) -> tuple[float, float]:
    """The exact (Clopper–Pearson) interval of a rate."""
    tail = (1 - confidence) / 2
    return (
        betaincinv(events, trials - events + 1, tail) if events else 0.0,
        betaincinv(events + 1, trials - events, 1 - tail) if events < trials else 1.0,
    )


def with_failures(runs: pd.DataFrame, settings: Tree) -> pd.DataFrame:
    """Add the column `failed`: the run fell, or ended away from the target."""
    miss = (runs["end_position_m"] - settings["task"]["target_position_m"]).abs()
    failed = (runs["fell"] == 1) | (miss > settings["evaluation"]["tolerance_m"])
    runs.insert(list(runs).index("fell") + 1, "failed", failed.astype(int))
    return runs


def paired_costs(own: pd.DataFrame, reference: pd.DataFrame, confidence: float) -> dict[str, float]:
    """The mean of one's cost less the other's, with its t interval, where both stayed up."""
    cost, other = (runs[runs["fell"] == 0].set_index("run")["cost"] for runs in (own, reference))
    paired = (cost - other).dropna()
    mean, width = paired.mean(), float(margin(paired.to_numpy(), confidence))
    return {
        "cost_diff": mean,
        "cost_diff_low": mean - width,
        "cost_diff_high": mean + width,
        "paired_runs": len(paired),
    }


def summarise(runs: pd.DataFrame, confidence: float) -> pd.DataFrame:
    """One row for each controller. Costs are over the runs that stayed up."""
    reference = runs[runs["controller"] == REFERENCE]
    groups = runs.groupby("controller", sort=False)
    return pd.DataFrame(
        [{"controller": name} | _row(own, reference, confidence) for name, own in groups]
    )


def summarise_policies(runs: pd.DataFrame, settings: Tree) -> pd.DataFrame:
    """One row for each controller and policy, paired with `physics` under the first policy."""
    wanted, rows = settings["on_loss"], []
    cases = dict(list(runs.groupby(["controller", "on_loss"])))
    reference = cases.get((REFERENCE, wanted["policies"][0]), runs[:0])
    for case in filter(cases.__contains__, product(wanted["controllers"], wanted["policies"])):
        change = cases[case].set_index("run")["failed"] - reference.set_index("run")["failed"]
        paired = {"failed_only_here": (change > 0).sum(), "failed_only_there": (change < 0).sum()}
        row = _row(cases[case], reference, settings["confidence"])
        rows.append(
            {"controller": case[0], "on_loss": case[1]} | row | (paired if len(reference) else {})
        )
    return pd.DataFrame(
        rows or None,
        columns=None if rows else ["controller", "on_loss", "runs", "fell", "failed", "cost_mean"],
    )


def _row(own: pd.DataFrame, reference: pd.DataFrame, confidence: float) -> dict[str, Any]:
    cost = own["cost"][own["fell"] == 0]
    failed_low, failed_high = rate_interval(own["failed"].sum(), len(own), confidence)
    return {
        "runs": len(own),
        "fell": own["fell"].sum(),
        "failed": own["failed"].sum(),
        "cost_mean": cost.mean(),
        "cost_std": cost.std(),
        "loss_rate": own["lost"].sum() / own["steps"].sum(),
        **paired_costs(own, reference, confidence),
        "failure_rate_low": failed_low,
        "failure_rate_high": failed_high,
        "softened_steps": own["softened_steps"].sum(),
    }
