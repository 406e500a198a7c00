"""Draw the fading of a range of evaluation runs, once for all the controllers."""

from fadetree.study.fading import drawn_fading
from fadetree.study.job import Job


def main(job: Job) -> None:
    first, last = map(int, job.wildcards["runs"].split("-"))
    runs = drawn_fading(job.settings, job.progress(range(first, last + 1), "runs"))
    job.save(job.output["fading"], **{str(run): fading.level_db for run, fading in runs})
