"""Make the runs that the channel models learn from."""

from fadetree.study.job import Job
from fadetree.study.link_runs import link_runs
from fadetree.study.logged_runs import training_runs


def main(job: Job) -> None:
    count = job.settings["training"]["runs"]
    runs = training_runs(job) if job.input["log"] else link_runs(job, "training", count)
    job.save(job.output["runs"], **runs)
