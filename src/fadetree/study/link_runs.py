"""SINR and plant runs of the task, under the wired controller."""

from typing import Any

import numpy as np

from fadetree.link.radio import Link
from fadetree.plant.pendulum import Pendulum, at_rest
from fadetree.plant.settings import Commissioning
from fadetree.study.experiments import wired_runs
from fadetree.study.job import Job
from fadetree.support.seeds import generator


def link_runs(job: Job, purpose: str, runs: int) -> dict[str, Any]:
    """The wire loses nothing, so all runs share one path of the plant and differ in fading."""
    settings, task = job.settings, job.settings["task"]
    plant, link, steps = Pendulum(**settings["plant"]), Link(**settings["link"]), task["steps"]
    (outputs,), _ = wired_runs(
        plant,
        Commissioning(**settings["commissioning"]),
        starts=at_rest(task["start_position_m"], task["start_tilt_rad"])[None],
        set_points_m=np.full((1, steps), task["target_position_m"]),
        dither_n=np.zeros((1, steps)),
    )
    sinr_db, delivered, total = np.empty((runs, steps)), np.empty((runs, steps), bool), 0.0
    for run in job.progress(range(runs), "runs"):
        fading = link.draw(steps, plant.period_s, generator(settings["seed"], purpose, run))
        sinr_db[run] = link.sinr_db(fading.level_db, outputs[:, 0])
        delivery = link.curve(sinr_db[run])
        delivered[run] = fading.luck < delivery
        total += delivery.mean()
    return {"sinr_db": sinr_db, "delivered": delivered, "outputs": outputs, "mean": total / runs}
