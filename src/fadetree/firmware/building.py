"""The firmware and its harness as one shared library, by the system's compiler."""

import os
import re
import shlex
import shutil
import subprocess
from importlib.resources import files
from pathlib import Path

from fadetree.firmware.exchange import FUNCTIONS, Slot, Trouble
from fadetree.firmware.folder import Firmware
from fadetree.support.errors import Undecided

_FLAGS = ["-std=gnu99", "-O2", "-ffp-contract=off", "-shared", "-fPIC", "-fvisibility=hidden"]
_PATIENCE_S = 120
_MAIN = re.compile(rb"\bmain\s*\([^;]*\{")


def built(firmware: Firmware, scratch: Path) -> Firmware:
    """With its `library` in that folder. The user's own folder is only read.

    It is built of all their C files that have no `main`. If that fails, some may be for the board
    alone, so it is tried with the exported ones.

    Raises:
        Undecided: if there is no compiler, or the build fails.
    """
    import jinja2

    compiler = _compiler()
    template = (files("fadetree.firmware") / "harness.c.jinja").read_text("utf-8")
    names = {"p": firmware.prefix, "P": firmware.prefix.upper(), "functions": FUNCTIONS}
    text = jinja2.Template(template, trim_blocks=True, undefined=jinja2.StrictUndefined).render(
        firmware._asdict() | names | {"slots": [*Slot], "troubles": [*Trouble]}
    )
    (harness := scratch / "harness.c").write_text(text)
    folder, library = firmware.folder.resolve(), scratch / "firmware.so"
    every = [own for own in sorted(folder.glob("*.c")) if own.is_file() and not _has_a_main(own)]
    exported = [own for own in every if own.name.startswith(f"{firmware.prefix}_")]
    for sources in dict.fromkeys(map(tuple, (every, exported))):
        command = [*compiler, *_FLAGS, f"-I{folder}", harness, *sources, "-lm", "-o", library]
        if not (complaint := _complaint([*map(str, command)], folder)):
            return firmware._replace(library=str(library))
    raise Undecided(f"The C in {firmware.folder} does not build. {complaint}")


def _compiler() -> list[str]:
    """That in CC, or else the first of the usual ones."""
    named = shlex.split(os.environ.get("CC", ""))
    for command in [named] if named else [["cc"], ["gcc"], ["clang"]]:
        if shutil.which(command[0]):
            return command
    missing = (
        f"The C compiler `{named[0]}`, which CC names, was not" if named else "No C compiler was"
    )
    raise Undecided(f"{missing} found. Install gcc or clang, or name one in the variable CC.")


def _has_a_main(path: Path) -> bool:
    return path.name == "selftest.c" or bool(_MAIN.search(path.read_bytes()))


def _complaint(command: list[str], folder: Path) -> str | None:
    """The compiler's first error, or None if it succeeds."""
    try:
        done = subprocess.run(
            command,
            capture_output=True,
            text=True,
            errors="replace",
            stdin=subprocess.DEVNULL,
            timeout=_PATIENCE_S,
            env=os.environ | {"LC_ALL": "C"},
        )
    except subprocess.TimeoutExpired:
        return f"The compiler did not finish within {_PATIENCE_S} s."
    except OSError as error:
        return f"The compiler cannot be run ({error.strerror})."
    if not done.returncode:
        return None
    lines = done.stderr.replace(f"{folder}{os.sep}", "").splitlines()
    first = next((own for own in lines if re.search("error|undefined", own)), "".join(lines[:1]))
    first = "".join(filter(str.isprintable, re.sub(r"\S*harness\.c:[\d:]* ?", "", first)))[:300]
    return f"The compiler says: {first or 'nothing'}"
