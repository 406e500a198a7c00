"""A measured log as the true link."""

from typing import Self

import numpy as np

from fadetree.channels.links.role import LinkArrays, Route, table_of
from fadetree.channels.radio.curves import Curve
from fadetree.support.arrays import Floats


class LoggedLink:
    """A `TrueLink` that replays stretches of a log, each as long as a run.

    Run r meets stretch r, and runs beyond the last stretch begin again with the first.

    Args:
        stretches: each packet's signal and chance of delivery, shape (stretches, steps, 2).
    """

    hook = None

    def __init__(self, stretches: Floats, curve: Curve | None) -> None:
        self.stretches, self.curve = stretches, curve

    @classmethod
    def perfect(cls, steps: int) -> Self:
        """A wire, which gives no reading and loses nothing."""
        return cls(np.tile([np.nan, 1.0], (1, steps, 1)), None)

    def draw(self, rng: np.random.Generator, run: int) -> Floats:
        return self.stretches[run % len(self.stretches)]

    def begin(self, further_bits: float, in_python: bool) -> LinkArrays:
        return LinkArrays(table_of(self.curve, further_bits))

    def along(self, drawn: Floats, route: Route) -> Floats:
        return drawn[:, 0]
