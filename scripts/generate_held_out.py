"""Make the runs that the forecasts are scored on."""

from fadetree.study.job import Job
from fadetree.study.link_runs import link_runs
from fadetree.study.logged_runs import held_out_runs


def main(job: Job) -> None:
    count = job.settings["forecast"]["runs"]
    runs = held_out_runs(job) if job.input["log"] else link_runs(job, "held out", count)
    job.save(job.output["runs"], **runs)
