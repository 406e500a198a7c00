"""Nested dictionaries, addressed by dotted keys."""

from collections.abc import Iterable
from functools import reduce
from typing import Any

Tree = dict[str, Any]


def lookup(tree: Tree, key: str) -> Any:
    """The value at a dotted key."""
    return reduce(lambda branch, part: branch[part], key.split("."), tree)


def nest(key: str, value: Any) -> Tree:
    """The tree that holds just this value.

    >>> nest("link.offset_m", 4)
    {'link': {'offset_m': 4}}
    """
    return reduce(lambda branch, part: {part: branch}, reversed(key.split(".")), value)


def merged(base: Tree, changes: Tree) -> Tree:
    """`base` with `changes` laid over it. Neither is altered."""
    result = dict(base)
    for key, value in changes.items():
        both = isinstance(value, dict) and isinstance(base.get(key), dict)
        result[key] = merged(base[key], value) if both else value
    return result


def flat(tree: Tree, prefix: str = "") -> Tree:
    """One entry for each dotted key."""
    entries: Tree = {}
    for key, value in tree.items():
        branch = isinstance(value, dict) and value
        entries |= flat(value, f"{prefix}{key}.") if branch else {prefix + key: value}
    return entries


def select(tree: Tree, keys: Iterable[str]) -> Tree:
    """The part of a tree under these dotted keys, without those that start with `-`."""
    entries: Tree = {}
    for key in keys:
        if key.startswith("-"):
            del entries[key[1:]]
        else:
            entries |= flat(nest(key, lookup(tree, key)))
    return reduce(merged, (nest(key, value) for key, value in entries.items()), {})
