"""Many dry runs of Snakemake for the price of one import.

Reads a JSON list of argument lists, and prints a JSON list of what each run printed.
"""

import json
import multiprocessing
import os
import sys
import tempfile

import snakemake.api
import snakemake.cli
import snakemake.workflow


def dry_run(arguments):
    with tempfile.TemporaryFile("w+") as printed:
        for stream in (1, 2):
            os.dup2(printed.fileno(), stream)
        try:
            snakemake.cli.main(["--dry-run", *arguments])
        except SystemExit as stop:
            print(f"\nexit {stop.code}", flush=True)
        printed.seek(0)
        return printed.read()


if __name__ == "__main__":
    snakemake.cli.get_argument_parser()  # loads the plugins
    with multiprocessing.get_context("fork").Pool(maxtasksperchild=1) as pool:
        json.dump(pool.map(dry_run, json.load(sys.stdin), chunksize=1), sys.stdout)
