"""Which library files a piece of code runs, so that results and machine code can follow edits."""

import ast
import hashlib
from collections.abc import Iterable
from functools import cache
from pathlib import Path

LIBRARY = Path(__file__).parents[1]


def module_file(name: str) -> Path:
    """Where the module with this dotted name would be."""
    return LIBRARY.joinpath(*name.split(".")[1:]).with_suffix(".py")


@cache
def _imports(path: Path) -> list[Path]:
    names: list[str] = []
    for node in ast.walk(ast.parse(path.read_bytes(), path)):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom) and node.module:
            names += [node.module, *(f"{node.module}.{alias.name}" for alias in node.names)]
    files = (module_file(name) for name in names if name.startswith("fadetree."))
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


def digest(files: Iterable[Path]) -> str:
    """A short hash of the files' contents, whatever their place, order and age."""
    hashes = sorted(hashlib.sha256(file.read_bytes()).digest() for file in files)
    return hashlib.sha256(b"".join(hashes)).hexdigest()[:16]
