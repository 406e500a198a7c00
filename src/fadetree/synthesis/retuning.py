"""New numbers for the user's controller, which keeps its form and its purpose, in a linear loop."""

import math
from collections.abc import Sequence

import numpy as np

from fadetree.controllers.candidate import HARMFUL_COST, HARMFUL_PEAK, Candidate
from fadetree.controllers.kinds import RETUNED, Kind
from fadetree.jump.model.actuator import Policy
from fadetree.loops.feedback import Feedback
from fadetree.loops.loop import Loop
from fadetree.simulation.drift import likely_drift
from fadetree.simulation.link_log import Logged
from fadetree.simulation.perfect_link import settled
from fadetree.simulation.samples import sample
from fadetree.support.arrays import Floats
from fadetree.support.errors import InputError
from fadetree.synthesis.gain_search import GainSearch, powers_of
from fadetree.synthesis.scoring import UNSTABLE, later, step_costs, training_score
from fadetree.synthesis.steps import STEPS_WEIGHT, Steps, is_stable
from fadetree.synthesis.training import Training

_MOST_REPLAYED, _ROUNDS, _MOST_SAMPLING_ERROR = 6000, 3, math.log(3)
_DRIFT_WEIGHT, _NOTABLE_DRIFT = 0.02, 0.2  # the weight of a drifted log, and a share of the delay
NONE_STABLE = "No gains of the same signs were found that are stable, even on a perfect link."


def of_feedback(loop: Loop, kind: Kind, policy: Policy, feedback: Feedback) -> Candidate:
    """A controller in one of the user's forms."""
    return settled(loop, _unsettled(loop, kind, policy, feedback))


def retuned(training: Training, policy: Policy) -> Candidate:
    """The user's own gains if the link does them no harm, and else the best that are found.

    A long log is searched on a sample. If the whole costs far more, its worst step joins that.
    """
    loop, whole = training.loop, later(training.for_laws)
    assert loop.controller
    found, drift = of_feedback(loop, RETUNED, policy, loop.controller), _drift(training.for_laws)
    if found.decay < math.inf and not _is_harmed(loop, found, training.for_laws, drift):
        return found
    worst_steps: list[int] = []
    for _ in range(_ROUNDS):
        parts = sample(whole, _MOST_REPLAYED, worst_steps)
        found = of_feedback(loop, RETUNED, policy, _searched(loop, policy, parts, 0.0))
        if drift and _suffers_from(loop, found, parts, drift):
            found = of_feedback(loop, RETUNED, policy, _searched(loop, policy, parts, drift))
        if sum(part.steps for part in whole) <= _MOST_REPLAYED or found.decay == math.inf:
            break
        costs = _costs(loop, found, whole)
        missed = math.log(costs.mean() + 1e-300) - training_score(loop, found, parts)
        if missed < _MOST_SAMPLING_ERROR:
            break
        worst_steps.append(int(np.minimum(costs, 1e8 * found.wired_cost).argmax()))
    if found.decay == math.inf:
        raise InputError(NONE_STABLE)
    return found


def _drift(log: Sequence[Logged]) -> float:
    """The rise of every delay that the verdict will try, or 0 if `later` has about as much."""
    drift, delays = likely_drift(log), [part.delays for part in log if part.delays is not None]
    return drift if drift and drift > _NOTABLE_DRIFT * np.median(np.concatenate(delays)) else 0.0


def _drifted(log: Sequence[Logged], drift: float) -> list[Logged]:
    return [part._replace(delays=part.delays + drift) for part in log if part.delays is not None]


def _is_harmed(loop: Loop, given: Candidate, log: Sequence[Logged], drift: float) -> bool:
    """Whether the link makes these gains much costlier, as logged or once its delays drift."""
    costs, wired = _costs(loop, given, log), given.wired_cost
    if not (costs.mean() < HARMFUL_COST * wired and costs.max() < HARMFUL_PEAK * wired):
        return True
    return bool(drift) and _suffers_from(loop, given, sample(log, _MOST_REPLAYED), drift)


def _suffers_from(loop: Loop, candidate: Candidate, log: Sequence[Logged], drift: float) -> bool:
    """Whether the drifted log costs 50 times as much as a perfect link."""
    score = training_score(loop, candidate, _drifted(log, drift))
    return score > math.log(candidate.wired_cost / _DRIFT_WEIGHT + 1e-300)


def _searched(loop: Loop, policy: Policy, log: Sequence[Logged], drift: float) -> Feedback:
    """The best that `GainSearch` finds.

    With J the mean cost along the log, and J' that once its delays have drifted, it minimises

        log(J + J' / 50) + 0.3 · `Steps.worsening`

    Each set of gains is rounded before it is tried, so the printed digits are those judged.
    """
    given = loop.controller
    assert given
    search = GainSearch(powers_of(given))
    stable = (start for start in map(given.scaled, search.starts) if is_stable(loop, start))
    if not (working := next(stable, None)):
        raise InputError(NONE_STABLE)
    steps, drifted = Steps(loop, working), _drifted(log, drift)

    def score(factors: Floats) -> float:
        if (worsening := steps.worsening(feedback := given.scaled(factors))) == math.inf:
            return UNSTABLE
        candidate = _unsettled(loop, RETUNED, policy, feedback)
        value = training_score(loop, candidate, log)
        if drift:
            once_drifted = training_score(loop, candidate, drifted)
            value = np.logaddexp(value, once_drifted + math.log(_DRIFT_WEIGHT))
        return value + STEPS_WEIGHT * worsening

    return given.scaled(search.best(score))


def _unsettled(loop: Loop, kind: Kind, policy: Policy, feedback: Feedback) -> Candidate:
    law = feedback.law(loop.plant.period_s, policy.length)
    return Candidate(kind, policy, law, feedback=feedback)


def _costs(loop: Loop, candidate: Candidate, log: Sequence[Logged]) -> Floats:
    """The cost of each step, on the worse side of a round trip."""
    return np.max([*map(np.concatenate, step_costs(loop, candidate, log))], axis=0)
