"""Draw the fading of a range of evaluation runs, once for all the controllers."""

from fadetree.study.fading import save_fading
from fadetree.study.job import Job


def main(job: Job) -> None:
    first, last = map(int, job.wildcards["runs"].split("-"))
    save_fading(job, job.output["fading"], range(first, last + 1))
