"""Simulate the lossless runs that the plant model learns from, and some to check it on."""

from fadetree.plants.pendulum import Pendulum
from fadetree.plants.settings import Commissioning, Excitation
from fadetree.study.experiments import identification_runs
from fadetree.study.job import Job
from fadetree.support.seeds import generator


def main(job: Job) -> None:
    settings, wanted = job.settings, job.settings["identification"]
    arrays = {}
    for purpose, runs in [("fit", wanted["runs"]), ("held_out", wanted["held_out_runs"])]:
        arrays[f"{purpose}_outputs"], arrays[f"{purpose}_inputs"] = identification_runs(
            Pendulum(**settings["plant"]),
            Commissioning(**settings["commissioning"]),
            Excitation(**wanted["excitation"]),
            wanted["steps"],
            [generator(settings["seed"], f"identification {purpose}", run) for run in range(runs)],
        )
    job.save(job.output["runs"], **arrays)
