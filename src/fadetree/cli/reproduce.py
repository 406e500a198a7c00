"""`fadetree reproduce`: Snakemake on the packaged workflow."""

import os
import subprocess
import sys
from argparse import ArgumentParser
from pathlib import Path
from typing import NoReturn

from snakemake.common import get_appdirs

from fadetree.study.config_files import WORKFLOW, check_files
from fadetree.support.errors import InputError
from fadetree.support.files import why_unwritable


def snakemake_arguments(quick: bool, others: list[str]) -> list[str]:
    """The user's arguments, with the Snakefile, and the config files checked and in one list."""
    parser = ArgumentParser(prog="fadetree reproduce", add_help=False, allow_abbrev=False)
    parser.add_argument("--configfile", "--configfiles", nargs="+", action="extend", default=[])
    parser.add_argument("--profile", action="append", default=[])
    options, others = parser.parse_known_args(others)
    check_files(options.configfile)
    # Snakemake heeds only the last --configfile, and takes all the words after it for files.
    files = [str(WORKFLOW / "config" / "quick.yaml")] * quick + options.configfile
    first = ["--configfile", *files] if files else []
    profiles = [f"--profile={_found(profile)}" for profile in options.profile]
    return [*first, *profiles, "--snakefile", str(WORKFLOW / "Snakefile"), *others]


def _found(profile: str) -> str:
    """A profile of ours, such as profiles/slurm, unless the user has one of that name."""
    is_ours = not Path(profile).exists() and (WORKFLOW / profile / "config.yaml").is_file()
    return str(WORKFLOW / profile) if is_ours else profile


def prepare_folders(arguments: list[str]) -> None:
    """Snakemake must write to its working folder and to a cache, even in a dry run.

    If the cache in the home folder cannot be written, as on many clusters and in containers, it
    moves into the working folder. So do Matplotlib's, and Numba's for a read-only installation.
    """
    parser = ArgumentParser(prog="fadetree reproduce", add_help=False, allow_abbrev=False)
    parser.add_argument("--directory", "-d", default=".")
    parser.add_argument("--help", "-h", "--version", "-v", action="store_true", dest="only_prints")
    options = parser.parse_known_args(arguments)[0]
    if options.only_prints:
        return
    own = Path(options.directory, ".snakemake")
    if reason := why_unwritable(own):
        raise InputError(
            f"The working folder cannot be written ({own}: {reason}). Run this in another folder, "
            "or name one with --directory."
        )
    if _cache_trouble():
        os.environ["XDG_CACHE_HOME"] = str(own.resolve() / "cache")
        os.environ.setdefault("MPLCONFIGDIR", str(own.resolve() / "cache" / "matplotlib"))
        if trouble := _cache_trouble():  # as on Windows, which does not heed that variable
            raise InputError(f"Snakemake's cache cannot be written ({trouble}). Make it writable.")


def _cache_trouble() -> str | None:
    """The folder in which Snakemake would keep its copies of the workflow, and why it cannot."""
    try:
        cache = get_appdirs().user_cache_dir
    except RuntimeError as error:  # a user who has no home folder at all
        return str(error)
    folder = Path(cache, "snakemake", "source-cache", "snakemake-runtime-cache")
    reason = why_unwritable(folder)
    return reason and f"{folder}: {reason}"


def reproduce(quick: bool, others: list[str]) -> NoReturn:
    """Become Snakemake, so that signals and the exit status are its own."""
    command = [sys.executable, "-m", "snakemake", *snakemake_arguments(quick, others)]
    prepare_folders(others)
    if sys.platform == "win32":  # whose execv splits arguments at spaces, and returns at once
        sys.exit(subprocess.call(command))
    os.execv(sys.executable, command)
