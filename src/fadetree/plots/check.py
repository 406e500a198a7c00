"""The page that `fadetree check` draws."""

import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.ticker import MaxNLocator

from fadetree.plots.style import canvas, label_log_axis, literal, look
from fadetree.support.words import percent, rounded

if TYPE_CHECKING:
    from fadetree.loops.loop import Loop
    from fadetree.loops.stretch import Stretch

_SHOWN_STATES = 4
_DECADES = 8  # a cost or a spread further than this above the least leaves the frame
_WRAP = 124
_GREY = "#666666"


def plot_check(
    title: str, loop: "Loop", table: pd.DataFrame, verdict: Sequence[str], stretch: "Stretch"
) -> Figure:
    """The verdict, the rows compared, and the state through the worst stretch."""
    lines = [
        line for text in verdict for line in textwrap.wrap(text, _WRAP, subsequent_indent="  ")
    ]
    heights = [0.45 + 0.145 * len(lines), 0.95 + 0.21 * len(table), 3.3]
    figure = canvas(sum(heights) / 7.16)
    words, rows, states = figure.subfigures(3, 1, height_ratios=heights, squeeze=False)[:, 0]
    words.text(0.01, 0.95, literal(title), va="top", fontsize="large", weight="bold")
    words.text(
        0.01,
        1 - 0.4 / heights[0],
        literal("\n".join(lines)),
        va="top",
        fontsize="small",
        linespacing=1.4,
    )
    _draw_rows(rows, table)
    _draw_stretch(states, loop, stretch)
    return figure


def _draw_rows(figure: SubFigure, table: pd.DataFrame) -> None:
    widths = [1.3, 1, 1.3] if "risk" in table else [1.6, 1]
    panels = figure.subplots(1, len(widths), sharey=True, width_ratios=widths)
    colours = [look(name)["color"] for name in table["controller"]]
    labels = table["controller"] + " with " + table["on_loss"]
    panels[0].set_yticks(range(len(table)), labels.where(table["discount"] == 1, labels + " *"))
    panels[0].set_ylim(len(table) - 0.4, -0.6)
    _draw_costs(panels[0], table, colours)
    _draw_radii(panels[1], table, colours)
    if "risk" in table:
        _draw_risks(panels[2], table, colours)
    note = "● replayed on the log    ○ predicted by the model    ┆ on a perfect link"
    note += "    * discounted design" * bool((table["discount"] < 1).any())
    figure.supxlabel(note, fontsize="small", color=_GREY)


def _draw_costs(axes: Axes, table: pd.DataFrame, colours: list[str]) -> None:
    perfect, places = table["perfect_cost"].iloc[0], range(len(table))
    costs = table[["replay_cost", "predicted_cost"]].to_numpy()
    least = min(perfect, costs[costs > 0].min(initial=np.inf))
    most = costs[costs < least * 10**_DECADES].max(initial=perfect)
    span = max(most / least, 1.5)
    edge = most * span**0.1
    axes.set(
        xscale="log", xlim=(least / span**0.05, least * span**1.5), xlabel="Mean cost of a step"
    )
    axes.axvline(perfect, color=_GREY, linestyle=":")
    predicted = np.where(costs[:, 1] <= most, costs[:, 1], np.nan)
    axes.scatter(predicted, places, s=48, facecolors="none", edgecolors=colours)
    for place, (cost, colour) in enumerate(zip(costs[:, 0], colours, strict=True)):
        axes.plot(min(cost, edge), place, "o" if cost <= most else ">", color=colour, markersize=5)
        _beside(axes, place, rounded(cost) if np.isfinite(cost) else "diverges")
    label_log_axis(axes.xaxis, span)


def _draw_radii(axes: Axes, table: pd.DataFrame, colours: list[str]) -> None:
    radii = table["radius"].to_numpy()
    shown = radii.clip(max=2)
    low, high = min(shown.min(), 1), max(shown.max(), 1)
    span = high - low or 0.1
    axes.set(xlim=(low - 0.1 * span, high + 0.9 * span), xlabel="Radius (stable below 1)")
    axes.axvspan(1, high + span, color="#D55E00", alpha=0.08, linewidth=0)
    axes.scatter(shown, range(len(table)), s=22, color=colours)
    axes.set_xticks(
        [
            1,
            *(
                round(end, 1 - int(np.log10(span)))
                for end in (low, high)
                if abs(end - 1) > 0.55 * span
            ),
        ]
    )
    axes.xaxis.set_major_formatter("{x:g}")
    for place, radius in enumerate(radii):
        _beside(axes, place, f"{radius:.4f}" if radius < 10 else rounded(radius))


def _draw_risks(axes: Axes, table: pd.DataFrame, colours: list[str]) -> None:
    """With no breach seen there is only the interval, up to its bound."""
    risks = 100 * table[["risk", "risk_low", "risk_high"]].to_numpy()
    for place, ((risk, low, high), colour) in enumerate(zip(risks, colours, strict=True)):
        axes.plot([low, high], [place, place], color=colour, linewidth=1)
        axes.plot(risk or high, place, "o" if risk else "<", color=colour)
        _beside(axes, place, percent(risk / 100) if risk else f"< {percent(high / 100)}")
    top = risks.max()
    axes.set(xlim=(-0.03 * top, 1.4 * top), xlabel="Risk of a breach (%)")
    axes.set_xticks(
        [tick for tick in MaxNLocator(4).tick_values(0, top) if tick <= min(1.1 * top, 100)]
    )


def _beside(axes: Axes, place: int, text: str) -> None:
    where = axes.get_yaxis_transform()
    axes.text(0.99, place, text, transform=where, ha="right", va="center", fontsize="small")


def _draw_stretch(figure: SubFigure, loop: "Loop", stretch: "Stretch") -> None:
    """States with limits come first, and then those that cost most."""
    limited = np.isfinite(loop.limits).any(axis=0)
    peaks = np.nan_to_num(next(iter(stretch.spreads.values()))).max(axis=0).clip(max=1e100)
    shown = sorted(np.lexsort([-peaks * np.sqrt(np.diag(loop.Q)), ~limited])[:_SHOWN_STATES])
    columns = min(len(shown), 2)
    grid = figure.subplots(-(-len(shown) // columns), columns, sharex=True, squeeze=False)
    for axes, state in zip(grid.flat, shown, strict=False):
        _draw_state(axes, loop, stretch, state)
    for axes in grid.flat[len(shown) :]:
        axes.set_visible(False)
    for axes in grid[-1]:
        axes.set_xlabel("Time in the log's sequence (s)")
    title = "The worst stretch: two standard deviations of each state, with lost packets in grey"
    figure.legend(
        *grid.flat[0].get_legend_handles_labels(), loc="outside upper center", ncols=3, title=title
    )


def _draw_state(axes: Axes, loop: "Loop", stretch: "Stretch", state: int) -> None:
    time_s, reach = stretch.time_s, np.abs(loop.limits[:, state]).min()
    spreads = {label: 2 * spread[:, state] for label, spread in stretch.spreads.items()}
    for (label, spread), colour in zip(
        spreads.items(), [look("memory"), look("given")][len(spreads) - 1 :: -1], strict=False
    ):
        axes.plot(time_s, np.where(spread > 0, spread, np.nan), label=label, color=colour["color"])
    values = np.array([*np.concatenate([*spreads.values()]), reach])
    values = values[np.isfinite(values) & (values > 0)]
    low = values.min() if len(values) else 1.0
    high = min(values.max(initial=low), low * 10**_DECADES)
    axes.set(yscale="log", ylim=(low / 1.3, high * 1.3), ylabel=literal(loop.states[state]))
    if np.isfinite(reach):
        axes.axhline(reach, color="black", linestyle="--", linewidth=0.8, label="limit")
    ends = time_s[0], time_s[-1] + loop.plant.period_s
    axes.imshow(
        1 - stretch.delivery[None],
        "Greys",
        vmin=0,
        vmax=3.5,
        aspect="auto",
        interpolation="nearest",
        extent=(0, 1, 0, 1),
        transform=axes.transAxes,
    )
    axes.set(xlim=ends, ylim=(low / 1.3, high * 1.3))
    axes.grid(visible=False)
    axes.ticklabel_format(axis="x", useOffset=False)
    axes.xaxis.set_major_locator(MaxNLocator(5))
    label_log_axis(axes.yaxis, high / low)
