"""New numbers for the user's controller, found by running its missions.

With J the mean cost, p the share of the missions that fail, and e how far the worst one comes past
nine tenths of the way to a limit, as a share of that limit's room, the search minimises

    log J + (1.5 if p > 0) + 5 p + log(1 + 5 e) + 3 log⁺(J / 4 J₀) + 0.3 · `Steps.worsening`

J₀ is the cost of the user's own numbers on a perfect link. So safety is worth several times the
cost, but not a loop too slow to be of use. The last term needs a linear controller.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from fadetree.controllers.candidate import HARMFUL_COST, Candidate
from fadetree.controllers.kinds import RETUNED
from fadetree.loops.loop import Loop
from fadetree.loops.tolerances import negligible_cost, rooms
from fadetree.simulation.link_log import Logged
from fadetree.simulation.missions.building import signal_limits
from fadetree.simulation.responses import Along, Wired
from fadetree.simulation.simulated_engine import SimulatedEngine
from fadetree.support.arrays import Floats
from fadetree.support.errors import InputError
from fadetree.synthesis.gain_search import GainSearch, powers_of
from fadetree.synthesis.retuning import NONE_STABLE, of_feedback
from fadetree.synthesis.scoring import DIVERGED, UNSTABLE, later
from fadetree.synthesis.steps import STEPS_WEIGHT, Steps, is_stable

MOST_MISSIONS = 10_000
"""The budget of one design on one side of the link, besides its runs along the whole log."""

_ROUNDS, _SPARE_ROOM, _MOST_COST_RATIO = 2, 0.1, 4
_FAILURE_WEIGHT, _RISK_WEIGHT, _EXCESS_WEIGHT = 1.5, 5, 5
_SLOWNESS_WEIGHT, _CHANGE_WEIGHT = 3, 0.01
_HIGHEST_FACTOR = math.log(30)  # a parameter need not be a gain, so it may well have to rise


def tuned_on_missions(loop: Loop, given: Candidate, log: Sequence[Logged]) -> Candidate:
    """The user's own numbers if the link does them no harm, and else the best that are found.

    The search runs a few missions, the worst among them. If its result fails in others, it is
    repeated with those.
    """
    given, log = given._replace(kind=RETUNED), later(log)
    engines = [SimulatedEngine(loop, [given], side) for side in loop.sides]
    each = [(engine.along(log), engine.wired(log)) for engine in engines]
    reference = max(each[0][1].cost, negligible_cost(loop))
    if all(_is_unharmed(along, wired, reference) for along, wired in each):
        return given
    worst, spent = [_worst(loop, *responses) for responses in each], 0
    for _ in range(_ROUNDS):
        few = [engine.abridged(log, kept) for engine, kept in zip(engines, worst, strict=True)]
        found, risk = _searched(loop, given, few, reference, MOST_MISSIONS - spent)
        spent += found.tuning_missions
        whole = [engine.around(loop, found).unjudged() for engine in engines]
        each = [(engine.along(log), engine.wired(log)) for engine in whole]
        if risk or all(along.missions and not along.missions.risk for along, _ in each):
            break
        worst = [_merged(_worst(loop, *pair), old) for pair, old in zip(each, worst, strict=True)]
    if found.decay == math.inf:
        raise InputError(NONE_STABLE)
    return found._replace(tuning_missions=spent)


def _searched(
    loop: Loop,
    given: Candidate,
    few: list[tuple[SimulatedEngine, Sequence[Logged]]],
    reference: float,
    budget: int,
) -> tuple[Candidate, float]:
    """The best that is found, and the share of these missions in which it fails."""
    (search, candidate), spent = _knobs(loop, given), 0
    worsening, tried = _worsening(loop, [*map(candidate, search.starts)]), {}

    missions = 0  # of one try

    def score(factors: Floats) -> float:
        nonlocal spent, missions
        trial = candidate(factors)
        if (of_steps := worsening(trial)) == math.inf or spent + missions > budget:
            return UNSTABLE
        each = [engine.around(loop, trial).along(log) for engine, log in few]
        missions = max(len(along.missions.costs) for along in each if along.missions)
        spent += missions
        value = max(_score(loop, along, reference) for along in each) + STEPS_WEIGHT * of_steps
        value += _CHANGE_WEIGHT * np.abs(np.log(factors)).sum()  # so that an idle number stays
        tried[value] = trial, max(along.missions.risk for along in each if along.missions)
        return value

    search.best(score)
    if not tried:
        raise InputError(NONE_STABLE)
    best, risk = tried[min(tried)]
    return best._replace(tuning_missions=spent), risk


def _knobs(loop: Loop, given: Candidate) -> tuple[GainSearch, Callable[[Floats], Candidate]]:
    """The search, and the controller for its factors, rounded to the digits that are printed."""
    values, names, policy = loop.parameters.values, loop.parameters.tuned, given.policy

    def with_params(factors: Floats) -> Candidate:
        params = {name: _rounded(values[name] * f) for name, f in zip(names, factors, strict=True)}
        return given._replace(params=params if np.any(factors != 1) else None)

    def with_gains(factors: Floats) -> Candidate:
        assert loop.controller
        return of_feedback(loop, RETUNED, policy, loop.controller.scaled(factors))

    if names or not loop.controller:
        return GainSearch(np.ones(len(names)), _HIGHEST_FACTOR), with_params
    return GainSearch(powers_of(loop.controller)), with_gains


def _worsening(loop: Loop, starts: list[Candidate]) -> Callable[[Candidate], float]:
    """A task may have no step and no load, and new gains must still meet both."""
    feedbacks = [start.feedback for start in starts if start.feedback]
    # A linearisation is believed only if it agrees that the user's own gains work.
    believed = feedbacks[:1] if loop.dynamics else feedbacks
    stable = (feedback for feedback in believed if is_stable(loop, feedback))
    if loop.parameters.tuned or not (working := next(stable, None)):
        return lambda candidate: 0.0 if candidate.decay < math.inf else math.inf
    steps = Steps(loop, working)
    return lambda candidate: steps.worsening(candidate.feedback or working)


def _score(loop: Loop, along: Along, reference: float) -> float:
    missions = along.missions
    assert missions
    if along.cost == math.inf:
        return DIVERGED + 100 * float(missions.weights @ (missions.costs == math.inf))
    room = np.tile(rooms(loop), 2)
    counts = (room > 0) & (room < np.inf)
    excess = (missions.excess(signal_limits(loop))[:, counts] / room[counts]).max(initial=-1)
    value = math.log(along.cost + negligible_cost(loop) + 1e-300)
    value += _FAILURE_WEIGHT * (missions.risk > 0) + _RISK_WEIGHT * missions.risk
    value += math.log1p(_EXCESS_WEIGHT * max(excess + _SPARE_ROOM, 0))
    if 0 < _MOST_COST_RATIO * reference < along.cost:
        value += _SLOWNESS_WEIGHT * math.log(along.cost / _MOST_COST_RATIO / reference)
    return value


def _is_unharmed(along: Along, wired: Wired, reference: float) -> bool:
    is_cheap = along.cost <= HARMFUL_COST * reference < math.inf and not wired.grows
    return is_cheap and not (along.missions and along.missions.risk)


def _worst(loop: Loop, along: Along, wired: Wired) -> list[int]:
    assert along.missions and wired.missions
    if not loop.task:
        return [int(along.costs.argmax())]
    return along.missions.ranked(signal_limits(loop), wired.missions).tolist()


def _merged(first: list[int], second: list[int]) -> list[int]:
    return [*dict.fromkeys(number for pair in zip(first, second, strict=False) for number in pair)]


def _rounded(values: Floats) -> Floats | float:
    return np.reshape([float(f"{value:.4g}") for value in np.ravel(values)], np.shape(values))[()]
