"""The fading of the evaluation runs. Run number r has the same for every controller."""

from collections.abc import Iterable, Iterator
from itertools import islice

import numpy as np

from fadetree.channels.radio.link import LUCK_STREAM, Fading, Link
from fadetree.study.job import Job
from fadetree.study.nested import Tree
from fadetree.support.seeds import generator

_PURPOSE = "evaluation"
_RUNS_PER_ARRAY = 20  # one each would be slow to read, and one for all would fill the memory


def drawn_fading(settings: Tree, runs: Iterable[int]) -> Iterator[tuple[int, Fading]]:
    """Each of these runs' number and fading."""
    link, period_s = Link(**settings["link"]), settings["plant"]["period_s"]
    for run in runs:
        rng = generator(settings["seed"], _PURPOSE, run)
        yield run, link.draw(settings["task"]["steps"], period_s, rng)


def save_fading(job: Job, path: str, runs: range) -> None:
    """Save these runs' levels, in arrays of shape (runs, steps) named after their first run."""
    drawn = drawn_fading(job.settings, job.progress(runs, "runs"))
    arrays = {}
    for first in runs[::_RUNS_PER_ARRAY]:
        next_runs = islice(drawn, _RUNS_PER_ARRAY)
        arrays[str(first)] = np.array([fading.level_db for _, fading in next_runs])
    job.save(path, **arrays)


def saved_fading(job: Job, paths: Iterable[str]) -> Iterator[tuple[int, Fading]]:
    """What `drawn_fading` gives, from those files. The luck is quicker to draw than to read."""
    for path in paths:
        for first, levels in job.stream(path):
            for run, level_db in enumerate(levels, int(first)):
                dice = generator(job.settings["seed"], _PURPOSE, run, LUCK_STREAM)
                yield run, Fading(level_db, dice.random(len(level_db)))
