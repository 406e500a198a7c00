"""Simulate the lossless runs that the plant model learns from, and some to check it on."""

from fadetree.study.experiments import experiments_of
from fadetree.study.job import Job


def main(job: Job) -> None:
    job.save(job.output["runs"], **experiments_of(job.settings).identification())
