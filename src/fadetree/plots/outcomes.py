"""Failures and cost, from summary tables."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.transforms import offset_copy

from fadetree.plots.style import canvas, legend_above, literal, look
from fadetree.support.arrays import Floats
from fadetree.support.words import rounded


def plot_failures(summary: pd.DataFrame, confidence: float) -> Figure:
    """A bar and an interval for each controller."""
    figure = canvas(0.12 + 0.05 * len(summary))
    axes = figure.subplots()
    rate, spread = _failures(summary)
    colours = [look(name)["color"] for name in summary["controller"]]
    axes.barh(summary["controller"], rate, 0.6, xerr=spread, color=colours, capsize=3)
    for place, row in enumerate(summary.itertuples()):
        text = f"{row.failed} of {row.runs}" + f" ({row.fell} fell)" * (row.failed > row.fell)
        axes.annotate(text, (1.02, place), xycoords=("axes fraction", "data"), va="center")
    axes.invert_yaxis()
    axes.grid(axis="y", visible=False)
    axes.set_xlim(left=0)
    axes.set_xlabel(f"Runs that failed (%), with {100 * confidence:g}% confidence intervals")
    return figure


def plot_on_loss(cases: list[tuple[float, pd.DataFrame]], unit: str) -> Figure:
    """Failures beside cost, with a row of panels for each disturbance and its table."""
    figure = canvas(sum(0.13 + 0.027 * len(table) for _, table in cases))
    grid = figure.subplots(len(cases), 2, sharex="col", sharey="row", squeeze=False)
    for (failures, cost), (size, table) in zip(grid, cases, strict=True):
        labels = table["controller"] + " with " + table["on_loss"]
        colours = [look(name)["color"] for name in table["controller"]]
        rate, spread = _failures(table)
        failures.barh(labels, rate, 0.65, xerr=spread, color=colours, error_kw={"linewidth": 0.8})
        cost.barh(labels, table["cost_mean"], 0.65, color=colours)
        for place, row in enumerate(table.itertuples()):
            mean = rounded(row.cost_mean) if row.fell < row.runs else "all fell"
            for axes, text in [(failures, f"{row.failed} of {row.runs}"), (cost, mean)]:
                axes.annotate(text, (1.02, place), xycoords=("axes fraction", "data"), va="center")
                axes.grid(axis="y", visible=False)
        failures.set_title(
            f"With a white disturbance of {size:g} {unit}" if size else "With no disturbance",
            loc="left",
        )
        failures.set_ylim(len(table) - 0.4, -0.6)
    grid[-1, 0].set(xlabel="Runs that failed (%)", xlim=(0, None))
    grid[-1, 1].set_xlabel("Mean cost of the runs that stayed up")
    return figure


def plot_sweep(table: pd.DataFrame) -> Figure:
    """Cost and failures against the swept value."""
    figure = canvas(0.48)
    cost, failures = figure.subplots(1, 2, sharex=True)
    numeric = pd.api.types.is_numeric_dtype(table["value"])
    controllers = table.groupby("controller", sort=False)
    for place, (name, rows) in enumerate(controllers):
        rows = rows.sort_values("value") if numeric else rows
        values = rows["value"] if numeric else [literal(str(value)) for value in rows["value"]]
        cost.plot(values, rows["cost_mean"], label=name, **look(str(name)))
        bars = failures.errorbar(values, *_failures(rows), elinewidth=0.7, **look(str(name)))
        aside = 2.5 * (place - (len(controllers) - 1) / 2)  # so that no interval hides another
        for artist in bars.get_children():
            artist.set_transform(offset_copy(failures.transData, figure, aside, units="points"))
    cost.set_ylabel("Mean cost of the runs that stayed up")
    failures.set_ylabel("Runs that failed (%)")
    if numeric and table["value"].nunique() <= 8:
        cost.set_xticks(table["value"].unique())
    figure.supxlabel(table["setting"].iloc[0], fontsize="medium")
    legend_above(figure, 5)
    return figure


def _failures(rows: pd.DataFrame) -> tuple[Floats, Floats]:
    """The failure rate in percent, and the lengths of its error bars."""
    rate = (rows["failed"] / rows["runs"]).to_numpy()
    ends = rows[["failure_rate_low", "failure_rate_high"]].to_numpy().T
    return 100 * rate, 100 * np.abs(ends - rate)
