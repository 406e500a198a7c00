"""Simulate the runs that the forecasts are scored on."""

from fadetree.study.job import Job
from fadetree.study.link_runs import link_runs


def main(job: Job) -> None:
    job.save(job.output["runs"], **link_runs(job, "held out", job.settings["forecast"]["runs"]))
