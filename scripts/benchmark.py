"""Time one step of the closed loop beside other solvers."""

import pandas as pd
from step_timing import Race

from fadetree.study.controllers import load_design
from fadetree.study.job import Job
from fadetree.study.tables import write_table


def main(job: Job) -> None:
    race = Race(load_design(job), job.settings)
    rounds = job.progress(range(job.settings["benchmark"]["repeats"]), "rounds")
    medians = pd.DataFrame([race.round() for _ in rounds]).median()
    table = pd.DataFrame({"case": medians.index, "seconds_per_step": medians.to_numpy()})
    write_table(job.output["table"], table)
