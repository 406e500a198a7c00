"""Draw the paper's two chains, and the plant model's error."""

from fadetree.channels.markov.storage import load_model
from fadetree.plots.models import plot_chains, plot_plant_errors
from fadetree.plots.style import save, style
from fadetree.study.job import Job
from fadetree.study.tables import read_table


def main(job: Job) -> None:
    chains = {name: load_model(job.input[name]) for name in ("physics", "tree")}
    with style(**job.settings["plots"]):
        save(plot_chains(chains), *job.output["chains"])
        save(plot_plant_errors(read_table(job.input["errors"])), *job.output["sarx"])
