"""What fadetree stores as JSON: one object that names its format and version."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from pydantic import ValidationError

from fadetree.support.errors import InputError
from fadetree.support.files import PathLike, unreadable, write_text
from fadetree.support.settings import explain

_MAX_BYTES = 200_000_000

Stored = TypeVar("Stored")


class Format(NamedTuple):
    """A kind of stored file."""

    kind: str
    newest: int
    """The newest version that can be read."""
    command: str
    """The one that writes it."""

    def stamp(self, version: int) -> dict[str, Any]:
        """The keys with which a file begins."""
        return {"format": f"fadetree-{self.kind}", "format_version": version}

    def read(self, path: PathLike, build: Callable[[dict[str, Any]], Stored]) -> Stored:
        """`build` of the file's other keys. What it refuses is reported as damage."""
        try:
            if Path(path).stat().st_size > _MAX_BYTES:
                raise InputError(f"{path} is too large to be a {self.kind}. {self._other_file}")
            raw = Path(path).read_bytes()
        except OSError as error:
            raise unreadable(path, error) from None
        try:
            content = json.loads(raw)
        except (ValueError, RecursionError) as error:
            raise InputError(
                f"{path} is damaged, or is not a {self.kind}: {error}. {self._restore}"
            ) from None
        return self.unpack(path, content, build)

    def unpack(
        self, path: PathLike, content: Any, build: Callable[[dict[str, Any]], Stored]
    ) -> Stored:
        """`read`, for an object that has been parsed already."""
        if not isinstance(content, dict) or content.pop("format", None) != f"fadetree-{self.kind}":
            raise InputError(f"{path} is not a fadetree {self.kind}. {self._other_file}")
        version = content.pop("format_version", None)
        if type(version) is int and version > self.newest:
            raise InputError(
                f"{path} has format version {version}, which is newer than this fadetree reads "
                f"({self.newest}). Upgrade fadetree."
            )
        try:
            if version not in range(1, self.newest + 1):
                raise InputError(f"its format_version is {version!r}")
            return build(content)
        except ValidationError as error:
            fault = explain(error).splitlines()[0]
        except InputError as error:
            if str(error).startswith(str(path)):  # a part with a format of its own
                raise
            fault = str(error).rstrip(".")
        raise InputError(f"{path} is damaged: {fault}. {self._restore}")

    @property
    def _other_file(self) -> str:
        return f"Give the file that `{self.command}` wrote."

    @property
    def _restore(self) -> str:
        return f"Restore it from a copy, or {self.command} the {self.kind} again."


def write_json(path: PathLike, content: dict[str, Any]) -> None:
    """Write an object atomically, with a line for each key. Arrays become lists."""
    encoder = json.JSONEncoder(allow_nan=False, default=lambda array: array.tolist())
    lines = [f' "{key}": {encoder.encode(value)}' for key, value in content.items()]
    write_text(path, "{\n" + ",\n".join(lines) + "\n}\n")
