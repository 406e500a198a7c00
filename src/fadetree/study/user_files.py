"""The user's files that some settings name. A job is rerun when the content of one changes."""

import hashlib
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

from fadetree.loops import file as loop_file
from fadetree.loops.named_files import files_of_loop
from fadetree.study.nested import Tree
from fadetree.support.errors import InputError
from fadetree.support.files import at_home, unreadable
from fadetree.user_code.files import imported_files
from fadetree.user_code.parts import file_of


def python_parts(settings: Tree) -> list[Tree]:
    """The entries of the user's link, channel models and controllers."""
    entries = [settings.get("link", {})]
    for section in ("models", "controller_settings"):
        entries += settings.get(section, {}).values()
    return [entry for entry in entries if entry.get("python")]


def files_named_in(settings: Tree) -> list[Path]:
    """Each file once, with those that a loop file names and those that a Python file imports."""
    return [*dict.fromkeys(map(at_home, _names(settings)))]


def files_of_entry(entry: Tree) -> list[Path]:
    """Those that an entry of `loops` takes from. Its job reports a faulty loop file."""
    with suppress(InputError):
        path = at_home(entry["file"])
        files = {*map(Path, files_of_loop(path)[1:])}
        if entry["plant"]:  # takes the place of the file's own, which need not exist
            files -= {loop_file.plant_file(path, loop_file.read_keys(path, has_a_plant=True))}
        return sorted(files)
    return []


def check_readable(settings: Tree) -> None:
    """Refuse settings that name a file which is not there."""
    environments = [at_home(part["conda"]) for part in python_parts(settings) if part.get("conda")]
    for path in files_named_in(settings) + environments:
        try:
            path.open("rb").close()
        except OSError as error:
            raise unreadable(path, error) from None


@cache
def content_digest(path: Path) -> str:
    """A hash of the file, or nothing if it cannot be read, which its job then reports."""
    with suppress(OSError), path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
    return ""


def _names(settings: Tree) -> Iterator[str | Path]:
    if settings.get("loop"):
        yield from _files_of_loop(settings["loop"])
    for part in python_parts(settings):
        yield from imported_files(file_of(part["python"]))
    for log in settings.get("logs", {}).values():
        yield from filter(None, [*log["files"], log["sender"]])
    for plant in settings.get("plants", {}).values():
        yield from (*plant["files"], *plant["validate"])
    for entry in settings.get("loops", {}).values():
        yield from (entry["file"], *files_of_entry(entry))


def _files_of_loop(path: str) -> list[Path]:
    return [*map(Path, files_of_loop(at_home(path)))]
