"""From single runs to the summary table and the figures' bands."""

from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import betaincinv

from fadetree.channels.markov.scoring import margin
from fadetree.study.nested import Tree
from fadetree.support.arrays import Floats
from fadetree.support.errors import InputError
from fadetree.support.words import listed

PAIRED_FAILURES = ["failed_only_here", "failed_only_there"]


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


def rate_interval(events: float, trials: int, confidence: float) -> tuple[float, float]:
    """The exact (Clopper–Pearson) interval of a rate."""
    tail = (1 - confidence) / 2
    return (
        betaincinv(events, trials - events + 1, tail) if events else 0.0,
        betaincinv(events + 1, trials - events, 1 - tail) if events < trials else 1.0,
    )


def with_failures(
    runs: pd.DataFrame, targets: dict[str, float], tolerances: dict[str, float]
) -> pd.DataFrame:
    """Add the column `failed`: the run fell, or an output ended too far from its target."""
    failed = runs["fell"] == 1
    for name, tolerance in tolerances.items():
        if name not in targets:
            raise InputError(
                f"evaluation.tolerance: the loop has no output '{name}'. It has {listed(targets)}."
            )
        failed |= (runs[f"end_{name}"] - targets[name]).abs() > tolerance
    runs.insert(list(runs).index("fell") + 1, "failed", failed.astype(int))
    return runs


def paired_costs(runs: pd.DataFrame, baseline: pd.DataFrame, confidence: float) -> dict[str, float]:
    """The mean of one's cost less the other's, with its t interval, where both stayed up.

    Runs on the same stretch of a log are not independent, so the interval is over stretches.
    """
    ours, theirs = (table[table["fell"] == 0].set_index("run") for table in (runs, baseline))
    gaps = (ours["cost"] - theirs["cost"]).dropna()
    independent = gaps.groupby(ours["stretch"]).mean() if "stretch" in ours else gaps
    mean, width = independent.mean(), float(margin(independent.to_numpy(), confidence))
    return {
        "cost_diff": mean,
        "cost_diff_low": mean - width,
        "cost_diff_high": mean + width,
        "paired_runs": len(gaps),
    }


def summarise(runs: pd.DataFrame, confidence: float, baseline: str) -> pd.DataFrame:
    """One row for each controller, paired with `baseline`. Costs are of runs that stayed up."""
    rival, groups = runs[runs["controller"] == baseline], runs.groupby("controller", sort=False)
    return pd.DataFrame(
        [{"controller": name} | _row(rows, rival, confidence) for name, rows in groups]
    )


def summarise_policies(runs: pd.DataFrame, settings: Tree) -> pd.DataFrame:
    """One row for each controller and policy, paired with the baseline under the first policy."""
    wanted, cases = settings["on_loss"], dict(list(runs.groupby(["controller", "on_loss"])))
    rival = cases.get((settings["baseline"], wanted["policies"][0]), runs[:0])
    rows = [
        {"controller": case[0], "on_loss": case[1]}
        | _row(cases[case], rival, settings["confidence"])
        for case in product(wanted["controllers"], wanted["policies"])
        if case in cases
    ]
    return pd.DataFrame(
        rows or None,
        columns=None if rows else ["controller", "on_loss", "runs", "fell", "failed", "cost_mean"],
    )


def _row(runs: pd.DataFrame, baseline: pd.DataFrame, confidence: float) -> dict[str, Any]:
    cost, failed = runs["cost"][runs["fell"] == 0], runs["failed"].sum()
    independent = runs["stretch"].nunique() if "stretch" in runs else len(runs)
    low, high = rate_interval(failed * independent / len(runs), independent, confidence)
    change = runs.set_index("run")["failed"] - baseline.set_index("run")["failed"]
    counts = [(change > 0).sum(), (change < 0).sum()] if len(baseline) else [np.nan] * 2
    return {
        "runs": len(runs),
        "fell": runs["fell"].sum(),
        "failed": failed,
        "cost_mean": cost.mean(),
        "cost_std": cost.std(),
        "loss_rate": runs["lost"].sum() / runs["steps"].sum(),
        **paired_costs(runs, baseline, confidence),
        "failure_rate_low": low,
        "failure_rate_high": high,
        "softened_steps": runs["softened_steps"].sum(),
        **dict(zip(PAIRED_FAILURES, counts, strict=True)),
    }
