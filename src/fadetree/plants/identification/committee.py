"""One tree from the several that the folds have grown.

Trees that fit a short run equally well can differ much on other inputs. The median of their
answers is steadier than any one of them. So the tree that is kept is fitted both to the run, and
to that median on inputs that are made from the run's own.
"""

from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np

from fadetree.plants.identification.fitting import Problem, fitted
from fadetree.plants.identification.model import FINE, Model, Runs, Shape, from_inputs_alone
from fadetree.plants.identification.splits import grown, regularisation_for
from fadetree.support.arrays import Floats

Tree = tuple[Model, Shape]

_ROUNDS = 25  # steps of the optimiser
_MOST_SQUARES = 0.9  # times the linear model's squares
_MOST_FINE_SQUARES = 1.2  # the squares in fine steps, in times those in the fit's
_FORGETTING = 100  # rows of a made-up run that do not count, as its first state is arbitrary
_MIXTURE_WEIGHT = 0.6  # the weight of each of two inputs in their mixture
_LEVELS = (0.1, 0.5, 0.7, 0.9, 0.5, 0.3)  # quantiles of the inputs
_SETTLING, _MOST_UNREST = 30, 0.2  # time constants, and times the outputs' spread
_MOST_REACH = 5.0  # times the outputs' range


def agreed(
    root: Model, linear: Model, folds: Sequence[Tree], whole: Problem, must_settle: bool
) -> Tree | None:
    """The sound tree that fits best, if any is sound and fits better than the linear model."""
    most = _MOST_SQUARES * whole.squares(linear, Shape.linear(linear)).sum()
    for model, shape in _best_first(root, folds, whole):
        tree = _resolved((model._replace(starts=model.starts[: len(root.starts)]), shape), whole)
        fine = whole.in_steps(FINE)
        fits = fine.squares(*tree).sum() < most
        if fits and (not must_settle or _is_sound(*tree, root, fine.runs)):
            return tree
    return None


def _resolved(tree: Tree, whole: Problem) -> Tree:
    """Fitted again in shorter steps, while its fit owes something to the error of long ones."""
    steps = whole.runs.steps
    while steps < FINE:
        coarse, fine = (whole.in_steps(count).squares(*tree).sum() for count in (steps, FINE))
        if fine < _MOST_FINE_SQUARES * coarse:
            break
        steps = min(2 * steps, FINE)
        tree = _refitted(tree, whole.in_steps(steps))
    return tree


def _best_first(root: Model, folds: Sequence[Tree], whole: Problem) -> Iterator[Tree]:
    """Each fold's tree and one that is grown anew, fitted to all rows. And then smaller ones."""
    trees = [_refitted(tree, whole) for tree in folds]
    if len(folds) == 1:  # the runs are long, and one tree is steady enough
        yield from trees
    *smaller, anew = islice(grown(root, whole), len(folds[0][1].children) + 1)
    if len(folds) > 1:
        taught = _with_answers_of([*trees, anew, *folds], whole)
        starts = [
            (model._replace(starts=np.pad(model.starts, [(0, 1), (0, 0)])), shape)
            for model, shape in (*trees, anew)
        ]
        trees = [_refitted(tree, taught) for tree in starts]
        yield from sorted(trees, key=lambda tree: taught.squares(*tree).sum())
    yield from [anew, *smaller[::-1]]


def _refitted(tree: Tree, problem: Problem) -> Tree:
    return fitted(*tree, problem, _ROUNDS, regularisation_for(*tree, problem)), tree[1]


def _with_answers_of(trees: list[Tree], whole: Problem) -> Problem:
    """Add a run: the inputs played backward, mirrored and mixed, with the trees' median answer."""
    u, y, edges, *_ = whole.runs
    moves = u - (middle := np.median(u, axis=0))
    mixture = _MIXTURE_WEIGHT * (np.roll(moves, len(u) // 2, axis=0) + moves[::-1])
    other = (middle + np.vstack([moves[::-1], -moves, mixture])).clip(u.min(axis=0), u.max(axis=0))
    each = [
        from_inputs_alone(model._replace(starts=0 * model.starts), s, _unseen(other, model))
        for model, s in trees
    ]
    answers = np.median(each, axis=0)
    answers[:_FORGETTING] = np.nan
    rows = len(u) + len(other)
    runs = whole.runs._replace(
        u=np.vstack([u, other]), y=np.vstack([y, answers]), edges=np.append(edges, rows)
    )
    return whole._replace(runs=runs, counts=np.ones(rows, bool))


def _is_sound(model: Model, shape: Shape, root: Model, runs: Runs) -> bool:
    """Whether a tree stays in bounds on the inputs played backward, and settles under steady ones.

    Under the median input it must settle at one place, whether from below or from above.
    If its linear model all but integrates, it only must not run away faster than that does.
    """
    u, settles = runs.u, root.fades_within(len(runs.u))
    steps = int(min(_SETTLING / -root.growth + root.delay[0], 5 * len(u))) if settles else 0
    other = np.vstack([u[::-1], np.repeat(np.quantile(u, _LEVELS, axis=0), steps + 20, axis=0)])
    trial = _unseen(other, root)
    seen, y = (from_inputs_alone(model, shape, each) for each in (runs, trial))
    usual = runs.y if settles else from_inputs_alone(root, Shape.linear(root), trial)
    reach = _MOST_REACH * max(np.nanmax(np.abs(usual)), np.nanmax(np.abs(runs.y)))
    ends = y[len(u) :].reshape(len(_LEVELS), steps + 20, -1)[:, -(steps // 5 + 1) :]
    unrest = max(np.ptp(ends, axis=1).max(), settles * np.abs(ends[1] - ends[4]).max())
    return bool(np.abs(np.vstack([seen, y])).max() < reach and unrest < _MOST_UNREST)


def _unseen(u: Floats, model: Model) -> Runs:
    return Runs(
        u, np.full((len(u), len(model.c)), np.nan), np.array([0, len(u)], np.int64), steps=FINE
    )
