"""Faults in a config file that Snakemake would pass over, or report without their place."""

from collections.abc import Iterable
from pathlib import Path

from fadetree.support.errors import InputError
from fadetree.support.files import PathLike, unreadable
from fadetree.support.yaml_files import compose


def check_files(paths: Iterable[PathLike]) -> None:
    """Refuse a file that cannot be read whole."""
    for path in paths:
        try:
            text = Path(path).read_text(encoding="utf-8-sig")
        except OSError as error:
            raise unreadable(path, error) from None
        except UnicodeDecodeError:
            raise InputError(f"{path} is not UTF-8 text. Save it as UTF-8.") from None
        compose(path, text)
