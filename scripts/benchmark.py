"""Time one step of the closed loop beside other solvers."""

import pandas as pd
from step_timing import Race

from fadetree.study.channels import load_channel
from fadetree.study.job import Job
from fadetree.study.tables import write_table
from fadetree.study.trials import Trials


def main(job: Job) -> None:
    race = Race(Trials(job), load_channel(job, job.input["channel"]), job.settings)
    rounds = job.progress(range(job.settings["benchmark"]["repeats"]), "rounds")
    medians = pd.DataFrame([race.round() for _ in rounds]).median()
    table = pd.DataFrame({"case": medians.index, "seconds_per_step": medians.to_numpy()})
    write_table(job.output["table"], table)
