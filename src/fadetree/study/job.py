"""What a workflow script is given: its files, and just the settings that it is rerun for."""

import json
import logging
import platform
import sys
import time
from collections.abc import Iterable, Iterator, Sized
from dataclasses import dataclass, field
from typing import Any, TypeVar
from zipfile import BadZipFile

import numpy as np

import fadetree
from fadetree.study.nested import Tree, flat, merged
from fadetree.support.errors import InputError
from fadetree.support.files import atomic, write_text

FORMAT_VERSION = 1
_MODULES = ("clarabel", "cvxpy", "daqp", "numba", "numpy", "pandas", "scipy", "sklearn")
_PACKAGE_OF = {"sklearn": "scikit-learn"}
_PROGRESS_EVERY_S = 3

Item = TypeVar("Item")
log = logging.getLogger(__name__)


@dataclass
class Job:
    """One run of a rule. What it saves carries its provenance, and that of what it loaded."""

    rule: str
    input: dict[str, Any]
    output: dict[str, Any]
    wildcards: dict[str, str]
    settings: Tree
    code: str
    """A hash of the script, of the library files that it runs, and of the user's files."""
    _inherited: Tree = field(init=False, default_factory=lambda: {"settings": {}, "stages": []})

    @property
    def runs(self) -> range:
        """The run numbers of a batch."""
        first, last = map(int, self.wildcards["runs"].split("-"))
        return range(first, last + 1)

    def provenance(self) -> Tree:
        """The settings, code and versions of this job and of all those behind its inputs."""
        versions = {"python": platform.python_version(), "fadetree": fadetree.__version__}
        used = [name for name in _MODULES if name in sys.modules]
        versions |= {_PACKAGE_OF.get(name, name): _version(name) for name in used}
        stage = {"rule": self.rule, "code": self.code, "versions": versions}
        return {
            "format_version": FORMAT_VERSION,
            "settings": merged(self._inherited["settings"], self.settings),
            "stages": [*self._inherited["stages"], stage],
        }

    def inherit(self, provenance: Tree, path: str) -> None:
        """Take in an input's provenance. Inputs that were made with other settings are refused."""
        known = flat(merged(self._inherited["settings"], self.settings))
        for key, value in flat(provenance["settings"]).items():
            if known.get(key, value) != value:
                raise InputError(
                    f"{path} was made with {key} = {value}, but this job has {known[key]}. "
                    "Delete that file and run the study again."
                )
        self._inherited["settings"] = merged(self._inherited["settings"], provenance["settings"])
        stages = self._inherited["stages"]
        stages += [stage for stage in provenance["stages"] if stage not in stages]

    def load(self, path: str) -> dict[str, Any]:
        """The arrays that an earlier job saved."""
        return dict(self.stream(path))

    def stream(self, path: str) -> Iterator[tuple[str, Any]]:
        """Each of those with its name, in the order they were saved, and read one at a time."""
        try:
            with np.load(path, allow_pickle=False) as file:
                self.inherit(json.loads(file["provenance"].item()), path)
                yield from ((name, file[name]) for name in file if name != "provenance")
        except InputError:
            raise
        except (BadZipFile, EOFError, KeyError, ValueError):
            raise damaged(path) from None

    def save(self, path: str, **arrays: Any) -> None:
        """Save named arrays as one .npz file."""
        with atomic(path) as partial, partial.open("wb") as file:
            np.savez(file, provenance=json.dumps(self.provenance()), **arrays)

    def save_provenance(self, path: str) -> None:
        """Save the provenance alone, to stand beside a table."""
        write_text(path, json.dumps(self.provenance(), indent=1) + "\n")

    def progress(self, items: Iterable[Item], what: str, count: int = 0) -> Iterator[Item]:
        """The items, with a line in the log and on the terminal every few seconds."""
        last, count = time.monotonic(), len(items) if isinstance(items, Sized) else count
        for done, item in enumerate(items):
            if time.monotonic() - last > _PROGRESS_EVERY_S:
                log.info("%d of %d %s", done, count, what)
                last = time.monotonic()
            yield item


def damaged(path: str) -> InputError:
    """The refusal of a result that is not as its job left it."""
    return InputError(f"{path} is damaged or cut short. Delete it, and run the study again.")


def _version(module: str) -> str:
    if known := getattr(sys.modules[module], "__version__", None):
        return str(known)
    from importlib.metadata import version  # slow to import, and only DAQP needs it

    return version(module)
