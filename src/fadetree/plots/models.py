"""What the fitted models look like."""

import math
import textwrap
from collections.abc import Sequence

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.ticker import MaxNLocator

from fadetree.channels.markov.model import ChannelModel
from fadetree.plots.style import canvas, legend_above, literal, look
from fadetree.support.arrays import Floats

_PANELS = 4  # in a row


def draw_transitions(axes: Axes, transition: Floats, top: float) -> AxesImage:
    """A transition matrix, with states counted from 1."""
    end = len(transition) + 0.5
    image = axes.imshow(transition, "Blues", vmin=0, vmax=top, extent=(0.5, end, end, 0.5))
    axes.set(xlabel="Next state", ylabel="State")
    axes.grid(visible=False)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(9 if end < 10 else 5, integer=True, min_n_ticks=1))
    return image


def plot_chains(chains: dict[str, ChannelModel]) -> Figure:
    """Each chain's transitions, then the delivery in each state of all of them."""
    figure = canvas(0.36)
    *panels, last = figure.subplots(1, len(chains) + 1)
    top = max(model.transition.max() for model in chains.values())
    for axes, (name, model) in zip(panels, chains.items(), strict=True):
        image = draw_transitions(axes, model.transition, top)
        axes.set_title(name, color=look(name)["color"])
        last.plot(range(1, len(model.delivery) + 1), model.delivery, label=name, **look(name))
    figure.colorbar(image, ax=panels, label="Transition probability", shrink=0.75)
    last.set(xlabel="State", ylabel="Delivery probability", ylim=(-0.03, 1.03))
    last.xaxis.set_major_locator(MaxNLocator(9, integer=True))
    return figure


def plot_plant_errors(errors: pd.DataFrame, labels: Sequence[str]) -> Figure:
    """Root-mean-square error of each output, against how far ahead it is predicted."""
    rows, columns = math.ceil(len(labels) / _PANELS), min(len(labels), _PANELS)
    figure = canvas(0.08 + 0.28 * rows)
    looks = {"sarx": ("SARX", "black", "o"), "linear": ("one linear model", "#999999", "s")}
    for place, (column, title) in enumerate(zip(errors.columns[2:], labels, strict=True)):
        axes = figure.add_subplot(rows, columns, place + 1)
        for name, (label, colour, marker) in looks.items():
            table = errors[errors["model"] == name]
            axes.plot(table["steps_ahead"], table[column], label=label, color=colour, marker=marker)
        axes.set(xlabel="Steps ahead")
        axes.set_title(literal(textwrap.fill(title, 22)), pad=14)
        axes.ticklabel_format(axis="y", scilimits=(0, 0), useMathText=True)
        axes.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    figure.axes[0].set_ylabel("RMS error on held-out runs")
    legend_above(figure, 2)
    return figure
