"""Compare `tree` with physics chains that take the cart to stand at other places."""

from fadetree.channels.markov.physics import physics_chain
from fadetree.channels.radio.link import Link
from fadetree.study.channels import load_channel
from fadetree.study.choices import tree_against_physics
from fadetree.study.job import Job
from fadetree.study.tables import write_table


def main(job: Job) -> None:
    settings, tree = job.settings, load_channel(job, job.input["tree"])
    link, period_s = Link(**settings["link"]), settings["plant"]["period_s"]
    places, states = (
        settings["choices"]["physics_positions_m"],
        settings["models"]["physics"]["states"],
    )
    table = tree_against_physics(
        job, [(tree, physics_chain(link, m, period_s, states)) for m in places]
    )
    table.insert(0, "position_m", places)
    write_table(job.output["table"], table)
