"""The link along the plant's routes under the wired controller."""

from itertools import cycle
from typing import Any

import numpy as np

from fadetree.channels.markov.trace import Trace
from fadetree.channels.radio.link import LUCK_STREAM
from fadetree.study.experiments import experiments_of
from fadetree.study.job import Job
from fadetree.study.links import curve_as_arrays, true_link
from fadetree.support.seeds import generator


def link_runs(job: Job, purpose: str, runs: int) -> dict[str, Any]:
    """A data set, whose runs differ in their fading and take its routes in turn."""
    seed, experiments = job.settings["seed"], experiments_of(job.settings)
    routes = experiments.task_routes(purpose, runs)
    (steps, states), total = routes[0].states.shape, 0.0
    link = true_link(job, states)
    assert link.curve
    sinr_db, delivered = np.empty((runs, steps)), np.empty((runs, steps), bool)
    for run, route in zip(job.progress(range(runs), "runs"), cycle(routes)):
        sinr_db[run] = link.along(link.draw(generator(seed, purpose, run), run), route)
        delivery = link.curve(sinr_db[run])
        delivered[run] = generator(seed, purpose, run, LUCK_STREAM).random(steps) < delivery
        total += delivery.mean()
    return {
        "sinr_db": sinr_db,
        "delivered": delivered,
        "mean": total / runs,
        "outputs": np.array([route.outputs for route in routes]),
        "position_m": np.array([route.position_m for route in routes]),
        "context_names": experiments.context_names,
        "target_position_m": experiments.target_position_m,
        **curve_as_arrays(link.curve),
    }


def varied_runs(job: Job, runs: int) -> list[Trace]:
    """Runs that each take a route of their own, as those that identify the plant do."""
    streams = [generator(job.settings["seed"], "varied paths", run) for run in range(runs)]
    routes = experiments_of(job.settings).varied_routes(streams)
    link = true_link(job, routes[0].states.shape[1])
    return [
        Trace(link.along(link.draw(rng, run), route), route.outputs)
        for run, (route, rng) in enumerate(zip(routes, streams, strict=True))
    ]
