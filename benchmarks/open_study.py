"""What a plant of one's own costs the study, and how time and memory grow with the runs.

usage: open_study.py

It runs the scenario `paper`, and the same pendulum as a loop file, in a temporary folder.
"""

import json
import re
import subprocess
import sys
import tempfile
from pathlib import Path
from time import perf_counter

import numpy as np

from fadetree.study.channels import saved_channel
from fadetree.study.config import Config
from fadetree.study.fading import drawn_fading
from fadetree.study.job import Job
from fadetree.study.keys import keys_of
from fadetree.study.nested import Tree
from fadetree.study.trials import Trials

ROOT = Path(__file__).resolve().parents[1]
CONFIG: Tree = {
    "scenarios": ["paper", "mine"],
    "scenario_settings": {
        "mine": {
            "loop": str(ROOT / "benchmarks/loops/pendulum.yaml"),
            "control": {"formulation": "paper"},
        }
    },
    "controllers": ["bernoulli", "tree"],
}
PER_RUN = ("draw_fading", "simulate_batch", "summarise_runs")


def tables(folder: Path, runs: int) -> dict[str, tuple[float, float]]:
    """For each scenario, the seconds of the jobs that grow with the runs, and their most MB."""
    (folder / "config.json").write_text(json.dumps(CONFIG | {"evaluation": {"runs": runs}}))
    command = [
        sys.executable,
        "-m",
        "snakemake",
        "tables",
        "--forcerun",
        *PER_RUN,
        "--quiet",
        "all",
    ]
    command += ["--snakefile", str(ROOT / "Snakefile"), "--configfile", "config.json"]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    found = {}
    for name in CONFIG["scenarios"]:
        logs = [
            p for p in folder.glob(f"results/{name}/**/*.log") if any(map(str(p).count, PER_RUN))
        ]
        ends = re.findall(
            r"done in (\S+) s, with a peak of (\d+)", "".join(map(Path.read_text, logs))
        )
        seconds, megabytes = np.array(ends, float).T
        found[name] = seconds.sum(), megabytes.max()
    return found


def step_s(folder: Path, scenario: str) -> float:
    """The least time of a step in five rounds, with the models and the draws of `paper`."""
    config, results = Config(CONFIG), folder / "results"
    keys = keys_of("simulate_batch", config.settings(scenario), "tree")
    arrays = dict(np.load(results / "common/plant/sarx.npz"))
    job = Job("", {"plant": str(folder / "sarx.npz")}, {}, {}, config.select(scenario, keys), "")
    del arrays["provenance"]
    job.save(job.input["plant"], **arrays, substeps=0, reach=np.zeros(8))
    trials, rounds = Trials(job), []
    channel = saved_channel(str(results / "paper/models/tree.json"))
    variant, runs = (
        trials.variant(channel, steady_input=None),
        [*drawn_fading(trials.link, 1, range(50))],
    )
    for _ in range(5):
        began = perf_counter()
        steps = sum(outcome.row["steps"] for (outcome,) in trials.outcomes([variant], runs))
        rounds.append((perf_counter() - began) / steps)
    return min(rounds)


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        tables(folder := Path(name), 500)  # which compiles
        ours, theirs = (step_s(folder, scenario) for scenario in CONFIG["scenarios"])
        print(f"A step: built in {1e6 * ours:.2f} µs, from a loop file {1e6 * theirs:.2f} µs.")
        for runs in (500, 5000):
            for scenario, (seconds, megabytes) in tables(folder, runs).items():
                print(f"{scenario}, {runs} runs: {seconds:.1f} s, at most {megabytes:.0f} MB")


if __name__ == "__main__":
    main()
