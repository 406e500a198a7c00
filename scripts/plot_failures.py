"""Draw how often each controller fails."""

from fadetree.plots.outcomes import plot_failures
from fadetree.plots.style import save, style
from fadetree.study.job import Job
from fadetree.study.tables import read_summary


def main(job: Job) -> None:
    summary = read_summary(job.input["summary"], job.settings["controllers"])
    with style(**job.settings["plots"]):
        save(plot_failures(summary, job.settings["confidence"]), *job.output["failures"])
