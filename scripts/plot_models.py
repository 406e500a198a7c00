"""Draw the paper's two chains beside the user's, and the plant model's error."""

from pathlib import Path

from fadetree.plots.models import plot_chains, plot_plant_errors
from fadetree.plots.style import save, style
from fadetree.study.channels import saved_channel
from fadetree.study.job import Job
from fadetree.study.tables import read_table


def main(job: Job) -> None:
    chains = {Path(path).stem: saved_channel(path) for path in job.input["chains"]}
    errors, labels = read_table(job.input["errors"]), job.load(job.input["plant"])["labels"]
    with style(**job.settings["plots"]):
        save(plot_chains(chains), *job.output["chains"])
        save(plot_plant_errors(errors, labels), *job.output["sarx"])
