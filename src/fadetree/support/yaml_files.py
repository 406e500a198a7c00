"""Faults in a YAML file that a loader would pass over, or report without their place."""

import yaml

from fadetree.support.errors import InputError
from fadetree.support.files import PathLike


def compose(path: PathLike, text: str) -> yaml.Node | None:
    """The file's tree of nodes, refused if it is malformed or has a key twice."""
    try:
        root = yaml.compose(text.expandtabs() if text.startswith("{") else text)  # JSON's tabs
    except (yaml.YAMLError, RecursionError) as error:
        mark, problem = getattr(error, "problem_mark", None), getattr(error, "problem", error)
        place = f"{path}, line {mark.line + 1}" if mark else path
        raise InputError(f"{place}: {problem}. Check the indents and brackets.") from None
    _check_keys(path, root, set())
    return root


def _check_keys(path: PathLike, node: yaml.Node | None, seen: set[yaml.Node]) -> None:
    """YAML keeps only the last of two equal keys."""
    if not isinstance(node, yaml.MappingNode) or node in seen:
        return
    seen.add(node)
    lines: dict[str, int] = {}
    for key, value in node.value:
        name, line = key.value if isinstance(key.value, str) else "?", key.start_mark.line + 1
        if name in lines:
            raise InputError(
                f"{path}, line {line}: '{name}' is on line {lines[name]} already. Merge the two."
            )
        lines[name] = line
        _check_keys(path, value, seen)
