"""Run one controller in closed loop, for a range of run numbers."""

import numpy as np

from fadetree.controllers.mpc.planner import Planner
from fadetree.study.controllers import load_design
from fadetree.study.fading import saved_fading
from fadetree.study.job import Job
from fadetree.study.trials import Trials, Variant, as_columns


def main(job: Job) -> None:
    settings, trials = job.settings, Trials(job.settings)
    every, force_n = (settings["evaluation"][key] for key in ("record_every", "disturbance_n"))
    variant = Variant(Planner(load_design(job), settings["control"]["backend"]), force_n)

    first, last = map(int, job.wildcards["runs"].split("-"))
    time_s = trials.plant.period_s * np.arange(0, settings["task"]["steps"], every)
    series, rows = np.full((last - first + 1, 4, len(time_s)), np.nan, np.float32), []
    runs = job.progress(saved_fading(job, [job.input["fading"]]), "runs", len(series))
    for own, ((history, row),) in zip(series, trials.outcomes([variant], runs), strict=True):
        position, _, angle, _ = history.outputs[:-1:every].T
        kept = position, angle, history.cost[::every], 1 - history.delivery[::every]
        own[:, : len(position)] = kept
        rows.append(row)
    job.save(job.output["batch"], time_s=time_s, series=series, **as_columns(rows))
