"""A check, as one page to hand to a colleague."""

from matplotlib.figure import Figure

from fadetree.loops.checking import Check
from fadetree.loops.comparison import Comparison
from fadetree.loops.stretch import worst_stretch
from fadetree.loops.verdict import baseline, recommended
from fadetree.plots.check import plot_check


def page(title: str, comparison: Comparison, check: Check) -> Figure:
    """Through the worst stretch, it shows what would run without us beside what we would run."""
    rows = [baseline(comparison), recommended(comparison)]
    return plot_check(title, comparison.loop, *check, worst_stretch(comparison, rows))
