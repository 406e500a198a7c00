"""Controllers for measured outputs and late packets: a Kalman filter, and then a predictor.

With x̂ the filter's estimate and h the packets that are still under way, a predictor sends

    packet = −K_i [x̂; h]        K of the shape (modes, len(packet), len(x) + len(h))

K is optimal for a model of the input's age (see `jump.model.ages`), which is counted in the log.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from itertools import tee

import numpy as np

from fadetree.controllers.candidate import Candidate, timing_of
from fadetree.controllers.kinds import LQR, Kind
from fadetree.jump.model.actuator import HOLD, Policy
from fadetree.jump.model.ages import MAX_REMEMBERED, AgeModel, Ages, age_system
from fadetree.jump.model.motion import Motion
from fadetree.jump.model.schedule import Timing
from fadetree.jump.solve.kalman import kalman_filter
from fadetree.jump.solve.riccati import solve_riccati
from fadetree.jump.solve.stability import mean_cost
from fadetree.loops.loop import Loop
from fadetree.simulation.link_log import MOST_COUNTED, beginnings
from fadetree.simulation.perfect_link import settled
from fadetree.support.arrays import Floats
from fadetree.support.errors import InputError
from fadetree.synthesis.observer import observer_law
from fadetree.synthesis.scoring import later, training_score
from fadetree.synthesis.training import Training, remembered, without_a_log

_EARLY_QUANTILE = 0.1  # of the ages, at which a plan begins
_CAP_QUANTILES = (0.97, 0.85, 0.5)  # at which the ages are capped, until a design is found
_STALE_QUANTILE = 0.85  # above which the actuator's packet counts as stale
_WAIT_QUANTILES = (0.9, 0.99, 0.5)  # of the delay, up to which a late sample is waited for
_R_FACTORS = 10.0 ** np.arange(6)
_AS_PLANNED, _NOT_FAILING = 2, 100  # times its cost on the model, within which a design is kept

_Setting = tuple[Candidate, AgeModel, float]
"""A candidate with no law yet, the ages that it is for, and the share of samples in time."""


def with_filter(training: Training, found: Candidate) -> Candidate:
    """Gains on the state for a link that only loses packets, as a law on the outputs."""
    loop, policy, mean_input = training.loop, found.policy, None
    if not loop.acknowledged:
        ages = _age_model(training, policy, None).capped(_few_enough(loop, policy) // 4)
        mean_input = _mean_input(age_system(loop.motion, policy, ages.ages, 0).applied, ages)
    gains = found.gains[:, :, : loop.plant.states]
    law = observer_law(loop, gains, _filter_gain(training, 1.0), mean_input)
    if (found := settled(loop, found._replace(law=law, is_state_gain=False))).decay == math.inf:
        raise InputError(
            "With a filter that must guess the input, it is not stable on a perfect link."
        )
    return found


@remembered
def for_a_perfect_link(training: Training, policy: Policy) -> Candidate:
    """The LQG, which allows for the plant's own delay alone."""
    timing = _timing(training.loop, policy)
    age = timing.waits(training.loop.own_delay) / timing.grid
    blank = Candidate(LQR, policy, earliest=math.floor(age))
    found = next(_ever_milder(training, blank, AgeModel.constant(age), 1.0), None)
    if not found or found[0].decay == math.inf:
        is_exact = training.loop.C is not None and not training.loop.V.any()
        hint = " Give the sensor's noise as V." * is_exact
        raise InputError(f"The solver found no stable gain, even for a perfect link.{hint}")
    return found[0]


def predictors(training: Training, kind: Kind, policy: Policy) -> Iterator[Candidate]:
    """Yield a predictor for each model of the ages that has one, the most faithful model first."""
    models = _waits if training.loop.link == "sensor" else _capped_ages
    for blank, model, rate in models(training, kind, policy):
        if found := _mild_enough(training, blank, model, rate):
            yield found


def _capped_ages(training: Training, kind: Kind, policy: Policy) -> Iterator[_Setting]:
    """`bernoulli` takes the ages for independent. `gilbert` follows whether they are stale."""
    ages, earliest = _ages(training, policy)
    known = ages.known[~np.isnan(ages.known)]
    has_two_modes = kind.follows_staleness and len(known)
    stale_age = int(np.quantile(known, _STALE_QUANTILE)) if has_two_modes else None
    model = _age_model(training, policy, stale_age)
    caps = np.ceil(np.quantile(ages.mean[ages.mean >= 0], _CAP_QUANTILES))
    caps[0] += policy.length - 1
    for cap in dict.fromkeys(caps.clip(max=max(_few_enough(training.loop, policy), caps[-1]))):
        yield (
            Candidate(kind, policy, earliest=earliest, stale_age=stale_age),
            model.capped(cap),
            1.0,
        )


def _waits(training: Training, kind: Kind, policy: Policy) -> Iterator[_Setting]:
    """Beside the actuator, a controller waits for each sample. Several waits are tried."""
    if policy.length > 1:
        raise InputError("Where only samples cross the link, there are no commands to buffer.")
    delivery, delays = map(np.concatenate, zip(*_fates(training), strict=True))
    waiting = Candidate(kind, policy, waits_for_samples=True)
    ticks = timing_of(training.loop, waiting, "actuator").unshifted.waits(delays)
    if not len(arrived := ticks[delivery > 0.5]):
        return
    for wait in dict.fromkeys(np.ceil(np.quantile(arrived, _WAIT_QUANTILES))):
        rate = float(np.mean(delivery * (ticks <= wait)))
        quick = int(np.quantile(arrived, _EARLY_QUANTILE))
        yield waiting._replace(earliest=int(wait), quick_age=quick), AgeModel.constant(wait), rate


def _mild_enough(
    training: Training, blank: Candidate, model: AgeModel, rate: float
) -> Candidate | None:
    """Real ages are not independent, and the optimum for independent ones may be too bold.

    So R is raised until the design does about as planned, on a perfect link and along a slightly
    later log. But for `memory`, the optimum itself stands unless it fails.
    """
    best, least = None, math.inf
    allowed = _AS_PLANNED if blank.kind.takes_the_best else _NOT_FAILING
    of_the_filter = 0.0
    with suppress(InputError):
        of_the_filter = for_a_perfect_link(without_a_log(training.loop), HOLD).wired_cost
    for found, planned, score in _scored(training, blank, model, rate):
        planned += of_the_filter  # whose error a Riccati solution leaves out
        if score < least:
            best, least = found._replace(kind=blank.kind), score
        if score < math.log(allowed * planned):
            break
        allowed = _AS_PLANNED
    return best


def _scored(
    training: Training, blank: Candidate, model: AgeModel, rate: float
) -> Iterator[tuple[Candidate, float, float]]:
    """`_ever_milder`, with each one's score. `memory` takes up where `bernoulli` has left off."""

    def each() -> Iterator[tuple[Candidate, float, float]]:
        for found, planned in _ever_milder(training, blank, model, rate):
            replayed = training_score(training.loop, found, later(training.sample))
            yield found, planned, max(replayed, math.log(found.wired_cost))

    key = "scored", blank.policy, model.chain.modes, model.ages.max()
    designs = training.results.pop(key, None) or each()
    training.results[key], ours = tee(designs)
    return ours


def _ever_milder(
    training: Training, blank: Candidate, model: AgeModel, rate: float
) -> Iterator[tuple[Candidate, float]]:
    """The optimum for the model under R, 10 R, 100 R and so on, each with its cost by the model."""
    loop, policy = training.loop, blank.policy
    if model.ages.max() > _few_enough(loop, policy):
        raise InputError(
            f"Packets are about {model.ages.max():.0f} periods late, and a design remembers at "
            f"most {_few_enough(loop, policy)} of them. Sample more slowly, or send shorter "
            "packets."
        )
    timing = timing_of(loop, blank, "actuator")
    model = model.with_rare(blank.earliest + np.arange(1.0, policy.length))
    model = model.later(timing.shift / timing.grid)
    needs_filter = blank.waits_for_samples or not loop.is_exact
    gain = _filter_gain(without_a_log(loop), rate) if needs_filter else None
    if needs_filter and gain is None:
        return
    for milder in _R_FACTORS:
        motion = _motion(without_a_log(loop), milder).on_grid(timing.grid)
        system, applied = age_system(motion, policy, model.ages, blank.earliest)
        if (optimum := solve_riccati(system, model.chain)).status != "converged":
            return
        is_told = loop.acknowledged and loop.link != "sensor"
        mean_input = None if is_told else _mean_input(applied, model)
        law = observer_law(loop, optimum.gains, gain, mean_input, blank.waits_for_samples)
        found = blank._replace(law=law, earliest=blank.earliest if blank.goes_by_stamps else 0)
        yield settled(loop, found), mean_cost(system, model.chain, optimum.matrices)


@remembered
def _motion(training: Training, milder: float) -> Motion:
    return training.loop.motion_under(milder * training.loop.design_weight())


@remembered
def _filter_gain(training: Training, rate: float) -> Floats | None:
    """L, where the share `rate` of the samples arrives. None if none is needed, or none exists."""
    loop, whole = training.loop, training.loop.motion.whole
    if loop.is_exact and loop.link != "sensor":
        return None
    found = kalman_filter(whole.moves[:, : loop.plant.states], loop.c, whole.noise, loop.V, rate)
    if found is None and rate == 1:
        raise InputError(
            "No stable Kalman filter was found. Does C show every mode that does not decay?"
        )
    return found.gain if found else None


def _fates(training: Training) -> list[tuple[Floats, Floats]]:
    return [
        part.fates(training.loop.own_delay) for part in beginnings(training.for_laws, MOST_COUNTED)
    ]


@remembered
def _ages(training: Training, policy: Policy) -> tuple[Ages, int]:
    """Return the input's ages through all the sequences, and the age at which plans begin."""
    timing = _timing(training.loop, policy)

    def along_the_log(earliest: int) -> Ages:
        each = [Ages.of(timing, *fates, earliest) for fates in _fates(training)]
        return Ages._make(map(np.concatenate, zip(*each, strict=True)))

    ages = along_the_log(0)
    if not np.any(ages.mean >= 0):
        raise InputError("No packet arrives in the part of the log that it would learn from.")
    earliest = int(np.quantile(ages.mean[ages.mean >= 0], _EARLY_QUANTILE))
    return along_the_log(earliest) if policy.stamped else ages, earliest


def _age_model(training: Training, policy: Policy, stale_age: int | None) -> AgeModel:
    ages, count = _ages(training, policy)[0], 1 if stale_age is None else 2
    modes = 1 * (ages.known > (math.inf if stale_age is None else stale_age))
    model = AgeModel.fit(ages.mean, modes, count, _timing(training.loop, policy).grid)
    if model is None:
        raise InputError("Too few packets arrive in the part of the log that it would learn from.")
    return model


def _timing(loop: Loop, policy: Policy) -> Timing:
    """Ages that go by ticks are counted in whole ones. `_ever_milder` adds the rest."""
    return timing_of(loop, Candidate(LQR, policy), "actuator").unshifted


def _few_enough(loop: Loop, policy: Policy) -> int:
    """The most packets that a design can remember."""
    return MAX_REMEMBERED // (loop.plant.inputs * policy.length)


def _mean_input(applied: Floats, model: AgeModel) -> Floats:
    return np.tensordot(model.chain.stationary() @ model.chain.outcomes, applied, 1)
