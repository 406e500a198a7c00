"""A user's function as compiled code calls it: by an address, with its numbers in one array.

The address is that of its machine code if that agrees with the original, and otherwise that of a
callback into Python.
"""

import ctypes
import linecache
import logging
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from itertools import accumulate
from types import FunctionType
from typing import Any, NamedTuple, Self

import numpy as np

from fadetree.support.arrays import Floats
from fadetree.support.compiled import C_FUNCTION, call_at
from fadetree.user_code.faults import CodeFault, place
from fadetree.user_code.function import Call, UserFunction

_AGREEMENT = 1e-9  # of the size of each result over all the probes

log = logging.getLogger(__name__)


class Layout(NamedTuple):
    """Where each part begins in [t, first, second, memory, result, new memory, params]."""

    first: int
    second: int
    memory: int
    result: int
    new_memory: int
    params: int

    @classmethod
    def of(cls, call: Call, results: int) -> Self:
        """For arguments of these sizes."""
        return cls._make(accumulate([1, *map(len, call[1:4]), results, len(call.memory)]))

    def record(self, params: Mapping[str, Any]) -> np.dtype:
        """The type that finds the numeric parameters in that array."""
        values = {name: np.asarray(own) for name, own in params.items() if is_numeric(own)}
        values = values or {"": np.zeros(())}
        sizes = [self.params, *(own.size for own in values.values())]
        *offsets, end = (8 * own for own in accumulate(sizes))
        formats = [("i8" if v.dtype.kind in "iub" else "f8", v.shape) for v in values.values()]
        fields = {"names": [*values], "formats": formats, "offsets": offsets, "itemsize": end}
        return np.dtype(fields)  # type: ignore[call-overload]


class Prepared:
    """A function that has been tried on some calls, the first of which it must accept.

    Attributes:
        machine_code: None if it must run in plain Python.
    """

    def __init__(self, function: UserFunction, probes: Sequence[Call]) -> None:
        assert function.size
        self.function, self.layout = function, Layout.of(probes[0], function.size)
        self.record = self.layout.record(probes[0].params)
        self.machine_code: Any = None
        accepted, results = _repeatable(function, probes)
        if trouble := self._compile() or self._disagreement(accepted, results):
            self.machine_code = None
            log.warning(
                "%s So `%s` runs in plain Python, which is about 50 times slower, and fewer "
                "missions are run. It would be fast with only numbers, arrays, NumPy, `math` and "
                "functions of your own.",
                trouble,
                function.name,
            )

    def _compile(self) -> str | None:
        """What stands in the way, if anything."""
        from fadetree.user_code.compiling import compiled

        own = self.function
        if not isinstance(own.function, FunctionType):
            return f"{own.place}: only a plain function can be compiled."
        try:
            self.machine_code = compiled(
                own.function, own.role == "controller", self.layout, self.record
            )
        except Exception as error:  # of any kind, as Numba has many
            places = re.findall(r'File "([^"]+)", line (\d+)', str(error))
            lines = [int(line) for file, line in places if place(file, 1) == place(own.file, 1)]
            if not lines:
                return f"{own.place}: this cannot be compiled."
            text = linecache.getline(own.file, lines[0]).strip()[:80]
            return f"{place(own.file, lines[0])}: `{text}` cannot be compiled."
        return None

    def _disagreement(self, probes: list[Call], wanted: Floats) -> str | None:
        callee, tolerance = Callee(self), _AGREEMENT * np.abs(wanted).max(axis=0, initial=0)
        for call, own in zip(probes, wanted, strict=True):
            if not np.all(np.abs(callee(call) - own) <= tolerance):
                return f"{self.function.place}: compiled, this gives other numbers than in Python."
        return None


class Callee:
    """One simulation's array for a function, and the address to call with it."""

    def __init__(self, prepared: Prepared, is_plain: bool = False) -> None:
        self._function, self._at = prepared.function, prepared.layout
        self._params: dict[str, Any] = {}
        self.numbers = np.zeros(prepared.record.itemsize // 8)
        self._record = self.numbers.view(prepared.record)
        self._interruption: BaseException | None = None
        self._code = None if is_plain else prepared.machine_code
        self.is_compiled = self._code is not None
        self._code = self._code.ctypes if self._code else C_FUNCTION(self._in_python())
        self.address = ctypes.cast(self._code, ctypes.c_void_p).value or 0

    def set_params(self, params: Mapping[str, Any]) -> None:
        """For the calls that follow."""
        self._params.update(params)
        for name in filter(params.__contains__, self._record.dtype.names or ()):
            self._record[name] = params[name]

    def __call__(self, call: Call) -> Floats:
        """The result and the new memory, or NaN for a fault."""
        self.set_params(call.params)
        self.numbers[: self._at.result] = np.concatenate([[call.t], *call[1:4]])
        failed = call_at(self.address, self.numbers)
        return self.numbers[self._at.result : self._at.params] + (np.nan if failed else 0)

    def explain(self) -> bool:
        """After a fault: True for an overflow, and False if Python has none.

        Raises:
            CodeFault: for any other.
        """
        if self._interruption:
            raise self._interruption
        (t,), first, second, memory, *_ = np.split(self.numbers, self._at)
        call = Call(t, first, second, memory, self._params)
        return not np.isfinite(self._function(call)).all()

    def _in_python(self) -> Any:
        numbers, params, function = self.numbers, self._params, self._function.function
        _, first, second, memory, result, new_memory, _ = np.split(numbers, self._at)
        arrays = (first, second, new_memory)[: 2 + (self._function.role == "controller")]

        def callback(_: int) -> int:
            try:
                if len(memory):
                    new_memory[:] = memory
                own = np.asarray(function(float(numbers[0]), *arrays, params), float)
                result[:] = own.reshape(result.shape)
            except KeyboardInterrupt as interruption:
                self._interruption = interruption
                return 1
            except BaseException:  # `explain` calls it again, to say why
                return 1
            return 0

        return callback


def _repeatable(function: UserFunction, probes: Sequence[Call]) -> tuple[list[Call], Floats]:
    """The probes within its domain, and their results, which must be the same a second time."""
    width, accepted, results = len(function(probes[0])), [], []
    for call in probes:
        with suppress(CodeFault):
            if np.isfinite(result := function(call)).all():
                accepted.append(call)
                results.append(result)
    for call, result in zip(accepted[::-1], results[::-1], strict=True):
        if not np.array_equal(function(call), result):
            kept = "`memory`" if function.role == "controller" else "x"
            raise CodeFault(
                f"{function.place}: `{function.name}` gives other numbers when it is called again "
                f"with the same arguments, so one mission would leak into the next. Keep its state "
                f"in {kept}, and give any noise as W or V."
            )
    return accepted, np.reshape(results, (len(accepted), width))


def is_numeric(value: Any) -> bool:
    """Whether a parameter is a number or an array of them. One from an `nlsys` need not be."""
    with suppress(ValueError):
        return np.asarray(value).dtype.kind in "fiub" and np.size(value) > 0
    return False
