"""Transfer functions, and the objects of SciPy and python-control, as state-space matrices."""

from typing import Any, NamedTuple

import numpy as np

from fadetree.plants.precision import pole_blur
from fadetree.plants.realisation import as_typed, from_roots, realised
from fadetree.support import matrices
from fadetree.support.arrays import Floats
from fadetree.support.errors import InputError

_MAX_ORDER = 30
_LARGEST = 1e150  # a coefficient is a product of as many poles
_SEVERAL = "give a system with several inputs or outputs in state space."


class TransferFunction(NamedTuple):
    """With the highest power first."""

    num: Any
    den: Any
    dt: float | None = None


class StateSpace(NamedTuple):
    """`dt` is 0 in continuous time, the period or True in discrete time, and None if unknown."""

    A: Floats
    B: Floats
    C: Any
    D: Any
    dt: float | None
    blur: float = 0.0
    """The `pole_blur` of a transfer function in z."""


def is_transfer_function(system: Any) -> bool:
    """Whether an object has polynomials, or zeros and poles, in place of matrices."""
    return hasattr(system, "dt") and not hasattr(system, "B")


def has_roots(system: Any) -> bool:
    """Whether it is SciPy's `ZerosPolesGain`."""
    return hasattr(system, "gain") and hasattr(system, "to_tf")


def time_step(system: Any) -> float | None:
    """`StateSpace.dt`. SciPy marks continuous time by None, and python-control by 0."""
    return 0 if system.dt is None and hasattr(system, "to_zpk") else system.dt


def polynomials(system: Any, key: str) -> tuple[Floats, Floats]:
    """The numerator and the denominator of a proper transfer function with one input and output."""
    if has_roots(system):
        given = system.gain * np.poly(system.zeros), np.poly(system.poles)
    elif not hasattr(system, "den"):
        raise InputError(
            f"{key}: a {type(system).__name__} is no linear model with poles. Linearise it, or fit "
            "a transfer function to its frequency response, and give that."
        )
    elif getattr(system, "ninputs", 1) * getattr(system, "noutputs", 1) > 1:
        raise InputError(f"{key}: {_SEVERAL}")
    elif hasattr(system, "ninputs"):
        given = system.num[0][0], system.den[0][0]
    else:
        given = system.num, system.den
    parts = [
        np.atleast_1d(matrices.numbers(f"{key}: {name}", part, _LARGEST))
        for name, part in zip(("num", "den"), given, strict=True)
    ]
    has_rows = [part.ndim == 2 and len(part) > 1 for part in parts]
    if has_rows == [True, False]:  # if den is a column too, both are written as columns
        raise InputError(
            f"{key}: num has {len(parts[0])} rows, which stand for as many outputs. Write the "
            f"coefficients of one output in one row, or {_SEVERAL}"
        )
    if any(
        part.size != max(part.shape) or not part.any() or part.size > _MAX_ORDER + 1
        for part in parts
    ):
        raise InputError(
            f"{key}: num and den must each list up to {_MAX_ORDER + 1} coefficients, not all 0, "
            "with the highest power first."
        )
    num, den = (np.trim_zeros(part.ravel(), "f") for part in parts)
    if len(num) > len(den):
        raise InputError(
            f"{key}: num has a higher power than den, so it would need the future. Add a fast pole "
            "to den, or give a derivative as a `pid`."
        )
    return num, den


def state_space(system: Any, key: str, time: str | None = None) -> StateSpace:
    """A transfer function is `realised`. `time` is for one that does not know its own."""
    dt = time_step(system)
    if not is_transfer_function(system):
        return StateSpace(
            system.A, system.B, getattr(system, "C", None), getattr(system, "D", None), dt
        )
    num, den = polynomials(system, key)
    is_discrete = time == "discrete" if dt is None else bool(dt)
    if has_roots(system):
        exact = from_roots(system.zeros, system.gain), from_roots(system.poles)
        return StateSpace(*realised(*exact, is_discrete), dt)
    blur = pole_blur(den) if is_discrete else 0.0
    return StateSpace(*realised(as_typed(num), as_typed(den), is_discrete), dt, blur)
