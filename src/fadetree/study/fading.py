"""The fading of the evaluation runs. Run number r has the same for every controller."""

from collections.abc import Iterable, Iterator

from fadetree.link.radio import Fading, Link, with_luck
from fadetree.study.job import Job
from fadetree.study.nested import Tree
from fadetree.support.seeds import generator

_PURPOSE = "evaluation"


def drawn_fading(settings: Tree, runs: Iterable[int]) -> Iterator[tuple[int, Fading]]:
    """Each of these runs' number and fading."""
    link, period_s = Link(**settings["link"]), settings["plant"]["period_s"]
    for run in runs:
        rng = generator(settings["seed"], _PURPOSE, run)
        yield run, link.draw(settings["task"]["steps"], period_s, rng)


def saved_fading(job: Job, paths: Iterable[str]) -> Iterator[tuple[int, Fading]]:
    """The same, five times sooner, from the levels that the rule `draw_fading` has saved."""
    for path in paths:
        for name, level_db in job.stream(path):
            run = int(name)
            yield run, with_luck(level_db, generator(job.settings["seed"], _PURPOSE, run))
