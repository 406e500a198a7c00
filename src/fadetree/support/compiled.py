"""Numba decorators whose cache is never stale and is filled by one process at a time."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from filelock import FileLock
from numba.extending import register_jitable

from fadetree.support import sources

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels allocate nothing, so they can do without reference counting (`_nrt`), which would
# otherwise cost more than their arithmetic. Sums may be reordered; NaN keeps its meaning.
_OPTIONS: dict[str, Any] = {
    "_nrt": False,
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract"},
}


def kernel(function: Function) -> Function:
    """Let compiled code call `function`. Called from Python, it stays plain Python."""
    return cast(Function, register_jitable(forceinline=True, **_OPTIONS)(function))


def entry_point(function: Function) -> Function:
    """Compile `function` when Python first calls it, and keep the machine code on disk.

    Numba's cache notices edits to the function's own file alone. So the cached name carries a
    hash of every library file that this one imports.
    """
    file = Path(inspect.getfile(function))
    function.__qualname__ += "_" + sources.digest(sources.closure([file]))
    try:
        dispatcher = numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # no folder is writable
        return cast(Function, numba.njit(**_OPTIONS)(function))

    compile_or_load = dispatcher.compile

    @functools.wraps(compile_or_load)
    def compile_in_turn(signature: Any) -> Any:
        with FileLock(Path(dispatcher.stats.cache_path, f"{function.__name__}.lock")):
            return compile_or_load(signature)

    dispatcher.compile = compile_in_turn
    return cast(Function, dispatcher)


def specialised(function: Function, *example: Any) -> Function:
    """An entry point's machine code for arguments of exactly these types, which it never checks.

    Working out the types of nested tuples takes Numba several times as long as a control step.
    """
    return cast(Function, cast(Any, function).compile(tuple(map(numba.typeof, example))))
