"""The Python files and the tables that a loop file names."""

import re
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from fadetree.loops.file import folder_of, matrix_sources, plant_file, read_keys
from fadetree.support.errors import InputError
from fadetree.support.files import PathLike
from fadetree.user_code.files import function_in, imported_files, run_file

_FUNCTIONS = (("plant", "python"), ("plant", "measure"), ("controller", "python"))
_TABLES = {"reference": "outputs", "disturbance": "inputs"}
_FUNCTION = re.compile(r"(.+\.py)\s*:\s*(\w+)", re.IGNORECASE)


class _Named(NamedTuple):
    """`owner[key]` is the text that names it."""

    owner: dict[str, Any]
    key: str
    file: Path
    function: str | None


def files_of_loop(path: PathLike) -> list[PathLike]:
    """A loop file and all that it takes from, with what its Python files import. None is run."""
    keys = read_keys(path, has_a_plant=True)  # a missing one is for `load_loop` to refuse
    files: list[PathLike] = [path, *(file for file, _ in matrix_sources(path, keys).values())]
    files += filter(None, [plant_file(path, keys)])
    try:
        for own in _named(path, keys):
            files += imported_files(own.file) if own.function else [own.file]
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return [*dict.fromkeys(files)]


def load_named_files(path: PathLike, keys: dict[str, Any]) -> None:
    """Put each function and each table's rows in place of its name. This runs the Python files."""
    module = cache(run_file)
    for owner, key, file, function in [*_named(path, keys)]:
        if function:
            owner[key] = function_in(module(file), function)
        else:
            from fadetree.logs.number_tables import timed_rows

            owner[key] = timed_rows(file, keys.get(_TABLES[key.lower()], keys.get("states")))


def _named(path: PathLike, keys: dict[str, Any]) -> Iterator[_Named]:
    for section, name in (*_FUNCTIONS, *(("task", name) for name in _TABLES)):
        owner = keys[section] if isinstance(keys.get(section), dict) else {}
        for key, text in owner.items():
            if key.lower() != name or text is None:
                continue
            if section != "task":
                if not (match := _FUNCTION.fullmatch(str(text))):
                    raise InputError(f"{section}: give {name} as FILE:NAME, as in plant.py:motion.")
                yield _Named(owner, key, _below(path, match[1]), match[2])
            elif isinstance(text, str) and re.search(r"\.[a-z]\w*$", text, re.IGNORECASE):
                yield _Named(owner, key, _below(path, text), None)


def _below(path: PathLike, name: str) -> Path:
    """A loop file from somebody else must not reach the rest of the disk, by a link either."""
    file = folder_of(path) / name.replace("\\", "/")
    if "\0" in name or not file.resolve().is_relative_to(folder_of(path).resolve()):
        raise InputError(
            f"{name} is outside the loop file's folder. Only files in or below that folder may be "
            "named, so copy it there."
        )
    return file
