"""From single runs to the summary table and the figures' bands."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import betaincinv

from fadetree.markov.scoring import margin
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


def summarise(runs: pd.DataFrame, confidence: float) -> pd.DataFrame:
    """One row for each controller. Costs are over the runs that stayed up."""
    upright = runs[runs["fell"] == 0]
    reference = upright[upright["controller"] == REFERENCE].set_index("run")["cost"]
    rows: list[dict[str, Any]] = []
    for controller, own in runs.groupby("controller", sort=False):
        cost = upright[upright["controller"] == controller].set_index("run")["cost"]
        paired = (cost - reference).dropna()
        difference, width = paired.mean(), float(margin(paired.to_numpy(), confidence))
        failed_low, failed_high = rate_interval(own["failed"].sum(), len(own), confidence)
        rows.append(
            {
                "controller": controller,
                "runs": len(own),
                "fell": own["fell"].sum(),
                "failed": own["failed"].sum(),
                "cost_mean": cost.mean(),
                "cost_std": cost.std(),
                "loss_rate": own["lost"].sum() / own["steps"].sum(),
                "cost_diff": difference,
                "cost_diff_low": difference - width,
                "cost_diff_high": difference + width,
                "paired_runs": len(paired),
                "failure_rate_low": failed_low,
                "failure_rate_high": failed_high,
                "softened_steps": own["softened_steps"].sum(),
            }
        )
    return pd.DataFrame(rows)
