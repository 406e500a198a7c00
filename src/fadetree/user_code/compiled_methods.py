"""Machine code for a method whose object holds only numbers and arrays."""

import math
import warnings
from typing import TYPE_CHECKING, Any

import numba
import numpy as np

from fadetree.support.compiled import records
from fadetree.user_code.small_arrays import flat

if TYPE_CHECKING:
    from fadetree.user_code.hooks import Signature


class CompiledMethod:
    """Its `self` is a record. It is compiled anew in each job, so no cache can be out of date."""

    def __init__(self, method: Any, attributes: dict[str, Any], signature: "Signature") -> None:
        fields = {name: value[None] for name, value in attributes.items()}
        self._record = records(fields or {"nothing": np.zeros(1)})
        kind, address = self._record.dtype, self._record.ctypes.data
        function = numba.njit(boundscheck=True)(method.__func__)
        unpack, first, choices = (
            numba.njit(signature.unpack),
            signature.arguments,
            signature.choices,
        )
        sizes = tuple(map(math.prod, signature.shapes))
        end = first + max(sizes)

        def entry(pointer: Any) -> int:
            numbers = numba.carray(pointer, end, np.float64)
            owner = numba.carray(_as_pointer(address), 1, kind)[0]  # type: ignore[call-arg]
            arguments = (owner,) + unpack(numbers[:first].copy())  # noqa: RUF005, as Numba needs
            try:
                result = flat(function(*arguments))
            except Exception:
                return 1
            if len(result) not in sizes:
                return 1
            for i in range(end - first):
                numbers[first + i] = value = result[i % len(result)]
                if not abs(value) < np.inf or (choices and (value % 1 or not 0 <= value < choices)):
                    return 1
            return 0

        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            self._code = numba.cfunc(numba.int64(numba.types.voidptr))(entry)

    def starting_from(self, attributes: dict[str, Any]) -> Any:
        """The C function, for an object whose attributes are now these."""
        for name, value in attributes.items():
            self._record[name] = value
        return self._code.ctypes


@numba.extending.intrinsic
def _as_pointer(_: Any, address: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.inttoptr(arguments[0], context.get_value_type(numba.types.voidptr))

    return numba.types.voidptr(address), generate
