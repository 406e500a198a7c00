"""The shipped config, and faults in a user's that Snakemake would pass over or leave unplaced."""

import re
from collections.abc import Iterable
from pathlib import Path

import yaml

from fadetree.study.nested import Tree
from fadetree.support.errors import InputError
from fadetree.support.files import PathLike, unreadable
from fadetree.support.sources import LIBRARY
from fadetree.support.yaml_files import compose

WORKFLOW = LIBRARY / "_workflow" if (LIBRARY / "_workflow").is_dir() else LIBRARY.parents[1]
_NOT_DECIMAL = re.compile(r"[-+]?(0+[1-7][0-7]+|[1-9]\d*(:[0-5]?\d)+(\.\d*)?)")  # octal, base 60


def shipped_config() -> Tree:
    """config/config.yaml, over which a user's config is laid."""
    path = WORKFLOW / "config" / "config.yaml"
    check_files([path])
    return yaml.safe_load(path.read_bytes())


def check_files(paths: Iterable[PathLike]) -> None:
    """Refuse a file that cannot be read whole, or that has a number which YAML would misread."""
    for path in paths:
        try:
            text = Path(path).read_text(encoding="utf-8-sig")
        except OSError as error:
            raise unreadable(path, error) from None
        except UnicodeDecodeError:
            raise InputError(f"{path} is not UTF-8 text. Save it as UTF-8.") from None
        compose(path, text)
        for token in yaml.scan(text.expandtabs() if text.startswith("{") else text):
            if not (isinstance(token, yaml.ScalarToken) and token.plain):
                continue
            if _NOT_DECIMAL.fullmatch(token.value):
                raise InputError(
                    f"{path}, line {token.start_mark.line + 1}: YAML reads {token.value} as "
                    f"{yaml.safe_load(token.value)}. Write a number without leading zeros or "
                    "colons, and put text in quotes."
                )
