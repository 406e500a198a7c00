"""Names for array types. Shapes are in the docstrings."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Flags = NDArray[np.bool_]


def packed(values: Any) -> Floats:
    """A copy in the one array type that compiled code expects."""
    return np.array(values, float, order="C")
