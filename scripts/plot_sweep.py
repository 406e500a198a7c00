"""Draw cost and failures along a sweep."""

from fadetree.plots.outcomes import plot_sweep
from fadetree.plots.style import save, style
from fadetree.study.job import Job
from fadetree.study.tables import read_table


def main(job: Job) -> None:
    with style(**job.settings["plots"]):
        save(plot_sweep(read_table(job.input["table"])), *job.output["figure"])
