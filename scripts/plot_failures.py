"""Draw how often each controller fails."""

from fadetree.plots.outcomes import plot_failures
from fadetree.plots.style import save, style
from fadetree.study.job import Job
from fadetree.study.tables import read_table


def main(job: Job) -> None:
    with style(**job.settings["plots"]):
        figure = plot_failures(read_table(job.input["summary"]), job.settings["confidence"])
        save(figure, *job.output["failures"])
