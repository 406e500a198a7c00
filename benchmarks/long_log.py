"""Time and peak memory of the whole `fadetree fit` command, on simulated logs of growing length.

python benchmarks/long_log.py 1000000 10000000
"""

import os
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter

import numpy as np

import fadetree

_CHUNK = 100_000  # a child's peak memory starts from its parent's, so this process stays small


def write_log(path: Path, rows: int) -> None:
    """Time, position and SINR of a slowly fading link."""
    link = fadetree.Link(offset_m=4, shadowing_time_s=1.676, power_error_time_s=1.52e-3)
    rng = np.random.default_rng(0)
    with path.open("w") as file:
        file.write("time_s,position_m,sinr_db\n")
        for first in range(0, rows, _CHUNK):
            time_s = 0.001 * np.arange(first, min(first + _CHUNK, rows))
            position_m = 3 - 2 * np.cos(time_s)
            sinr_db = link.sinr_db(link.draw(len(time_s), 0.001, rng).level_db, position_m)
            np.savetxt(file, np.column_stack([time_s, position_m, sinr_db]), "%.3f", ",")


def fit(log: Path, model: str) -> tuple[float, float]:
    """Seconds and megabytes."""
    program = str(Path(sys.executable).with_name("fadetree"))
    options = f"--signal sinr_db --context position_m --model {model} -o".split()
    quiet = [(os.POSIX_SPAWN_OPEN, stream, os.devnull, os.O_WRONLY, 0) for stream in (1, 2)]
    began = perf_counter()
    command = [program, "fit", str(log), *options, f"{log}.json"]
    _, status, usage = os.wait4(os.posix_spawn(program, command, os.environ, file_actions=quiet), 0)
    if status:
        sys.exit(f"This failed: {' '.join(command)}")
    return perf_counter() - began, usage.ru_maxrss / 1000


def main(lengths: list[int]) -> None:
    print("rows,model,seconds,peak_mb")
    with TemporaryDirectory() as folder:
        for rows in lengths:
            write_log(log := Path(folder, "log.csv"), rows)
            for model in ("memory", "tree"):
                print("{},{},{:.1f},{:.0f}".format(rows, model, *fit(log, model)), flush=True)


if __name__ == "__main__":
    main([*map(int, sys.argv[1:])])
