"""The choice of a tree's root and of its number of leaves, on pieces that were held out."""

from collections.abc import Sequence
from functools import reduce
from itertools import islice

import numpy as np

from fadetree.plants.identification.candidates import Candidate, candidate
from fadetree.plants.identification.committee import Tree
from fadetree.plants.identification.doubt import calmed
from fadetree.plants.identification.fitting import Problem
from fadetree.plants.identification.model import Model, Shape
from fadetree.plants.identification.orders import Tried, counting, pieces, refitted, sums, tried
from fadetree.plants.identification.residuals import correlation_time
from fadetree.plants.identification.splits import grown
from fadetree.support.arrays import Floats
from fadetree.support.progress import progress

_FOLDS, _LONG_PIECES = 4, 16
_CROSS_FITTED = 3000  # measured numbers, up to which every fold grows a tree
_LONG = 3  # rows, of a dead time and of errors that are more than noise
_NOT_WILD = 1.5  # times the linear model's squares
_MOSTLY, _CLEARLY, _PROMISING, _NEARLY = 0.4, 0.3, 0.25, 0.05  # shares of a model's squares
_SMALL_TREE, _FAR_WORSE = 3, 50.0  # leaves, and times a model's squares
_EXACT = 5e-4  # a free run's error, in times the outputs' spread


def root_of(each: list[Tried], candidates: list[Candidate], chosen: int, problem: Problem) -> Model:
    """The linear model that a tree grows from: the lowest order, the next, or the chosen one.

    On a nonlinear plant, a linear model may hide a state in its dead time, or add needless ones,
    which let a tree drift. So each is judged as a small tree, and a higher order must clearly win.
    """
    places = sorted({0, min(1, len(each) - 1), chosen})
    most = _FAR_WORSE * candidates[chosen].square
    roots = [each[own].model for own in places if candidates[own].square <= most]
    if problem.is_predictor:
        roots = [calmed(own, problem.runs, candidates[chosen].errors) for own in roots]
    else:  # a mode that never fades mimics a drift, or what is nonlinear
        roots = [own for own in roots if own.fades_within(len(problem.counts))] or roots
    if len(roots) > 1:
        small = [tried(*[*islice(grown(own, problem), _SMALL_TREE)][-1], problem) for own in roots]
        best = reduce(lambda old, new: new if _is_worth_it(new, old, problem) else old, small)
        roots = [root for root, own in zip(roots, small, strict=True) if own is best]
    return refitted(roots[0], problem._replace(counts=np.ones_like(problem.counts)))


def _is_worth_it(higher: Tried, lower: Tried, problem: Problem) -> bool:
    """A lag with a long dead time may hide a second lag, so that need only be about as good."""
    is_misfit = correlation_time(problem.residuals(lower.model, lower.shape)) > _LONG
    if lower.model.order == 1 and lower.model.delay[0] > _LONG and is_misfit:
        return not lower.beats(higher, _CLEARLY)
    return higher.beats(lower, _CLEARLY)


def by_leaves(
    root: Model, linear: Model, whole: Problem, horizon: int | None
) -> tuple[list[Candidate], Sequence[Tree]]:
    """The linear model and then ever larger trees. And each fold's tree of the best size, if any.

    The pieces are long, as a tree could learn a short one from its neighbours. Growth ends once
    two more leaves gain little even on the rows that they are fitted on.
    """
    is_short = whole.runs.y.size <= _CROSS_FITTED and not whole.is_predictor
    folds = range(_FOLDS) if is_short else [1]
    numbers = pieces(len(whole.counts), _LONG_PIECES if is_short else 2 * _LONG_PIECES)
    held = np.isin(numbers % _FOLDS, folds)
    problems = [
        whole._replace(counts=counting(whole.runs, numbers % _FOLDS == fold)) for fold in folds
    ]
    counts = np.array([own.counts for own in problems])

    def squares(trees: Sequence[Tree]) -> Floats:
        return np.array([own.squares(*tree) for tree, own in zip(trees, problems, strict=True)])

    sizes: list[Sequence[Tree]] = [
        [(refitted(linear, own), Shape.linear(linear)) for own in problems]
    ]
    growing, fits = (grown(refitted(root, own), own) for own in problems), []
    for trees in progress(zip(*growing, strict=False), "Growing trees"):
        if len(trees[0][1].children) or np.isfinite(trees[0][1].bounds).any():
            sizes.append(trees)
        fits.append(squares(trees)[counts].sum())
        if len(fits) > 2 and fits[-1] > (1 - _PROMISING) * fits[-3]:
            break
    candidates = [candidate(own, problems, horizon) for own in sizes]
    each = [
        Tried(*own[0], sums(numbers[held], np.sum(squares(own) * ~counts, axis=0)[held]))
        for own in sizes
    ]
    before = candidates[0].square
    errors = {
        place: np.sqrt(own.held_out).sum() ** 2  # so that no one piece decides
        for place, (own, row) in enumerate(zip(each, candidates, strict=True))
        if (row.square < (1 - _CLEARLY) * before and own.beats(each[0], _CLEARLY))
        or (row.square < _NOT_WILD * before and _is_mostly_better(own, each[0]))
    }
    if not errors or before < _EXACT**2:
        return candidates, []
    enough = (1 + _NEARLY) * min(errors.values())
    return candidates, next(sizes[place] for place, own in errors.items() if own <= enough)


def _is_mostly_better(tree: Tried, linear: Tried) -> bool:
    """Whether it clearly cuts the geometric mean of the pieces' squares.

    A short run may show an overflow or a stop only once. While that piece is held out no model can
    foresee it, and its error would drown all the others in a sum.
    """
    gains = np.log((linear.held_out + 1e-300) / (tree.held_out + 1e-300))
    luck = 1.5 * gains.std() / np.sqrt(len(gains))
    return bool(gains.mean() > max(-np.log(1 - _MOSTLY), luck))
