"""The choice of a model's order, dead time and leaves, on pieces that it was not fitted on.

In open loop a model is fitted and judged by its free run. That would be biased where the input
answers the output, and hopeless for an unstable plant. Then it is fitted as a predictor, with a
gain K on its last error, and judged by its error one step ahead.
"""

import math
from typing import NamedTuple

import numpy as np

from fadetree.plants.identification.candidates import LONGEST_PIECE, Candidate, candidate
from fadetree.plants.identification.committee import agreed
from fadetree.plants.identification.excitation import has_feedback
from fadetree.plants.identification.first_guess import regression
from fadetree.plants.identification.fitting import Problem
from fadetree.plants.identification.leaves import by_leaves, root_of
from fadetree.plants.identification.model import FINE, Model, Runs, Shape, from_inputs_alone
from fadetree.plants.identification.orders import (
    Tried,
    by_order,
    levelled,
    refitted,
    short_pieces,
    stable_if_as_good,
)
from fadetree.plants.identification.residuals import drift_in
from fadetree.plants.identification.splits import is_nonlinear, may_gain
from fadetree.support.arrays import Floats

_SEARCHED, _FITTED, _WINDOWS = 12_000, 100_000, 4  # rows of one output
_FAIR_ERROR, _POOR_ERROR = 0.05, 0.3  # a free run's error, in times the outputs' spread
_FEWEST_FOR_A_TREE, _LONG_DELAY = 300, 10  # rows
_FEWEST_PIECES = 10  # of a predictor's free run, for a tree
_VIOLENT_GROWTH = 0.5  # e-folds in a row
_MOST_SWING = 0.4  # radians in a step
_GROWTH = 2.0  # e-folds of an unstable mode in one piece of a free run

_Search = tuple[Problem, list[Tried], Tried]


class Found(NamedTuple):
    """The chosen model, fitted to all rows."""

    model: Model
    shape: Shape
    linear: Model
    problem: Problem
    horizon: int | None
    """The rows of a free run, if it is run in pieces."""
    candidates: list[Candidate]
    chosen: int


def searched(runs: Runs, begins_at_rest: bool) -> Found:
    """A long record is searched on some windows of it."""
    some = runs if begins_at_rest else _windows(runs, _SEARCHED // min(runs.y.shape[1], 4))
    problem, each, best = _linear_models(some, begins_at_rest)
    chosen = next(place for place, trial in enumerate(each) if trial is best)
    each[chosen] = stable_if_as_good(best, problem)
    horizon = _horizon(each[chosen].model, problem)
    candidates = [
        candidate([(levelled(trial.model, problem), trial.shape)], [problem], horizon)
        for trial in each
    ]
    whole = problem._replace(counts=np.ones(len(some.y), bool))
    linear = refitted(each[chosen].model, whole)
    found = Found(linear, best.shape, linear, whole, horizon, candidates, chosen)
    if (found := _with_trees(found, each, problem)).model is linear:
        found = _on_all_rows(found, runs)
    rows, delay = found.candidates, float(found.model.delay[0])
    rows[found.chosen] = rows[found.chosen]._replace(delay=delay)
    return found


def _with_trees(found: Found, each: list[Tried], problem: Problem) -> Found:
    """Add trees to the candidates, and choose one of them if it is clearly better.

    A predictor's trees are fitted to free runs in pieces, as one step ahead the errors are noise.
    """
    linear, whole, horizon = found.linear, found.problem, found.horizon
    piece = (horizon or LONGEST_PIECE) * whole.is_predictor
    is_short = len(whole.counts) < max(_FEWEST_FOR_A_TREE, _FEWEST_PIECES * piece)
    if whole.begins_at_rest or is_short or len(whole.runs.drift) or not may_gain(linear, whole):
        return found
    pieced = whole._replace(runs=whole.runs._replace(horizon=piece, steps=_steps(linear)))
    root = root_of(each, found.candidates, found.chosen, pieced._replace(counts=problem.counts))
    trees, folds = by_leaves(root, linear, pieced, horizon)
    found = found._replace(candidates=found.candidates + trees)
    if not folds or not (tree := agreed(root, linear, folds, pieced, must_settle=not horizon)):
        return found
    model, shape = tree
    leaves = len(shape.children) + 1
    return found._replace(
        model=model,
        shape=shape,
        problem=whole.in_steps(FINE),
        chosen=max(place for place, row in enumerate(found.candidates) if row.leaves <= leaves),
    )


def _on_all_rows(found: Found, runs: Runs) -> Found:
    """A linear model's last fit, on far more of a long record than was searched."""
    model, whole = found.linear, found.problem
    if len(whole.counts) < len(runs.y):
        most = _windows(runs, _FITTED // runs.y.shape[1])._replace(drift=whole.runs.drift)
        whole = whole._replace(runs=most, counts=np.ones(len(most.y), bool))
        starts = np.array([_start(model, most, first) for first in most.edges[:-1]])
        model = refitted(model._replace(starts=starts), whole, 8)
    model = levelled(model, whole)
    return found._replace(model=model, linear=model, problem=whole)


def _linear_models(runs: Runs, begins_at_rest: bool) -> _Search:
    """How they were fitted, all that were tried, and the best.

    They are fitted again behind a long dead time. Where a free run errs, feedback may have gone
    unnoticed, so predictors are tried too. They are taken if they show that the plant is not
    stable. A mere drift looks like that too, but its free run does not stray. Conversely, a
    violently unstable predictor only fits rounding, if a free run does well.
    """
    problem = _problem(runs, not begins_at_rest and has_feedback(runs), begins_at_rest)
    each, best = by_order(problem)
    if begins_at_rest:
        return problem, each, best
    if problem.is_predictor and best.model.growth > _VIOLENT_GROWTH:
        other = _problem(runs, False, False)
        if _error((found := by_order(other))[1], other) < _FAIR_ERROR:
            return other, *found
    if (delay := math.ceil(best.model.delay[0])) > _LONG_DELAY:
        runs = _without_first_outputs(runs, delay)
        problem = _problem(runs, problem.is_predictor, False)
        each, best = by_order(problem)
    if (error := _error(best, problem)) > _FAIR_ERROR and not problem.is_predictor:
        other = _problem(runs, True, False)
        others, other_best = by_order(other)
        model, shape, _ = stable_if_as_good(other_best, other)
        strays = np.nanstd(from_inputs_alone(model, shape, runs) - runs.y) > 1
        if model.growth > -1 / len(runs.y) and (strays or error > _POOR_ERROR):
            return other, others, other_best
    return _despite_a_drift(problem, each, best) or (problem, each, best)


def _error(trial: Tried, problem: Problem) -> float:
    return float(np.sqrt(trial.held_out.sum() / np.sum(~problem.counts)))


def _despite_a_drift(problem: Problem, each: list[Tried], best: Tried) -> _Search | None:
    """Fitted to errors without their drift, if there is one and the plant then shows to be linear.

    A tree would take a slow disturbance for a nonlinearity, and a linear model for a slow mode.
    So the drift is first sought in a low order's errors, and then in those of the new fit.
    """
    if problem.is_predictor:
        return None
    if not best.model.fades_within(len(problem.counts) // 4):
        best = min(best, each[min(1, len(each) - 1)], key=lambda trial: trial.model.order)
    for _ in range(2):
        if (drift := drift_in(problem.residuals(best.model, best.shape))) is None:
            return None
        drifting = problem._replace(runs=problem.runs._replace(drift=drift))
        each, best = by_order(drifting)
        if is_nonlinear(best.model, drifting):
            return None
    return drifting, each, best


def _problem(runs: Runs, is_predictor: bool, begins_at_rest: bool) -> Problem:
    """A predictor's errors are weighed against those of a long regression."""
    counts, weights = short_pieces(runs), np.ones(runs.y.shape[1])
    if is_predictor:
        weights = 1 / (regression(runs, counts, True, 0).errors.std(axis=0) + 1e-5)
    return Problem(runs, counts, weights / weights.min(), is_predictor, begins_at_rest)


def _steps(linear: Model) -> int:
    """Count a tree's steps in a period. It takes more than one if the plant swings far in it."""
    return int(np.clip(np.ceil(np.linalg.eigvals(linear.a).imag.max() / _MOST_SWING), 1, 3))


def _horizon(model: Model, problem: Problem) -> int | None:
    """Choose the rows of a free run's pieces, or None if the model soon forgets its start."""
    growth = model.growth
    if not problem.is_predictor or growth < -10 / np.diff(problem.runs.edges).max():
        return None
    return int(np.clip(_GROWTH / max(growth, 1e-9), 3, LONGEST_PIECE))


def _without_first_outputs(runs: Runs, rows: int) -> Runs:
    """Within the dead time, they answer inputs from before the run, which are not known."""
    y = runs.y.copy()
    for first, length in zip(runs.edges, np.diff(runs.edges), strict=False):
        y[first : first + min(rows, length // 4)] = np.nan
    return runs._replace(y=y)


def _windows(runs: Runs, most: int) -> Runs:
    """Some evenly spaced stretches with so many rows in all."""
    if len(runs.y) <= most:
        return runs
    firsts = np.linspace(0, len(runs.y) - most // _WINDOWS, _WINDOWS).astype(int)
    rows = np.add.outer(firsts, np.arange(most // _WINDOWS)).ravel()
    begins = np.flatnonzero(np.isin(rows, runs.edges) | (np.diff(rows, prepend=-2) != 1))
    return Runs(runs.u[rows], runs.y[rows], np.append(begins, len(rows)).astype(np.int64))


def _start(model: Model, runs: Runs, row: int) -> Floats:
    """A state with that row's outputs."""
    return np.linalg.lstsq(model.c, np.nan_to_num(runs.y[row] - model.y0), rcond=None)[0]
