"""The link's draws for the evaluation runs. Run number r has the same for every controller."""

from collections.abc import Iterable, Iterator
from itertools import islice

import numpy as np

from fadetree.channels.links.role import TrueLink
from fadetree.channels.radio.link import LUCK_STREAM
from fadetree.study.job import Job
from fadetree.support.arrays import Floats
from fadetree.support.seeds import generator

_PURPOSE = "evaluation"
_RUNS_PER_ARRAY = 20  # one each would be slow to read, and one for all would fill the memory


def drawn_fading(link: TrueLink, seed: int, runs: Iterable[int]) -> Iterator[tuple[int, Floats]]:
    """Each of these runs' number and draw."""
    return ((run, link.draw(generator(seed, _PURPOSE, run), run)) for run in runs)


def luck_of(seed: int, run: int, steps: int) -> Floats:
    """Each packet's uniform draw, which is quicker to draw again than to read."""
    return generator(seed, _PURPOSE, run, LUCK_STREAM).random(steps)


def save_fading(job: Job, link: TrueLink, path: str, runs: range) -> None:
    """Save these runs' draws, in arrays of several runs that are named after their first."""
    drawn = drawn_fading(link, job.settings["seed"], job.progress(runs, "runs"))
    arrays = {
        str(first): np.array([draw for _, draw in islice(drawn, _RUNS_PER_ARRAY)])
        for first in runs[::_RUNS_PER_ARRAY]
    }
    job.save(path, **arrays)


def saved_fading(job: Job, paths: Iterable[str]) -> Iterator[tuple[int, Floats]]:
    """What `drawn_fading` gives, from those files."""
    for path in paths:
        for first, draws in job.stream(path):
            yield from enumerate(draws, int(first))
