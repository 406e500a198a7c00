"""Simulate the runs that the channel models learn from."""

from fadetree.study.job import Job
from fadetree.study.link_runs import link_runs


def main(job: Job) -> None:
    job.save(job.output["runs"], **link_runs(job, "training", job.settings["training"]["runs"]))
