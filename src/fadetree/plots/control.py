"""The paper's three figures: states, cumulative cost and packet error rate."""

import math
import textwrap
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fadetree.plots.style import canvas, legend_above, literal, look
from fadetree.support.arrays import Floats

COST, PER = -2, -1  # their places among the series, after the outputs


class Bands(NamedTuple):
    """One controller, over the runs that stayed up or, if none did, those still up."""

    controller: str
    runs: int
    fell: int
    time_s: Floats
    mean: Floats
    """The drawn outputs, the cumulative cost and the PER, shape (series, times)."""
    std: Floats
    cost_gap: Floats | None = None
    """The mean cost less that of the baseline, over the runs in which both stayed up."""

    @property
    def stayed_up(self) -> bool:
        """Whether any run did."""
        return self.fell < self.runs

    def edges(self, series: int, sigmas: float) -> Floats:
        """The lower and the upper edge of a band, within the values that the series can take."""
        low, high = {COST: (0, math.inf), PER: (0, 1)}.get(series, (-math.inf, math.inf))
        return np.clip(self.mean[series] + np.outer([-sigmas, sigmas], self.std[series]), low, high)


def plot_states(
    controllers: list[Bands], sigmas: float, labels: Sequence[str], references: Floats
) -> Figure:
    """A row for each output, with its reference, shape (outputs, times), as a dotted line."""
    rows = [(i, literal(textwrap.fill(label, 22))) for i, label in enumerate(labels)]
    figure = _columns(canvas(0.17 + 0.19 * len(rows)), controllers, rows, sigmas)
    for axes, reference in zip(figure.axes, references.repeat(len(controllers), 0), strict=True):
        axes.plot(controllers[0].time_s, reference, color="black", linewidth=0.6, linestyle=":")
    return figure


def plot_cumulative_cost(controllers: list[Bands], sigmas: float, baseline: str) -> Figure:
    """The cost, and beside it its gap from that of the baseline, paired run by run."""
    figure = canvas(0.5)
    standing = [bands for bands in controllers if bands.stayed_up]
    reference = next((bands for bands in standing if bands.controller == baseline), None)
    axes, *gap = figure.subplots(1, 2 if reference else 1, squeeze=False)[0]
    for bands in controllers:
        _draw(axes, bands, COST, sigmas, shade=0.12)
    axes.set(xlabel="Time (s)", ylabel="Cumulative cost", ylim=_frame(controllers, COST, sigmas))
    legend_above(figure, 2)
    figure.supxlabel(_note(controllers, sigmas), fontsize="small")
    if reference:
        for bands in standing:
            if bands.cost_gap is None:
                continue
            share = 100 * bands.cost_gap / max(reference.mean[COST, -1], 1e-300)
            gap[0].plot(bands.time_s, share, color=look(bands.controller)["color"])
        gap[0].set(xlabel="Time (s)", ylabel=f"Above {baseline}, paired\n(% of its final cost)")
        gap[0].set_xlim(axes.get_xlim())
    return figure


def plot_per(controllers: list[Bands], sigmas: float) -> Figure:
    """The true link's packet error rate along the runs."""
    figure = _columns(canvas(0.38), controllers, [(PER, "Packet error rate")], sigmas)
    for axes in figure.axes:
        axes.set_ylim(-0.03, 1.03)
    return figure


def _columns(
    figure: Figure, controllers: list[Bands], rows: list[tuple[int, str]], sigmas: float
) -> Figure:
    """A column for each controller, since their bands overlap. One that fell has its own scale."""
    grid = figure.subplots(len(rows), len(controllers), sharex=True, squeeze=False)
    for row, (series, label) in zip(grid, rows, strict=True):
        for axes, bands in zip(row, controllers, strict=True):
            _draw(axes, bands, series, sigmas)
            axes.set_ylim(_frame(controllers if bands.stayed_up else [bands], series, sigmas))
        for axes, (left, right) in zip(row[1:], pairwise(controllers), strict=True):
            axes.tick_params(labelleft=not (left.stayed_up and right.stayed_up))
        row[0].set_ylabel(label)
    for column, bands in zip(grid.T, controllers, strict=True):
        column[0].set_title(f"{bands.controller}\n{bands.fell} of {bands.runs} fell")
        column[-1].set_xlabel("Time (s)")
    figure.supxlabel(_note(controllers, sigmas), fontsize="small")
    return figure


def _draw(axes: Axes, bands: Bands, series: int, sigmas: float, shade: float = 0.22) -> None:
    colour, edges = look(bands.controller)["color"], bands.edges(series, sigmas)
    axes.fill_between(bands.time_s, *edges, color=colour, alpha=shade, linewidth=0)
    axes.plot(
        bands.time_s,
        bands.mean[series],
        color=colour,
        linestyle="-" if bands.stayed_up else "--",
        linewidth=0.8 if series == PER else None,
        label=f"{bands.controller} ({bands.fell} of {bands.runs} fell)",
    )
    axes.set_xlim(0, bands.time_s[-1] + bands.time_s[1])


def _frame(controllers: list[Bands], series: int, sigmas: float) -> tuple[float, float]:
    """The range of the controllers that work, so that one that diverges leaves the frame."""
    standing = [bands for bands in controllers if bands.stayed_up] or controllers
    edges = np.array([bands.edges(series, sigmas) for bands in standing])
    lows, highs = np.nanmin(edges, axis=(1, 2)), np.nanmax(edges, axis=(1, 2))
    spans = highs - lows
    ordinary = spans <= 3 * np.quantile(spans, 0.5, method="lower" if spans.all() else "higher")
    low, high = lows[ordinary].min(), highs[ordinary].max()
    margin = 0.06 * (high - low) or 0.5
    return low - margin, high + margin


def _note(controllers: list[Bands], sigmas: float) -> str:
    note = f"Mean ± {sigmas:g}σ over the runs that stayed up."
    if not all(bands.stayed_up for bands in controllers):
        note += " Dashed: all fell, so over those still up, until half had fallen."
    return note
