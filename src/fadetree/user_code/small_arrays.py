"""What a user's compiled function calls in place of some of NumPy.

Numba's `np.clip` takes no scalar. Its `@` refuses whole numbers beside real ones, and calls BLAS,
which takes longer than a small product. Each function here is its own definition in plain Python.
"""

from typing import Any

import numpy as np
from numba import types
from numba.extending import overload

_OPTIONS: dict[str, Any] = {"strict": False, "jit_options": {"error_model": "numpy"}}


def clip(a: Any, a_min: Any, a_max: Any) -> Any:
    """`np.clip`."""
    return np.clip(a, a_min, a_max)


def product(a: Any, b: Any) -> Any:
    """a @ b."""
    return np.dot(a, b)


def flat(result: Any) -> Any:
    """A number, a sequence or an array, as something with one axis."""
    return np.ravel(result)


@overload(clip, **_OPTIONS)
def _clip(a: Any, a_min: Any, a_max: Any) -> Any:
    if isinstance(a_min, types.NoneType):
        return lambda a, a_min, a_max: clip(a, -np.inf, a_max)
    if isinstance(a_max, types.NoneType):
        return lambda a, a_min, a_max: clip(a, a_min, np.inf)
    if any(isinstance(own, types.List | types.BaseTuple) for own in (a, a_min, a_max)):
        return lambda a, a_min, a_max: clip(np.asarray(a), np.asarray(a_min), np.asarray(a_max))
    return lambda a, a_min, a_max: np.minimum(np.maximum(a, a_min), a_max)


@overload(product, **_OPTIONS)
def _product(a: Any, b: Any) -> Any:
    if not (isinstance(a, types.Array) and isinstance(b, types.Array)):
        return lambda a, b: product(np.asarray(a), np.asarray(b))
    by_axes = {
        (1, 1): _inner,
        (2, 1): _matrix_by_vector,
        (1, 2): lambda a, b: product(b.T, a),
        (2, 2): _matrix_by_matrix,
    }
    return by_axes.get((a.ndim, b.ndim))


def _inner(a: Any, b: Any) -> Any:
    if len(a) != len(b):
        raise ValueError
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


def _matrix_by_vector(a: Any, b: Any) -> Any:
    if a.shape[1] != len(b):
        raise ValueError
    result = np.empty(len(a))
    for i in range(len(a)):
        total = 0.0
        for j in range(len(b)):
            total += a[i, j] * b[j]
        result[i] = total
    return result


def _matrix_by_matrix(a: Any, b: Any) -> Any:
    result = np.empty((len(a), b.shape[1]))
    for i in range(len(a)):
        for j in range(b.shape[1]):
            result[i, j] = product(a[i], b[:, j])
    return result


@overload(flat, **_OPTIONS)
def _flat(result: Any) -> Any:
    if isinstance(result, types.Number | types.Boolean):
        return lambda result: (result,)
    if isinstance(result, types.Array) and result.ndim != 1:
        return lambda result: result.ravel()
    if isinstance(result, types.Tuple):  # of whole and real numbers
        return lambda result: np.array(result)
    return lambda result: result
