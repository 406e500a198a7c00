"""A method of a user's object, which a compiled loop calls at every step.

As with a `Callee`, the loop writes the arguments into one array, calls an address, and reads the
result from the end of that array. The address is that of a callback into Python, unless the
method's author has asked for it to be compiled.
"""

import ctypes
import logging
import math
from collections.abc import Callable
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

from fadetree.support.arrays import Floats
from fadetree.support.compiled import C_FUNCTION, Function
from fadetree.support.words import rounded
from fadetree.user_code import parts
from fadetree.user_code.callee import is_numeric

log = logging.getLogger(__name__)


class Signature(NamedTuple):
    """What a method takes, and what it must return."""

    method: str
    unpack: Callable[[Floats], tuple[Any, ...]]
    """From the array to the method's arguments. Numba must be able to compile it."""
    arguments: int
    """How many numbers those are. The first is the step."""
    shapes: tuple[tuple[int, ...], ...]
    """Those that a result may have. One that is smaller than the largest is repeated."""
    wanted: str
    """The result in words."""
    choices: int = 0
    """If it is not 0, the result is a whole number below this."""


class Hook:
    """Calls one method, of another object in each run.

    Attributes:
        is_compiled: whether the next run uses machine code. It may be set to False.
        failure: what stopped the last run, if the method ran in Python.
    """

    def __init__(self, signature: Signature, compiles: bool = False) -> None:
        self.signature, self.is_compiled = signature, compiles
        self._was_asked_to_compile = compiles
        self.numbers = np.zeros(signature.arguments + max(map(math.prod, signature.shapes)))
        self.failure: BaseException | None = None
        self._arguments, self._result = np.split(self.numbers, [signature.arguments])
        self._callback = C_FUNCTION(self._call_back)
        self._calls, self._seconds = 0, 0.0
        self._method: Any = None
        self._machine_code: Any = None

    def attach(self, owner: Any, in_python: bool = False) -> Function:
        """Begin a run with this object, and return what compiled code needs in order to call it."""
        self._method, self.failure = parts.method_of(owner, self.signature.method), None
        code = self._callback
        if self.is_compiled and not in_python:
            code = self._compiled(owner) or code
        return Function(ctypes.cast(code, ctypes.c_void_p).value or 0, self.numbers)

    def __call__(self) -> Floats:
        """Call the method in Python with what the array holds, and check its result."""
        signature, began = self.signature, perf_counter()
        arguments = signature.unpack(self._arguments.copy())  # the method may keep them
        try:
            result = self._method(*arguments)
        except (Exception, SystemExit) as error:
            raise parts.raised(self._method, error, self._when) from None
        numbers = parts.real_numbers(result)
        if numbers is None or not self._is_sound(numbers):
            raise parts.refused(self._method, parts.in_words(result), self._when, signature.wanted)
        self._result.reshape(-1, numbers.size)[:] = numbers.ravel()
        self._calls, self._seconds = self._calls + 1, self._seconds + perf_counter() - began
        return self._result

    def log_cost(self) -> None:
        """Say how long the method has taken in plain Python."""
        if self._calls and not self.is_compiled:
            advice = " If it uses only numbers and NumPy, `compile: true` makes it far quicker."
            log.info(
                "`%s` ran as plain Python: %s µs a call, and %s s in all.%s",
                parts.title(self._method),
                rounded(1e6 * self._seconds / self._calls),
                rounded(self._seconds),
                "" if self._was_asked_to_compile else advice,
            )

    def give_up_compiling(self, reason: str) -> None:
        """Run it in Python from now on."""
        self.is_compiled, method = False, self._method
        log.warning(
            "%s: `%s` runs as plain Python, as %s.",
            parts.where(method),
            parts.title(method),
            reason,
        )

    @property
    def _when(self) -> str:
        return f"at step {self.numbers[0]:.0f}"

    def _is_sound(self, numbers: Floats) -> bool:
        if numbers.shape not in self.signature.shapes:
            return False
        if self.signature.choices:
            return numbers.item() % 1 == 0 and 0 <= numbers.item() < self.signature.choices
        return all(map(math.isfinite, numbers.flat))

    def _call_back(self, _: int) -> int:
        """No exception can pass through compiled code, so it is kept, and 1 is returned."""
        try:
            self()
        except BaseException as failure:
            self.failure = failure
            return 1
        return 0

    def _compiled(self, owner: Any) -> Any:
        """The machine code, whose `self` is a record with a copy of the object's numbers."""
        from fadetree.user_code.compiled_methods import CompiledMethod  # Numba is slow to import

        attributes = getattr(owner, "__dict__", {})
        numeric = {name: np.asarray(v) for name, v in attributes.items() if is_numeric(v)}
        try:
            if self._machine_code is None:
                self._machine_code = CompiledMethod(self._method, numeric, self.signature)
            return self._machine_code.starting_from(numeric)
        except Exception as error:  # of any kind, as Numba has many
            log.debug("Numba says: %s", error)
            self.give_up_compiling("it cannot be compiled. The job's log has Numba's reason")
            return None
