"""A user's link, channel model or controller: a class in a file, named as FILE:NAME."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from fadetree.support.arrays import Floats
from fadetree.support.errors import InputError
from fadetree.support.files import at_home
from fadetree.user_code.faults import CodeFault, described, last_line, place
from fadetree.user_code.files import function_in, run_file


def file_of(name: str) -> Path:
    """The FILE of FILE:NAME."""
    return at_home(name.rpartition(":")[0].strip())


def load_part(name: str) -> Any:
    """Run the file, and return the class."""
    return function_in(run_file(file_of(name)), name.rpartition(":")[2].strip())


def method_of(owner: Any, name: str) -> Callable[..., Any]:
    """The method of this name, or a refusal that says what the class lacks."""
    if not callable(method := getattr(owner, name, None)):
        kind = owner if callable(owner) else type(owner)
        raise CodeFault(f"{where(kind)}: `{title(kind)}` needs a method `{name}`. Add one.")
    return method


def guarded(function: Any, when: str, /, *arguments: Any, **options: Any) -> Any:
    """Call a user's function or class. An exception becomes a message with its file and line."""
    try:
        return function(*arguments, **options)
    except CodeFault:
        raise
    except (Exception, SystemExit) as error:
        raise raised(function, error, when) from None


def raised(function: Any, error: BaseException, when: str) -> CodeFault:
    """The message for an exception. `when` is a phrase such as "at step 3"."""
    code = _code_of(function)
    is_inside = error.__traceback__ and error.__traceback__.tb_next  # or the call itself was wrong
    line = last_line(error, code.co_filename) if code and is_inside else where(function)
    cause = str(error) if isinstance(error, InputError) else described(error)
    return CodeFault(f"{line}: `{title(function)}` fails {when}. {cause}")


def refused(function: Any, what: str, when: str, wanted: str) -> CodeFault:
    """The message for a result that cannot be used."""
    return CodeFault(
        f"{where(function)}: `{title(function)}` returns {what} {when}. It must return {wanted}."
    )


def real_numbers(result: Any) -> Floats | None:
    """A result as an array, or None if it is anything but real numbers."""
    try:
        numbers = np.asarray(result)
    except ValueError:  # its rows differ in length
        return None
    return numbers.astype(float, copy=False) if numbers.dtype.kind in "fiub" else None


def in_words(result: Any) -> str:
    """What a faulty result is, as in "returns NaN"."""
    if (numbers := real_numbers(result)) is None:
        return "nothing" if result is None else f"a {type(result).__name__}"
    if not np.isfinite(numbers).all():
        return "NaN" if np.isnan(numbers).any() else "infinity"
    return f"an array of shape {numbers.shape}" if numbers.ndim else f"{numbers:g}"


def title(function: Any) -> str:
    """Its name, with that of its class."""
    return str(getattr(function, "__qualname__", type(function).__name__))


def where(function: Any) -> str:
    """The file and the line at which a function is defined, or a class's first method."""
    code = _code_of(function)
    return place(code.co_filename, code.co_firstlineno) if code else title(function)


def _code_of(function: Any) -> Any:
    members = vars(function).values() if isinstance(function, type) else [function]
    codes = (getattr(getattr(member, "__func__", member), "__code__", None) for member in members)
    return next((code for code in codes if code and code.co_filename.endswith(".py")), None)
