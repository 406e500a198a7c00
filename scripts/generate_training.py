"""Make the runs that the channel models learn from."""

from fadetree.study.job import Job
from fadetree.study.link_runs import link_runs
from fadetree.study.logged_runs import training_runs


def main(job: Job) -> None:
    if job.input["log"]:
        runs = training_runs(job)
    else:
        runs = link_runs(job, "training", job.settings["training"]["runs"])
    job.save(job.output["runs"], **runs)
