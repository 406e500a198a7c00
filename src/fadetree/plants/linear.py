"""A linear plant, sampled with a zero-order hold."""

from typing import Any, Literal

import numpy as np
from scipy.linalg import expm

from fadetree.plants.transfer import StateSpace, is_transfer_function, state_space
from fadetree.support import matrices
from fadetree.support.arrays import Floats
from fadetree.support.errors import InputError

MAX_STATES, MAX_INPUTS = 100, 32


class LinearPlant:
    """x(k+1) = A x(k) + B u(k) + B_late u(k−1).

    Args:
        A: shape (states, states). Or a state-space or transfer-function object of SciPy or
            python-control, which brings its own B and `time`, and its period if it is discrete.
        B: shape (states, inputs).
        time: "continuous" for ẋ = Ax + Bu, or "discrete". It is never guessed.
        period_s: the time between two samples, and between two packets.
        delay_s: from a sample to the moment when its input takes effect. `step` and the
            MPC take up to one period.

    Attributes:
        a, b, b_late: the sampled matrices. `b_late` is None where there is no delay, or one of over
            a period.
        C, D: those of the object that was given, or None.
        has_own_states: False for a transfer function, whose states mean nothing to the user.
        blur: how far its poles in z are left open by the digits that were given, or 0.

    >>> cart = LinearPlant([[0, 1], [0, 0]], [0, 1], time="continuous", period_s=0.5)
    >>> cart.b.ravel()
    array([0.125, 0.5  ])
    """

    def __init__(
        self,
        A: Any,
        B: Any = None,
        *,
        time: Literal["continuous", "discrete"] | None = None,
        period_s: float | None = None,
        delay_s: float = 0.0,
    ) -> None:
        self.C: Floats | None = None
        self.D: Floats | None = None
        self.has_own_states, self.blur = not is_transfer_function(A), 0.0
        if hasattr(A, "dt"):
            A = state_space(A, "plant", time)
            self.C, self.D, self.blur = A.C, A.D, A.blur
            if not np.size(A.A):
                raise InputError("The plant is only a gain. Give it a pole, such as its sensor's.")
            A, B, time, period_s = _from_state_space(A, B, time, period_s)
        if time not in ("continuous", "discrete"):
            raise InputError(
                f"time must be 'continuous' (A and B give dx/dt) or 'discrete' (they give the "
                f"next x), not {time!r}."
            )
        self.time, self.period_s = time, _seconds("period_s", period_s)
        self.delay_s = _seconds("delay_s", delay_s)
        if not self.period_s > 0:
            raise InputError("period_s must be above 0.")
        self.states = len(np.atleast_1d(matrices.numbers("A", A)))
        self.A = matrices.matrix("A", A, self.states, self.states, "it must be square")
        self.B = matrices.matrix("B", B, self.states, None, "a row for each state of A")
        self.inputs = self.B.shape[1]
        if self.states > MAX_STATES or self.inputs > MAX_INPUTS:
            raise InputError(
                f"A and B have {self.states} states and {self.inputs} inputs, and the limits are "
                f"{MAX_STATES} and {MAX_INPUTS}. Reduce the model first."
            )
        self.a, self.b, self.b_late = self._sampled()

    def __repr__(self) -> str:
        return f"<LinearPlant, {self.states} states, {self.inputs} inputs, {self.period_s:g} s>"

    @property
    def held_b(self) -> Floats:
        """What an input does that acts for a whole period."""
        return self.b if self.b_late is None else self.b + self.b_late

    @property
    def has_long_delay(self) -> bool:
        """Whether more than one input is under way at a time."""
        return self.delay_s > self.period_s * (1 + 1e-9)

    def check_short_delay(self) -> None:
        """Refuse a delay that `b_late` cannot hold."""
        if self.has_long_delay:
            raise InputError(
                f"delay_s is {self.delay_s:g}, and here it may be at most period_s, "
                f"{self.period_s:g}. For a longer delay, add the inputs that are under way to the "
                "state."
            )

    def step(self, state: Any, applied: Any, applied_before: Any = None) -> Floats:
        """x(k+1) without noise, from x(k), u(k) and, if there is a delay, u(k−1)."""
        self.check_short_delay()
        following = self.a @ state + self.b @ np.atleast_1d(applied)
        if self.b_late is None:
            return following
        if applied_before is None:
            raise InputError("This plant has a delay, so give the input before the last one too.")
        return following + self.b_late @ np.atleast_1d(applied_before)

    def _sampled(self) -> tuple[Floats, Floats, Floats | None]:
        """With Γ(t) = ∫₀ᵗ e^{As} ds B and the delay τ: B = Γ(T − τ), and B_late = Γ(T) − B."""
        delay_s, periods = self.delay_s * (not self.has_long_delay), self.delay_s / self.period_s
        remaining_s = max(self.period_s - delay_s, 0)
        if self.time == "continuous":
            (a, whole), (_, b) = self._held(self.period_s), self._held(remaining_s)
        elif abs(periods - round(periods)) > 1e-9 * periods:
            raise InputError(
                "delay_s: a discrete model does not say what happens within a period. Give whole "
                "periods, or give the continuous model."
            )
        else:
            a, whole, b = self.A, self.B, self.B * (not delay_s)
        if not np.abs(np.hstack([a, whole])).max() < 1e30:
            raise InputError("A grows beyond bounds within period_s. Check its units, and `time`.")
        return a, b, whole - b if delay_s else None

    def _held(self, time_s: float) -> tuple[Floats, Floats]:
        """e^{At} and Γ(t), as the top rows of one matrix exponential."""
        joined = np.pad(np.hstack([self.A, self.B]), [(0, self.inputs), (0, 0)])
        with np.errstate(all="ignore"):
            top = expm(time_s * joined)[: self.states]
        return top[:, : self.states], top[:, self.states :]


def _seconds(key: str, given: Any) -> float:
    try:
        if not isinstance(given, bool) and 0 <= float(given) < np.inf:
            return float(given)
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError(f"{key} must be a time in seconds, such as 0.01, not {given!r}.")


def _from_state_space(
    system: StateSpace, b: Any, time: str | None, period_s: float | None
) -> tuple[Any, Any, Any, Any]:
    """A, B, `time` and the period, where those that are given must agree with the object's."""
    if b is not None:
        raise InputError("Give a state-space object alone, or give the matrices A and B.")
    dt, own_time = system.dt, "discrete" if system.dt else "continuous"
    if dt is None:
        return system.A, system.B, time, period_s
    if time not in (None, own_time):
        raise InputError(f"time is '{time}', but the state-space object is {own_time}.")
    if dt and dt is not True:
        if period_s is not None and not np.isclose(period_s, dt, rtol=1e-6, atol=0):
            raise InputError(f"period_s is {period_s:g}, but the object was sampled at {dt:g} s.")
        period_s = dt
    return system.A, system.B, own_time, period_s
