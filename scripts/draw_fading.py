"""Draw the fading of a range of evaluation runs, once for all the controllers."""

from fadetree.study.fading import save_fading
from fadetree.study.job import Job
from fadetree.study.links import true_link


def main(job: Job) -> None:
    save_fading(job, true_link(job), job.output["fading"], job.runs)
