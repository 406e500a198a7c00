"""Numba decorators whose cache is never stale and is filled by one process at a time.

Numba is imported when compiled code is first called, so a program that calls none never waits.
"""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

from fadetree.support import sources

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels allocate nothing, so they can do without reference counting (`_nrt`), which would
# otherwise cost more than their arithmetic. Sums may be reordered; NaN keeps its meaning.
_OPTIONS: dict[str, Any] = {
    "_nrt": False,
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract"},
}
_LOADS_LIGHTLY = "0.68."  # the versions of Numba on which a private short cut has been tested
_unregistered: list[tuple[Callable[..., Any], bool]] = []  # with whether each is inlined


def kernel(function: Function) -> Function:
    """Let compiled code call `function`. Called from Python, it stays plain Python."""
    _unregistered.append((function, True))
    return function


def rare_kernel(function: Function) -> Function:
    """A kernel that is large and seldom called. Not to inline it saves seconds of compiling."""
    _unregistered.append((function, False))
    return function


def entry_point(function: Function) -> Function:
    """Compile `function` when Python first calls it, and keep the machine code on disk."""

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        return dispatcher(function)(*arguments)

    return cast(Function, call)


def specialised(function: Function, *example: Any) -> Function:
    """An entry point's machine code for arguments of exactly these types, which it never checks.

    Working out the types of nested tuples takes Numba several times as long as a control step.
    """
    import numba

    compiled = dispatcher(inspect.unwrap(function))
    if not hasattr(compiled, "compile"):
        return cast(Function, compiled)
    return cast(Function, compiled.compile(tuple(map(numba.typeof, example))))


@functools.cache
def dispatcher(function: Callable[..., Any]) -> Any:
    """Numba's own wrapper of a function, or the function itself under NUMBA_DISABLE_JIT.

    Numba's cache notices edits to the function's own file alone. So the cached name carries a
    hash of every library file that this one imports.
    """
    import numba
    from numba.extending import register_jitable

    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        return function
    while _unregistered:
        callee, inlined = _unregistered.pop()
        register_jitable(forceinline=inlined, **_OPTIONS)(callee)
    function.__qualname__ += "_" + sources.digest(
        sources.closure([Path(inspect.getfile(function))])
    )
    try:
        compiled = numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # no folder is writable
        return numba.njit(**_OPTIONS)(function)

    if numba.__version__.startswith(_LOADS_LIGHTLY):
        # Before it reads its cache, Numba imports its whole compiler, which takes a third of a
        # second. Code that allocates nothing needs none of that, and a miss imports it anyway.
        compiled._cache.load_overload = compiled._cache._load_overload
    compile_or_load = compiled.compile

    @functools.wraps(compile_or_load)
    def compile_in_turn(signature: Any) -> Any:
        from filelock import FileLock

        with FileLock(Path(compiled.stats.cache_path, f"{function.__name__}.lock")):
            return compile_or_load(signature)

    compiled.compile = compile_in_turn
    return compiled
