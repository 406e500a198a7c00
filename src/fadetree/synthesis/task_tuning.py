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
from fadetree.synthesis.steps import OF_STEPS, Steps, is_stable

MOST_MISSIONS = 10_000
"""The budget of one design on one side of the link, besides its runs along the whole log."""

_ROUNDS, _SPARE, _SLOWEST = 2, 0.1, 4
_OF_FAILING, _OF_RISK, _OF_EXCESS, _OF_SLOWNESS, _OF_CHANGE = 1.5, 5, 5, 3, 0.01
_HIGHEST = math.log(30)  # a parameter need not be a gain, so it may well have to rise


def tuned_on_missions(loop: Loop, given: Candidate, log: Sequence[Logged]) -> Candidate:
    """The user's own numbers if the link does them no harm, and else the best that are found.

    The search runs a few missions, the worst among them. If its result fails in others, it is
    repeated with those.
    """
    given, log = given._replace(kind=RETUNED), later(log)
    engines = [SimulatedEngine(loop, [given], side) for side in loop.sides]
    each = [(own.along(log), own.wired(log)) for own in engines]
    yardstick = max(each[0][1].cost, negligible_cost(loop))
    if all(_is_unharmed(along, wired, yardstick) for along, wired in each):
        return given
    worst, spent = [_worst(loop, *own) for own in each], 0
    for _ in range(_ROUNDS):
        few = [own.abridged(log, numbers) for own, numbers in zip(engines, worst, strict=True)]
        found, risk = _searched(loop, given, few, yardstick, MOST_MISSIONS - spent)
        spent += found.tuning_missions
        whole = [own.around(loop, found).unjudged() for own in engines]
        each = [(own.along(log), own.wired(log)) for own in whole]
        if risk or all(along.missions and not along.missions.risk for along, _ in each):
            break
        worst = [_merged(_worst(loop, *own), old) for own, old in zip(each, worst, strict=True)]
    if found.decay == math.inf:
        raise InputError(NONE_STABLE)
    return found._replace(tuning_missions=spent)


def _searched(
    loop: Loop,
    given: Candidate,
    few: list[tuple[SimulatedEngine, Sequence[Logged]]],
    yardstick: float,
    budget: int,
) -> tuple[Candidate, float]:
    """The best that is found, and the share of these missions in which it fails."""
    (search, candidate), spent = _knobs(loop, given), 0
    worsening, tried = _worsening(loop, [*map(candidate, search.starts)]), {}

    missions = 0  # of one try

    def score(factors: Floats) -> float:
        nonlocal spent, missions
        own = candidate(factors)
        if (of_steps := worsening(own)) == math.inf or spent + missions > budget:
            return UNSTABLE
        each = [engine.around(loop, own).along(log) for engine, log in few]
        missions = max(len(along.missions.costs) for along in each if along.missions)
        spent += missions
        value = max(_score(loop, along, yardstick) for along in each) + OF_STEPS * of_steps
        value += _OF_CHANGE * np.abs(np.log(factors)).sum()  # so that an idle number stays
        tried[value] = own, max(along.missions.risk for along in each if along.missions)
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
        return GainSearch(np.ones(len(names)), _HIGHEST), with_params
    return GainSearch(powers_of(loop.controller)), with_gains


def _worsening(loop: Loop, starts: list[Candidate]) -> Callable[[Candidate], float]:
    """A task may have no step and no load, and new gains must still meet both."""
    feedbacks = [start.feedback for start in starts if start.feedback]
    # A linearisation is believed only if it agrees that the user's own gains work.
    stable = (own for own in feedbacks[: 1 if loop.dynamics else None] if is_stable(loop, own))
    if loop.parameters.tuned or not (working := next(stable, None)):
        return lambda candidate: 0.0 if candidate.decay < math.inf else math.inf
    steps = Steps(loop, working)
    return lambda candidate: steps.worsening(candidate.feedback or working)


def _score(loop: Loop, along: Along, yardstick: float) -> float:
    missions = along.missions
    assert missions
    if along.cost == math.inf:
        return DIVERGED + 100 * float(missions.weights @ (missions.costs == math.inf))
    room = np.tile(rooms(loop), 2)
    counts = (room > 0) & (room < np.inf)
    excess = (missions.excess(signal_limits(loop))[:, counts] / room[counts]).max(initial=-1)
    value = math.log(along.cost + negligible_cost(loop) + 1e-300)
    value += _OF_FAILING * (missions.risk > 0) + _OF_RISK * missions.risk
    value += math.log1p(_OF_EXCESS * max(excess + _SPARE, 0))
    is_slow = 0 < _SLOWEST * yardstick < along.cost
    return value + (_OF_SLOWNESS * math.log(along.cost / _SLOWEST / yardstick) if is_slow else 0)


def _is_unharmed(along: Along, wired: Wired, yardstick: float) -> bool:
    is_cheap = along.cost <= HARMFUL_COST * yardstick < math.inf and not wired.grows
    return is_cheap and not (along.missions and along.missions.risk)


def _worst(loop: Loop, along: Along, wired: Wired) -> list[int]:
    assert along.missions and wired.twins
    if not loop.task:
        return [int(along.costs.argmax())]
    return along.missions.ranked(signal_limits(loop), wired.twins).tolist()


def _merged(first: list[int], second: list[int]) -> list[int]:
    return [*dict.fromkeys(own for pair in zip(first, second, strict=False) for own in pair)]


def _rounded(values: Floats) -> Floats | float:
    return np.reshape([float(f"{own:.4g}") for own in np.ravel(values)], np.shape(values))[()]
