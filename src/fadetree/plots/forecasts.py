"""How good the forecasts are."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from fadetree.plots.style import canvas, legend_above, look
from fadetree.support.arrays import Floats, Ints

_FLOOR = -0.5  # a rival that is far worse than the mean must not flatten the rest
_FEWEST_FORECASTS = 100


def plot_skill(table: pd.DataFrame) -> Figure:
    """Skill against horizon, with confidence bands."""
    if table["skill"].isna().all():
        return _remark("Delivery never varies, so no forecast can show skill.")
    figure = canvas(0.55)
    axes = figure.subplots()
    for name, rows in table.sort_values("horizon", kind="stable").groupby("model", sort=False):
        style = look(str(name))
        edges = rows["skill_low"], rows["skill_high"]
        axes.fill_between(rows["horizon"], *edges, color=style["color"], alpha=0.12, linewidth=0)
        axes.plot(rows["horizon"], rows["skill"], label=name, **style)
    horizons = sorted(set(table["horizon"]))
    axes.set(xscale="log", xlabel="Horizon (packets)", ylabel="Skill (0: mean rate, 1: perfect)")
    axes.set_xticks(horizons, map(str, horizons))
    axes.minorticks_off()
    low, high = axes.get_ylim()
    axes.set_ylim(max(low, _FLOOR), min(high, 1.05))
    legend_above(figure, 4)
    return figure


def plot_calibration(tallies: dict[str, Floats], horizons: Ints) -> Figure:
    """At the first, a middle and the last horizon. A tally is (horizons, 3, bins)."""
    figure = canvas(0.45)
    shown = sorted({0, len(horizons) // 2, len(horizons) - 1})
    panels = figure.subplots(1, len(shown), sharey=True, squeeze=False)[0]
    for axes, i in zip(panels, shown, strict=True):
        axes.plot([0, 1], [0, 1], color="#999999", linewidth=0.7, linestyle=":")
        for name, tally in tallies.items():
            count, said, happened = tally[i][:, tally[i][0] >= _FEWEST_FORECASTS]
            axes.plot(said / count, happened / count, label=name, linewidth=0.9, **look(name))
        axes.set(title=f"Horizon {horizons[i]}", xlabel="Forecast chance", aspect="equal")
    panels[0].set_ylabel("Share delivered")
    legend_above(figure, 4)
    return figure


def plot_bursts(counts: dict[str, Ints]) -> Figure:
    """The share of loss bursts that are at least so long. `counts[name][n]` have length n."""
    if not any(count.any() for count in counts.values()):
        return _remark("No packet is lost, so there are no bursts.")
    figure = canvas(0.55)
    axes = figure.subplots()
    for name, count in counts.items():
        longer = np.trim_zeros(np.cumsum(count[::-1])[::-1][1:], "b")
        true = name == "link"
        line: dict[str, Any] = {"color": "black"} if true else look(name)
        line.update(marker="", linewidth=2.4 if true else None)
        axes.plot(
            np.arange(1, len(longer) + 1),
            longer / max(count.sum(), 1),
            label="true link" if true else name,
            **line,
        )
    axes.set(xlabel="Length of a loss burst (packets)", ylabel="Share of bursts at least this long")
    axes.set(xscale="log", yscale="log")
    legend_above(figure, 4)
    return figure


def _remark(text: str) -> Figure:
    figure = canvas(0.1)
    figure.text(0.5, 0.5, text, ha="center", va="center")
    return figure
