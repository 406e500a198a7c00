"""SINR and plant runs under the wired controller."""

from typing import Any

import numpy as np

from fadetree.channels.markov.trace import Trace
from fadetree.channels.radio.link import Link
from fadetree.plants.pendulum import Pendulum, at_rest
from fadetree.plants.settings import Commissioning, Excitation
from fadetree.study.experiments import identification_runs, wired_runs
from fadetree.study.job import Job
from fadetree.support.arrays import Floats
from fadetree.support.seeds import generator


def link_runs(job: Job, purpose: str, runs: int) -> dict[str, Any]:
    """The wire loses nothing, so all runs share one path of the plant and differ in fading."""
    settings, outputs = job.settings, task_path(job)
    link, period_s = Link(**settings["link"]), settings["plant"]["period_s"]
    sinr_db, delivered = np.empty((runs, len(outputs))), np.empty((runs, len(outputs)), bool)
    total = 0.0
    for run in job.progress(range(runs), "runs"):
        fading = link.draw(len(outputs), period_s, generator(settings["seed"], purpose, run))
        sinr_db[run] = link.sinr_db(fading.level_db, outputs[:, 0])
        delivery = link.curve(sinr_db[run])
        delivered[run] = fading.luck < delivery
        total += delivery.mean()
    return {"sinr_db": sinr_db, "delivered": delivered, "outputs": outputs, "mean": total / runs}


def task_path(job: Job) -> Floats:
    """The outputs of the task, shape (steps, 4)."""
    settings, task = job.settings, job.settings["task"]
    outputs, _ = wired_runs(
        Pendulum(**settings["plant"]),
        Commissioning(**settings["commissioning"]),
        starts=at_rest(task["start_position_m"], task["start_tilt_rad"]),
        set_points_m=np.full(task["steps"], task["target_position_m"]),
        dither_n=np.zeros(task["steps"]),
    )
    return outputs


def varied_runs(job: Job, runs: int) -> list[Trace]:
    """Runs that each take a path of their own, as those that identify the plant do."""
    settings, link = job.settings, Link(**job.settings["link"])
    plant, steps = Pendulum(**settings["plant"]), settings["task"]["steps"]
    streams = [generator(settings["seed"], "varied paths", run) for run in range(runs)]
    excitation = Excitation(**settings["identification"]["excitation"])
    paths, _ = identification_runs(
        plant, Commissioning(**settings["commissioning"]), excitation, steps, streams
    )
    return [
        Trace(link.sinr_db(link.draw(steps, plant.period_s, rng).level_db, path[:, 0]), path)
        for path, rng in zip(paths, streams, strict=True)
    ]
