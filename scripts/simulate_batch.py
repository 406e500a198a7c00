"""Run one controller in closed loop, for a range of run numbers."""

import numpy as np

from fadetree.link.radio import Link
from fadetree.mpc.planner import Planner
from fadetree.plant.pendulum import Pendulum, at_rest
from fadetree.study.closed_loop import ClosedLoop
from fadetree.study.controllers import load_design
from fadetree.study.job import Job
from fadetree.support.seeds import generator


def main(job: Job) -> None:
    settings, design = job.settings, load_design(job)
    task, every = settings["task"], settings["evaluation"]["record_every"]
    plant, link, problem = Pendulum(**settings["plant"]), Link(**settings["link"]), design.problem
    planner = Planner(design, settings["control"]["backend"])
    loop = ClosedLoop(plant, link, planner, settings["evaluation"]["fall_angle_rad"])
    start = at_rest(task["start_position_m"], task["start_tilt_rad"])

    first, last = map(int, job.wildcards["runs"].split("-"))
    time_s = plant.period_s * np.arange(0, task["steps"], every)
    series = np.full((last - first + 1, 4, len(time_s)), np.nan, np.float32)
    rows = []
    for run in job.progress(range(first, last + 1), "runs"):
        rng = generator(settings["seed"], "evaluation", run)  # the same for every controller
        history = loop.run(start, link.draw(task["steps"], plant.period_s, rng))
        outputs = history.outputs
        cost = np.cumsum(problem.stage_costs(outputs[1:], history.inputs))
        whole = [outputs[:-1, 0], outputs[:-1, 2], cost, 1 - history.delivery]
        kept = np.array([values[::every] for values in whole])
        series[run - first, :, : kept.shape[1]] = kept
        rows.append(
            {
                "run": run,
                "fell": int(loop.has_fallen(outputs[-1])),
                "steps": len(cost),
                "cost": cost[-1],
                "end_position_m": outputs[-1, 0],
                "lost": np.count_nonzero(~history.delivered),
                "softened_steps": planner.constrained.softened,
            }
        )
    columns = {name: [row[name] for row in rows] for name in rows[0]}
    job.save(job.output["batch"], time_s=time_s, series=series, **columns)
