"""The true plant with its task, as a run needs it."""

from typing import Any, NamedTuple

import numpy as np

from fadetree.simulation.lockstep.world import Draws, Rules
from fadetree.simulation.plant import Plant
from fadetree.support.arrays import Floats, Ints
from fadetree.user_code.callee import Prepared


class Legs(NamedTuple):
    """The stretches of a task in which its reference stays the same."""

    ends: Ints
    """The step before which each ends. The last is the length of a run."""
    references: Floats
    """The real r of each, shape (legs, outputs)."""
    wanted: Floats
    """`RunState.wanted` in each."""


class Setup(NamedTuple):
    """Everything of a run but its link and its controller."""

    plant: Plant
    """Each run fills in those of its functions that are a user's."""
    functions: tuple[Prepared | None, Prepared | None]
    """Its motion and its measurement, where they are in Python."""
    params: dict[str, Any]
    rules: Rules
    start: Floats
    """x(0), from the operating point."""
    seen: int
    """The length of `RunState.seen`."""
    legs: Legs
    load: Floats
    """The task's disturbance, shape (steps, inputs)."""
    uncertain: tuple[tuple[str | None, float, float], ...] = ()
    """The name and the range of each parameter that a run draws. None is the plant's gain."""

    @property
    def steps(self) -> int:
        """The length of a run."""
        return int(self.legs.ends[-1])

    def draw(
        self, rng: np.random.Generator, link: Floats, luck: Floats, input_noise: float = 0.0
    ) -> tuple[Draws, dict[str | None, float]]:
        """The plant's share of a run's chance: its noise, and the values of `uncertain`.

        `input_noise` is the standard deviation of a white disturbance besides the task's own.
        """
        load, plant = self.load, self.plant
        if input_noise:
            load = load + input_noise * rng.standard_normal(load.shape)
        columns = plant.process_root.shape[1] + plant.sensor_root.shape[1]
        normal = rng.standard_normal((self.steps + 1, columns))
        values = {name: rng.uniform(low, high) for name, low, high in self.uncertain}
        return Draws(np.ascontiguousarray(link), luck, load, normal), values
