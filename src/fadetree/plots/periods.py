"""Each controller's cost and verdict against the period."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import SubFigure

from fadetree.plots.style import label_log_axis
from fadetree.verdict.assessment.entries import Comparison

COLOURS = {"holds": "#009E73", "at_risk": "#E69F00", "fails": "#D55E00"}
_HIGHEST = 1000  # times the least cost. Any higher one is drawn at the frame


def draw_periods(figure: SubFigure, comparisons: Sequence[Comparison]) -> None:
    """Each controller is shown under its best policy."""
    axes = figure.subplots()
    periods_ms = np.array([1000 * own.loop.plant.period_s for own in comparisons])
    wired = np.array([own.loop.perfect_cost for own in comparisons])
    costs = np.array([*wired, *(row.cost for own in comparisons for row in own.entries)])
    least = costs[costs > 0].min(initial=1e100)
    top = 1.5 * costs[costs < _HIGHEST * least].max(initial=least)
    kinds = list(dict.fromkeys(row.design.kind for own in comparisons for row in own.entries))
    for kind, nudge in zip(kinds, np.linspace(0.97, 1.03, len(kinds)), strict=True):
        points = [
            (nudge * period, *min((row.cost, row.trial.grade.verdict) for row in rows))
            for period, own in zip(periods_ms, comparisons, strict=True)
            if (rows := [row for row in own.entries if row.design.kind == kind])
        ]
        places, values, verdicts = zip(*points, strict=True)
        shown, marker = np.minimum(values, top), kind.marker
        axes.plot(places, shown, color="#BBBBBB", linewidth=0.8, zorder=1)
        axes.scatter(
            places,
            shown,
            c=[COLOURS[word] for word in verdicts],
            marker=marker,
            clip_on=False,
            zorder=3,
        )
        axes.plot([], [], marker, color="#666666", label=kind.name)
    if not np.isnan(wired).all():
        axes.plot(periods_ms, wired, ":", color="black", label="perfect link")
    for word, colour in COLOURS.items():
        axes.plot([], [], color=colour, linewidth=5, label=word.replace("_", " "))
    axes.set(xscale="log", yscale="log", ylim=(least / 1.2, top), xlabel="Period (ms)")
    axes.set_ylabel("Mean cost along the log\n(at the top: that or more)")
    axes.set_xticks(periods_ms, [f"{period:g}" for period in periods_ms])
    axes.set_xticks([], minor=True)
    label_log_axis(axes.yaxis, top / least)
    axes.legend(loc="center left", bbox_to_anchor=(1.02, 0.5))
