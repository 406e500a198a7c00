"""Draw failures and cost under each policy for a lost packet."""

from fadetree.plots.outcomes import plot_on_loss
from fadetree.plots.style import save, style
from fadetree.study.job import Job
from fadetree.study.tables import read_table


def main(job: Job) -> None:
    settings = job.settings
    forces_n = settings["evaluation"]["disturbance_n"], settings["on_loss"]["disturbance_n"]
    tables = [read_table(job.input[name]) for name in ("table", "disturbed")]
    with style(**settings["plots"]):
        cases = [
            (force_n, table) for force_n, table in zip(forces_n, tables, strict=True) if len(table)
        ]
        save(plot_on_loss(cases, settings.get("input_unit", "")), *job.output["on_loss"])
