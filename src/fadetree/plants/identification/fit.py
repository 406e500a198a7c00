"""From runs to a plant."""

import logging
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from fadetree.jump.solve.lyapunov import one_thread
from fadetree.plants.identification.candidates import Candidate, free_run
from fadetree.plants.identification.excitation import BETTER_RUN, answers_at_once, check_inputs
from fadetree.plants.identification.model import trajectory
from fadetree.plants.identification.plant import FittedPlant
from fadetree.plants.identification.runs import Run, Scales, as_runs, usable
from fadetree.plants.identification.search import Found, searched
from fadetree.plants.identification.trust import DOUBTFUL
from fadetree.plants.identification.uncertainty import noise, uncertainty
from fadetree.support.arrays import Floats
from fadetree.support.errors import InputError
from fadetree.support.words import percent

_MOST_UNCERTAINTY = {False: 0.6, True: 0.95}  # the second is a step test's, mostly of dead time
_STEP_ERROR = 0.3  # a free run's error, in times the spread, below which a step is plain to see
_LATEST_STEP = 0.15  # of a step test
_LEAST_DELAY = 0.02  # samples
_SATURATION_HINT = "If an actuator saturates, log the input that it really applied."
FIRST_OUTPUTS = 10

log = logging.getLogger(__name__)


class Identified(NamedTuple):
    """A plant, with how it was chosen."""

    plant: FittedPlant
    candidates: list[Candidate]
    chosen: int
    is_predictor: bool
    begins_at_rest: bool
    drifts: bool


def fit_plant(outputs: Iterable[Any], inputs: Iterable[Any], *, period_s: float) -> FittedPlant:
    """Learn a plant from its runs. It chooses the order, the dead time and the leaves by itself.

    Args:
        outputs: runs of y(k), each of the shape (steps,) or (steps, outputs). NaN is missing.
        inputs: runs of u(k), likewise. They may be of a closed loop.
        period_s: the time between two rows.

    Raises:
        InputError: if the inputs do not excite the plant enough to tell.

    >>> t = np.arange(200.0)
    >>> plant = fit_plant([20 - 5 * np.expm1(-(t - 13).clip(0) / 30)], [t >= 10], period_s=1)
    >>> plant.order, round(plant.delay_s, 1)
    (1, 3.0)
    """
    is_a_number = isinstance(period_s, int | float | np.number) and not isinstance(period_s, bool)
    if not (is_a_number and 0 < period_s < np.inf):
        raise InputError(f"period_s must be a time in seconds above 0, not {period_s!r}.")
    if not (runs := as_runs(outputs, inputs)):
        raise InputError("Give one run or more.")
    names = (
        [f"{letter}{i + 1}" for i in range(signals.shape[1])]
        for letter, signals in zip("yu", runs[0], strict=True)
    )
    return identify(runs, float(period_s), *names).plant


@one_thread()
def identify(
    runs: Sequence[Run], period_s: float, outputs: Sequence[str], inputs: Sequence[str]
) -> Identified:
    """`fit_plant`, for signals with these names."""
    runs = usable(runs, outputs)
    check_inputs([run.inputs for run in runs], inputs)
    begins_at_rest = _is_a_step_test(runs)
    scales = Scales.of(runs, begins_at_rest)
    if is_late := not begins_at_rest and answers_at_once(scales.joined(runs)):
        log.warning(
            "An output answers the input of its own row, so each input was taken to have acted "
            "until its row, and not from it on."
        )
        runs = [run.with_earlier_inputs() for run in runs]
    with np.errstate(all="ignore"):
        found = searched(scales.joined(runs), begins_at_rest)
        error = uncertainty(found.linear, found.problem)
        stands_out = begins_at_rest and found.candidates[found.chosen].square < _STEP_ERROR**2
        most_error = np.inf if stands_out else _MOST_UNCERTAINTY[begins_at_rest]
        is_lost = np.isnan(error) or error >= most_error
        if found.model is found.linear and is_lost:
            raise InputError(
                "The input does not excite the plant enough to tell: the output's answer to it is "
                f"lost in the noise, or is far from linear. {BETTER_RUN} {_SATURATION_HINT}"
            )
        if found.model is found.linear and error > DOUBTFUL:
            log.warning(
                "The input excites the plant only weakly, so its response is uncertain by %s. %s",
                percent(error),
                f"{BETTER_RUN} {_SATURATION_HINT}",
            )
        plant = _plant(
            found, scales, runs, error * (found.model is found.linear), period_s, inputs, outputs
        )
    plant = replace(plant, inputs_come_late=is_late)
    is_predictor, drifts = found.problem.is_predictor, bool(len(found.problem.runs.drift))
    return Identified(plant, found.candidates, found.chosen, is_predictor, begins_at_rest, drifts)


def simulated(plant: FittedPlant, run: Run) -> Floats:
    """Simulate the plant on a run's inputs. A plant that is not stable is run in pieces."""
    if plant.horizon is None:
        return plant.simulate(run.inputs, run.outputs[:FIRST_OUTPUTS])
    runs = plant.scaled(run)
    outputs = free_run(plant.started(runs, FIRST_OUTPUTS), plant.shape, runs, plant.horizon)
    return plant.scales.output_centres + plant.scales.output_spreads * outputs


def _is_a_step_test(runs: Sequence[Run]) -> bool:
    """Whether it is one early step. That looks like a start away from rest, which is ruled out."""
    changes = np.flatnonzero(np.diff(runs[0].inputs, axis=0).any(axis=1))
    return len(runs) == 1 and changes[-1] < _LATEST_STEP * len(runs[0].inputs) and len(changes) <= 3


def _plant(
    found: Found,
    scales: Scales,
    runs: Sequence[Run],
    error: float,
    period_s: float,
    inputs: Sequence[str],
    outputs: Sequence[str],
) -> FittedPlant:
    """Make the plant. Its error is the uncertainty or, if more, a free run's beyond the noise.

    The latter does not count for a linear model whose fit has explained it as a disturbance.
    """
    model, shape, seen = found.model, found.shape, found.problem.runs
    w, v, k = noise(model, shape, seen)
    if model is not found.linear or not (found.problem.is_predictor or len(seen.drift)):
        held_out = np.nan_to_num(found.candidates[found.chosen].errors)
        error = max(error, np.sqrt((held_out**2 - v).clip(min=0)).max())
    states = trajectory(model, shape, seen)[1]
    values, vectors = np.linalg.eigh(np.atleast_2d(np.cov(states.T)))
    usual = 0 * states[:1] if found.problem.begins_at_rest else states.mean(axis=0, keepdims=True)
    whole = model.delay.round()
    delay = np.where(np.abs(model.delay - whole) < _LEAST_DELAY, whole, model.delay)
    y, u = map(np.vstack, zip(*runs, strict=True))
    return FittedPlant(
        period_s,
        tuple(inputs),
        tuple(outputs),
        np.array([u.min(axis=0), u.max(axis=0)]),
        np.array([np.nanmin(y, axis=0), np.nanmax(y, axis=0)]),
        w * scales.input_spreads**2,
        v * scales.output_spreads**2,
        float(error),
        scales,
        model._replace(k=k, starts=usual, delay=delay),
        shape,
        vectors * np.sqrt(values.clip(min=0)),
        found.horizon,
    )
