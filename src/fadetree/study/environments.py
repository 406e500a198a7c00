"""The conda environment of a job that runs a user's part: ours, with the part's laid over it."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import yaml

from fadetree.study.config_files import check_files
from fadetree.support.errors import InputError


def merged_environment(files: Iterable[Path]) -> str:
    """The text of one environment file. Where two name a package, the later one's pin counts."""
    channels: list[str] = []
    conda: dict[str, str] = {}
    pip: dict[str, str] = {}
    for content in map(_read, files):
        channels = [*content.get("channels", []), *channels]
        for entry in content["dependencies"]:
            if isinstance(entry, dict):
                pip |= {_package(pin): pin for pin in entry["pip"]}
            else:
                conda[_package(entry)] = entry
    dependencies = [*conda.values(), {"pip": [*pip.values()]}]
    return yaml.safe_dump({"channels": [*dict.fromkeys(channels)], "dependencies": dependencies})


def _read(path: Path) -> dict[str, Any]:
    check_files([path])
    match content := yaml.safe_load(path.read_bytes()):
        case {"dependencies": list(entries)} if isinstance(content.get("channels", []), list):
            pins = [entry.get("pip") if isinstance(entry, dict) else [entry] for entry in entries]
            if all(isinstance(group, list) and {*map(type, group)} <= {str} for group in pins):
                return content
    raise InputError(f"{path} is no conda environment file. List its packages as `dependencies`.")


def _package(pin: str) -> str:
    name = re.match(r"(?:\S+::)?([\w.][\w.-]*)\s*(?:[=<>!~\[\d]|$)", pin)
    return name[1].lower() if name else pin
