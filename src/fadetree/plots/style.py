"""The look of every figure, and how one is saved."""

import zlib
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from fadetree.plots.fonts import use_fonts_that_have_the_letters
from fadetree.support.errors import InputError
from fadetree.support.files import PathLike, atomic
from fadetree.support.words import rounded

# Okabe and Ito's colours, which stay apart for colour-blind readers, and markers for grey print.
_LOOKS = {
    "deterministic": ("#D55E00", "X"),
    "bernoulli": ("#E69F00", "v"),
    "gilbert": ("#8C6D31", "^"),
    "physics": ("#0072B2", "s"),
    "tree": ("#009E73", "o"),
    "tree_counted": ("#56B4E9", "x"),
    "memory": ("#CC79A7", "D"),
    "given": ("#333333", "o"),
    "lqr": ("#D55E00", "X"),
    "mpc": ("#0072B2", "s"),
    "cautious": ("#882255", "<"),
    "oracle": ("#000000", "*"),
    "constant": ("#E69F00", "v"),
    "last_outcome": ("#999999", "X"),
    "moving_average": ("#333333", "P"),
}
_SPARE = ["#332288", "#999933", "#AA4499", "#661100", "#777777", "#6699CC"]
_given: dict[str, tuple[str, str]] = {}  # the look of each name that has been drawn
FORMATS = {".png": {}, ".pdf": {"CreationDate": None}, ".svg": {"Date": None}}


def look(name: str) -> dict[str, Any]:
    """The colour and marker of a model, the same in every figure."""
    colour, marker = _given.setdefault(name, _first_free_look(name))
    dashed = name == "tree_counted"  # it often hides `tree`
    return {"color": colour, "marker": marker, "linestyle": "--" if dashed else "-"}


def _first_free_look(name: str) -> tuple[str, str]:
    """Its own, unless another name has that colour. The spare ones follow, in an order by name."""
    spare, first = [*zip(_SPARE, "ph>d8H", strict=True)], zlib.crc32(name.encode()) % len(_SPARE)
    looks = [*filter(None, [_LOOKS.get(name)]), *spare[first:], *spare[:first]]
    taken = [colour for colour, _ in _given.values()]
    return min(looks, key=lambda look: taken.count(look[0]))


def literal(text: str) -> str:
    """Text that Matplotlib will not take for mathematics."""
    return text.replace("$", r"\$")


def style(
    width_in: float = 7.16, font_size_pt: float = 9, dpi: int = 200
) -> AbstractContextManager[None]:
    """The context in which to draw and save."""
    _given.clear()
    settings: dict[Any, Any] = {
        "figure.figsize": (width_in, width_in),
        "figure.constrained_layout.use": True,
        "savefig.dpi": dpi,
        "font.size": font_size_pt,
        "axes.titlesize": "medium",
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.grid": True,
        "axes.axisbelow": True,
        "grid.color": "#E8E8E8",
        "lines.linewidth": 1.3,
        "lines.markersize": 4,
        "legend.frameon": False,
        "pdf.fonttype": 42,
        "text.usetex": False,
    }
    return mpl.rc_context(settings)


def canvas(aspect: float) -> Figure:
    """An empty figure whose height is `aspect` times the style's width."""
    width = mpl.rcParams["figure.figsize"][0]
    return Figure(figsize=(width, aspect * width))


def legend_above(figure: Figure, columns: int, title: str | None = None) -> None:
    """One legend for the figure, from its first axes."""
    entries = figure.axes[0].get_legend_handles_labels()
    figure.legend(*entries, loc="outside upper center", ncols=columns, title=title)


def label_log_axis(axis: Axis, span: float) -> None:
    """Plain numbers, and enough of them however few decades there are."""
    if span < 3:
        axis.set_major_locator(MaxNLocator(4))
    else:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if span < 30 else (1,), numticks=6))
    axis.set_major_formatter(FuncFormatter(lambda value, _: rounded(value)))
    axis.set_minor_formatter(NullFormatter())


def check_format(path: PathLike) -> None:
    """Refuse a file name that gives no known format."""
    if Path(path).suffix.lower() not in FORMATS:
        raise InputError(f"{path}: the name of a figure must end in {', '.join(FORMATS)}.")


def save(figure: Figure, *paths: PathLike) -> None:
    """Save atomically and with no date, in the format of each path's ending."""
    use_fonts_that_have_the_letters(figure)
    if engine := figure.get_layout_engine():  # while it has one, each save draws the figure twice
        if figure.axes:
            engine.execute(figure)
        with mpl.rc_context({"figure.constrained_layout.use": False}):
            figure.set_layout_engine(None)
    for path in paths:
        suffix = Path(path).suffix.lower()
        with atomic(path) as partial, mpl.rc_context({"figure.constrained_layout.use": False}):
            figure.savefig(partial, format=suffix[1:], metadata=FORMATS[suffix])
