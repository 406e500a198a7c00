"""Faults in a config file that Snakemake would pass over, or report without their place."""

from collections.abc import Iterable
from pathlib import Path

import yaml

from fadetree.support.errors import InputError
from fadetree.support.files import PathLike, unreadable


def check_files(paths: Iterable[PathLike]) -> None:
    """Refuse a file that cannot be read whole."""
    for path in paths:
        try:
            text = Path(path).read_text(encoding="utf-8-sig")
        except OSError as error:
            raise unreadable(path, error) from None
        except UnicodeDecodeError:
            raise InputError(f"{path} is not UTF-8 text. Save it as UTF-8.") from None
        try:
            root = yaml.compose(text.expandtabs() if text.startswith("{") else text)  # JSON's tabs
        except yaml.YAMLError as error:
            mark, problem = getattr(error, "problem_mark", None), getattr(error, "problem", error)
            place = f"{path}, line {mark.line + 1}" if mark else path
            raise InputError(f"{place}: {problem}. Check the indents and brackets.") from None
        _check_keys(path, root, set())


def _check_keys(path: PathLike, node: yaml.Node | None, seen: set[yaml.Node]) -> None:
    """YAML keeps only the last of two equal keys."""
    if not isinstance(node, yaml.MappingNode) or node in seen:
        return
    lines: dict[str, int] = {}
    for key, value in node.value:
        name, line = str(key.value), key.start_mark.line + 1
        if name in lines:
            raise InputError(
                f"{path}, line {line}: '{name}' is on line {lines[name]} already. Merge the two."
            )
        lines[name] = line
        _check_keys(path, value, seen | {node})
