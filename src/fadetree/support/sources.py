"""Which library files a piece of code runs, so that results can follow edits."""

import ast
import hashlib
import re
from collections.abc import Iterable
from functools import cache
from pathlib import Path

LIBRARY = Path(__file__).parents[1]
_IMPORT = re.compile(r"^ *((?:from \S+ )?import (?:\([^)]*\)|.+))", re.MULTILINE)


def module_file(name: str) -> Path:
    """Where the module with this dotted name would be."""
    return LIBRARY.joinpath(*name.split(".")[1:]).with_suffix(".py")


@cache
def imported_names(path: Path) -> list[str]:
    """The dotted names that a file imports, anywhere in it."""
    names: list[str] = []
    for statement in _IMPORT.findall(path.read_text("utf-8", "replace")):
        try:  # parsing these lines alone is ten times as fast as parsing the file
            (node,) = ast.parse(statement).body
        except (SyntaxError, ValueError):  # a line of prose
            continue
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom) and node.module:
            names += [node.module, *(f"{node.module}.{alias.name}" for alias in node.names)]
    return names


@cache
def _imports(path: Path) -> list[Path]:
    files = (module_file(name) for name in imported_names(path) if name.startswith("fadetree."))
    return [file for file in files if file.is_file()]


def closure(roots: Iterable[Path]) -> set[Path]:
    """These Python files, and every library file that they import, however indirectly."""
    found: set[Path] = set()
    waiting = list(roots)
    while waiting:
        if (path := waiting.pop()) not in found:
            found.add(path)
            waiting += _imports(path)
    return found


def digest(files: Iterable[Path], text: str = "") -> str:
    """A short hash of some text and of the files' contents, whatever their place, order and age."""
    hashes = sorted(hashlib.sha256(file.read_bytes()).digest() for file in files)
    return hashlib.sha256(b"".join(hashes) + text.encode()).hexdigest()[:16]
