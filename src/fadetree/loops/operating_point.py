"""The real values at which a linear model's u, y and x are 0, and the steady states beside them."""

from typing import Any, NamedTuple, Self

import numpy as np
from scipy.linalg import null_space

from fadetree.loops import parts
from fadetree.plants.linear import LinearPlant
from fadetree.support.arrays import Floats
from fadetree.support.errors import InputError

KEYS = ("inputs", "outputs", "states")


class OperatingPoint(NamedTuple):
    """Everything else in a `Loop` is measured from here. Only what the user sees is real."""

    inputs: Floats
    outputs: Floats
    states: Floats

    @classmethod
    def of(cls, given: Any, plant: LinearPlant, c: Floats, measures_the_state: bool) -> Self:
        """Of a linear plant. What is not given is 0, but for outputs, which are then C x."""
        keys = parts.keyed("operating_point", given, KEYS)
        if "states" in keys and not plant.has_own_states:
            raise InputError("operating_point: a transfer function has no states. Give outputs.")
        sizes = plant.inputs, len(c), plant.states
        inputs, outputs, states = (
            parts.vector(f"operating_point: {key}", keys.get(key), size, key[:-1])
            for key, size in zip(KEYS, sizes, strict=True)
        )
        if "outputs" not in keys:
            outputs = c @ states
        elif "states" not in keys and measures_the_state:
            states = outputs
        elif "states" not in keys and plant.has_own_states and _picks_states(c):
            states = c.T @ outputs
        return cls(inputs, outputs, states)

    @property
    def is_zero(self) -> bool:
        """As in a loop that has none."""
        return not any(own.any() for own in self)


def _picks_states(c: Floats) -> bool:
    """Whether each output is one of the states, and no two are the same."""
    return bool(np.isin(c, (0, 1)).all()) and np.array_equal(c @ c.T, np.eye(len(c)))


def steady_state(plant: LinearPlant, c: Floats) -> tuple[Floats, Floats]:
    """X and U, such that x = X r and u = U r keep the outputs at r:

        C X = I        A X + B U = 0, or X if the plant is discrete

    With more outputs than inputs, some r are no steady state. The second equation is then met as
    nearly as it can be. The shapes are (states, outputs) and (inputs, outputs).
    """
    a = plant.A - np.eye(plant.states) * (plant.time == "discrete")
    matching, unseen = np.linalg.pinv(c), null_space(c)
    free = np.hstack([a @ unseen, plant.B])
    sizes = np.linalg.norm(free, axis=0)
    sizes[sizes <= 1e-14 * np.append([np.linalg.norm(a)] * unseen.shape[1], 0 * plant.B[0])] = (
        np.inf
    )
    solution = np.linalg.lstsq(free / sizes, -a @ matching, rcond=1e-12)[0] / sizes[:, None]
    return matching + unseen @ solution[: unseen.shape[1]], solution[unseen.shape[1] :]
