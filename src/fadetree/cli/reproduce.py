"""`fadetree reproduce`: Snakemake on the packaged workflow."""

import os
import sys
from pathlib import Path
from typing import NoReturn


def snakemake_arguments(quick: bool, others: list[str]) -> list[str]:
    """The user's arguments, with the Snakefile and any quick config put first."""
    package = Path(__file__).resolve().parents[1]
    root = package / "_workflow" if (package / "_workflow").is_dir() else package.parents[1]
    arguments = ["--snakefile", str(root / "Snakefile")]
    for word in others:
        arguments += word.split("=", 1) if word.startswith("--configfile") else [word]
    if quick:  # Snakemake heeds only the last --configfile, so join the user's
        flags = [i for i, word in enumerate(arguments) if word.startswith("--configfile")]
        if not flags:
            arguments.insert(0, "--configfile")
        arguments.insert(max(flags, default=0) + 1, str(root / "config" / "quick.yaml"))
    return arguments


def reproduce(quick: bool, others: list[str]) -> NoReturn:
    """Become Snakemake, so that signals and the exit status are its own."""
    command = [sys.executable, "-m", "snakemake", *snakemake_arguments(quick, others)]
    os.execv(sys.executable, command)
