"""Where in a user's file something went wrong, in a line of text."""

import sysconfig
import traceback
from pathlib import Path

from fadetree.support.errors import CannotSimulate

_NOT_THE_USER_S = (
    str(Path(__file__).parent),
    *(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")),
    "<frozen",
)


class CodeFault(CannotSimulate):
    """A user's function has raised an exception, or has returned what cannot be used."""


def place(file: str, line: int | None) -> str:
    """As in 'plant.py, line 12'."""
    return f"{Path(file).name}, line {line}" if line else Path(file).name


def last_line(error: BaseException, file: str) -> str:
    """The innermost place of its traceback that is in this file, or in another of the user's."""
    frames = [
        own
        for own in traceback.extract_tb(error.__traceback__)
        if own.filename == file or not own.filename.startswith(_NOT_THE_USER_S)
    ]
    return place(frames[-1].filename, frames[-1].lineno) if frames else place(file, None)


def described(error: BaseException) -> str:
    """Its kind and the beginning of its message, as a sentence."""
    words = "".join(filter(str.isprintable, " ".join(str(error).split())))[:200].rstrip(".")
    return type(error).__name__ + f": {words}" * bool(words) + "."
