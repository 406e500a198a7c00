"""Access to files: a write is whole or absent, and a failure names the file and the remedy."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from fadetree.support.errors import InputError

PathLike = str | os.PathLike[str]


def unreadable(path: PathLike, error: OSError) -> InputError:
    """The refusal of a file that the system would not read."""
    return InputError(f"{path}: cannot be read ({error.strerror}). Check the path.")


@contextmanager
def atomic(path: PathLike) -> Iterator[Path]:
    """Yield a hidden neighbour of `path` to write to. It becomes `path` if the block succeeds."""
    path = Path(path)
    partial = path.parent / f".{path.name}.{os.getpid()}.partial"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield partial
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(
            f"{path}: cannot be written ({error.strerror}). Choose another place."
        ) from error


def write_text(path: PathLike, text: str) -> None:
    """Write UTF-8 text atomically."""
    with atomic(path) as partial:
        partial.write_text(text, encoding="utf-8")
