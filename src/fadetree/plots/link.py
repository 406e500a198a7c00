"""A learned model at work on the log that it came from."""

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from fadetree.markov.model import ChannelModel
from fadetree.markov.trace import Trace, fingerprint
from fadetree.plots.models import draw_transitions
from fadetree.plots.style import canvas, literal

_SHOWN = 1000
_HORIZONS = [1, 2, 3, 5, 10, 20, 50, 100]


def plot_link(model: ChannelModel, traces: list[Trace], signal: str) -> Figure:
    """The trace by state, the forecast along it, the transitions and each state's outlook."""
    figure = canvas(0.95)
    axes = figure.subplot_mosaic("TT\nFF\nPH", height_ratios=[1, 0.7, 1.4])
    trace = max(traces, key=lambda trace: (len(trace), fingerprint(model.observe(trace))))
    packets, states = model.observe(trace), model.states(trace)
    first = _liveliest(packets.delivery)
    shown = np.arange(first, min(first + _SHOWN, len(trace)))
    palette = ScalarMappable(Normalize(0.5, len(model.delivery) + 0.5), "viridis")
    colours = palette.to_rgba(np.arange(1, len(model.delivery) + 1))

    axes["T"].plot(shown, packets.signal[shown], color="#CCCCCC", linewidth=0.5, zorder=1)
    axes["T"].scatter(shown, packets.signal[shown], s=7, color=colours[states[shown]], linewidths=0)
    axes["T"].set(ylabel=literal(signal), title=f"The {model.method} model on a stretch of the log")
    ticks = MaxNLocator(6, integer=True, min_n_ticks=1)
    figure.colorbar(palette, ax=[axes["T"], axes["F"]], label="State", ticks=ticks, pad=0.02)

    axes["F"].sharex(axes["T"])
    axes["F"].plot(shown, packets.delivery[shown], ".", color="#999999", ms=2, label="delivery")
    forecast = model.forecast([1])[states[shown[:-1]], 0]
    axes["F"].plot(
        shown[1:], forecast, color="black", linewidth=0.6, label="forecast a step before"
    )
    axes["F"].set(xlabel="Packet", ylabel="Chance of arrival")
    axes["F"].legend(loc="lower right", bbox_to_anchor=(1, 0.95), ncols=2)

    image = draw_transitions(axes["P"], model.transition, model.transition.max())
    figure.colorbar(image, ax=axes["P"], label="Transition probability", shrink=0.8)
    for outlook, colour in zip(model.forecast(_HORIZONS), colours, strict=True):
        axes["H"].plot(_HORIZONS, outlook, color=colour, linewidth=0.9)
    axes["H"].set(xscale="log", ylim=(-0.03, 1.03), xlabel="Packets ahead")
    axes["H"].set_ylabel("Chance of arrival, by state")
    axes["H"].xaxis.set_major_formatter("{x:g}")
    return figure


def _liveliest(delivery: np.ndarray) -> int:
    """The start of the stretch in which delivery varies most."""
    whole = len(delivery) // _SHOWN
    stretches = np.nan_to_num(delivery[: whole * _SHOWN], nan=1).reshape(whole, _SHOWN)
    return int(stretches.var(axis=1).argmax()) * _SHOWN if whole else 0
