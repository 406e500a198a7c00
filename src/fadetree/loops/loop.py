"""A user's loop: the plant, its cost, its noise and its limits."""

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np

from fadetree.jump.actuator import ZERO, Policy
from fadetree.jump.riccati import solve_riccati
from fadetree.jump.system import PERFECT_LINK, JumpSystem, spectral_radius
from fadetree.plant.linear import LinearPlant
from fadetree.support import matrices
from fadetree.support.arrays import Floats
from fadetree.support.errors import InputError

_ON_THE_CIRCLE = 1e-7


class Loop:
    """A linear plant that is to be kept at rest, at the least mean cost xᵀQx + uᵀRu of a step.

    Args:
        plant: a `LinearPlant`, or a discrete state-space object that knows its period.
        Q, R: the weights of the state and the input, each a matrix or its diagonal.
        W: the covariance of the noise that is added to the state at each step, in that form.
        K: the gain that you run now, if any: u = −Kx, shape (inputs, states).
        input_cost: whether R is paid for the input that is "applied", or also for one that is
            "sent" and lost, as in the paper.
        states, inputs: their names.
        limits, input_limits: (lower, upper) or None for each state, and for each input. None
            leaves an end open.

    Attributes:
        perfect_cost: the least mean cost of a step on a link that loses nothing.

    >>> from fadetree import LinearPlant
    >>> plant = LinearPlant(1.0, 1.0, time="discrete", period_s=0.1)
    >>> round(Loop(plant, Q=1, R=1, W=1).perfect_cost, 3)  # the golden ratio
    1.618
    """

    def __init__(
        self,
        plant: Any,
        Q: Any,
        R: Any,
        W: Any,
        *,
        K: Any = None,
        input_cost: Literal["applied", "sent"] = "applied",
        states: Sequence[str] | None = None,
        inputs: Sequence[str] | None = None,
        limits: Any = None,
        input_limits: Any = None,
    ) -> None:
        self.plant = plant if isinstance(plant, LinearPlant) else LinearPlant(plant)
        n, m = self.plant.states, self.plant.inputs
        self.Q = matrices.weight("Q", Q, n, "state")
        self.R = matrices.weight("R", R, m, "input", definite=True)
        self.W = matrices.weight("W", W, n, "state")
        self.K = None if K is None else matrices.matrix("K", K, m, n, "inputs by states")
        if not self.Q.any() or not self.W.any():
            raise InputError(
                f"{'W' if self.Q.any() else 'Q'} is all 0, so every controller would cost nothing. "
                "Make an entry positive."
            )
        if input_cost not in ("applied", "sent"):
            raise InputError(f"input_cost must be 'applied' or 'sent', not {input_cost!r}.")
        self.input_cost = input_cost
        self.states, self.inputs = (
            _names("states", states, n, "x"),
            _names("inputs", inputs, m, "u"),
        )
        self.limits = _around_rest("limits", limits, self.states, "state")
        self.input_limits = _around_rest("input_limits", input_limits, self.inputs, "input")
        self.perfect_cost = self._perfect_cost()

    def __repr__(self) -> str:
        return f"<Loop of {self.plant!r}>"

    def system(self, policy: Policy) -> JumpSystem:
        """The loop behind an actuator with this policy."""
        plant, sent = self.plant, self.input_cost == "sent"
        return JumpSystem.of(plant.a, plant.b, self.Q, self.R, policy, plant.b_late, sent)

    def given_is_unstable(self) -> bool:
        """Whether K fails even on a link that loses nothing."""
        system = self.system(ZERO)
        return (
            self.K is not None
            and spectral_radius(system.closed(system.predicted_sequence(self.K))[0]) >= 1
        )

    def _perfect_cost(self) -> float:
        """tr(XW) of the LQR. A plant that has none is refused, with the mode to blame."""
        system = self.system(ZERO)
        optimum = solve_riccati(system, PERFECT_LINK)
        radius = spectral_radius(system.closed(optimum.gains)[0])
        if optimum.verdict == "converged" and radius < 1 - _ON_THE_CIRCLE:
            return float(np.trace(optimum.matrices[0] @ system.padded(self.W)))
        reach, unreached = _weakest_mode(system.a_delivered, system.b_delivered)
        weight, unweighted = _weakest_mode(self.plant.a.T, self.Q)
        if weight < min(reach, 1e-6) and abs(abs(unweighted) - 1) < 1e-6:
            raise InputError(
                f"Q gives no weight to {self._describe(unweighted)}, which never decays. So the "
                "best controller would let it drift. Give that state a weight."
            )
        raise InputError(
            f"Not even a perfect link could stabilise this plant: B cannot steer "
            f"{self._describe(unreached)}. Check A, B and `time`."
        )

    def _describe(self, eigenvalue: complex) -> str:
        """A mode, by its eigenvalue in the user's own time and by its largest state."""
        values, vectors = np.linalg.eig(self.plant.A)
        sampled = values if self.plant.time == "discrete" else np.exp(values * self.plant.period_s)
        mode = np.abs(sampled - eigenvalue).argmin()
        value = np.real_if_close(np.round(values[mode], 9) + 0.0).item()
        return f"the mode at {value:.4g} (mostly {self.states[np.abs(vectors[:, mode]).argmax()]})"


def _weakest_mode(a: Floats, b: Floats) -> tuple[float, complex]:
    """Hautus's test: the least singular value of [λI − A, B] over the modes that do not decay."""
    values = np.linalg.eigvals(a)
    lasting = values[np.abs(values) >= min(1 - 1e-6, np.abs(values).max())]

    def margin(value: complex) -> float:
        blocks = [m / (np.abs(m).max() or 1) for m in (value * np.eye(len(a)) - a, b)]
        return float(np.linalg.svd(np.hstack(blocks), compute_uv=False)[-1])

    return min(((margin(value), value) for value in lasting), key=lambda pair: pair[0])


def _names(key: str, given: Any, count: int, letter: str) -> tuple[str, ...]:
    if given is None:
        return tuple(f"{letter}{i + 1}" for i in range(count))
    names = [given] if isinstance(given, str) or not hasattr(given, "__len__") else list(given)
    if not all(isinstance(name, str) for name in names) or len(names) != count:
        raise InputError(f"{key} must list {count} names, such as [{letter}1, ...].")
    printable = ("".join(filter(str.isprintable, " ".join(name.split()))) for name in names)
    return tuple(name[:60] for name in printable)


def _around_rest(key: str, given: Any, names: tuple[str, ...], each: str) -> Floats:
    limits = matrices.limits(key, given, len(names), each)
    for name, (lower, upper) in zip(names, limits.T, strict=True):
        if not lower <= 0 <= upper:
            raise InputError(
                f"{key}: [{lower:g}, {upper:g}] of {name} leaves out 0, where the loop rests. "
                "Give limits as distances from the operating point."
            )
    return limits
