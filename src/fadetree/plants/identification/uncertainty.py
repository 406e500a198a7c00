"""A fitted model's noise, and how far the model itself may be off."""

from typing import Any

import numpy as np
from scipy.linalg import solve_discrete_are
from scipy.optimize import minimize

from fadetree.plants.identification.first_guess import filled
from fadetree.plants.identification.fitting import Parameters, Problem
from fadetree.plants.identification.model import Model, Runs, Shape, held, trajectory
from fadetree.plants.identification.residuals import correlation_time
from fadetree.support.arrays import Floats

_LEAST_VARIANCE = 1e-8  # a variance, in times the signal's own
_BANDS = 60


def kalman(model: Model, w: Floats, v: Floats) -> tuple[Floats, Floats]:
    """K and S of the linear part's steady filter, with these variances on inputs and samples."""
    phi, gamma = held(model.a, 1.0)
    moved = gamma @ model.b * w @ (gamma @ model.b).T
    prior = solve_discrete_are(phi.T, model.c.T, (moved + moved.T) / 2, np.diag(v))
    spread = model.c @ prior @ model.c.T + np.diag(v)
    return np.linalg.solve(spread, model.c @ prior @ phi.T).T, spread


def calmed(model: Model, runs: Runs, errors: Floats) -> Model:
    """Give a model a calm K, by taking a tenth of these errors for the sensors' noise."""
    w, v, _ = noise(model, Shape.linear(model), runs)
    try:
        return model._replace(k=kalman(model, w, v + (errors / 10) ** 2)[0])
    except (np.linalg.LinAlgError, ValueError):
        return model


def noise(model: Model, shape: Shape, runs: Runs) -> tuple[Floats, Floats, Floats]:
    """The variances of white noise on each input and on each sample, and their Kalman gain.

    They maximise the likelihood of the steady filter's errors e, whose covariance is S:

        −log L = Σ (eᵀ S⁻¹ e + log det S) / 2
    """
    runs = Runs(*runs[:3], steps=min(runs.steps, 2))  # which is near enough, one row ahead
    m, known = model.b.shape[1], ~np.isnan(runs.y).any(axis=1)

    def filtered(logarithms: Floats) -> tuple[Floats, Floats]:
        return kalman(model, np.exp(logarithms[:m]), np.exp(logarithms[m:]))

    def unlikelihood(logarithms: Floats) -> float:
        try:
            k, spread = filtered(logarithms)
            errors = (trajectory(model._replace(k=k), shape, runs)[0] - runs.y)[known]
            misfit = np.trace(np.linalg.solve(spread, errors.T @ errors / len(errors)))
            return misfit + np.linalg.slogdet(spread)[1]
        except (np.linalg.LinAlgError, ValueError):
            return 1e30

    squares = np.nanmean((trajectory(model, shape, runs)[0] - runs.y) ** 2, axis=0)
    jitter = np.nanvar(np.diff(runs.y, axis=0), axis=0) / 2
    rough = np.log(np.fmin(squares, jitter) + 2 * _LEAST_VARIANCE)
    start = min(
        (np.append([level] * m, rough) for level in np.linspace(-16, 2, 7)), key=unlikelihood
    )
    bounds = [(np.log(_LEAST_VARIANCE), 10.0)] * len(start)
    options = {"xtol": 0.05, "ftol": 1e-4, "maxfev": 60 * len(start)}
    found = minimize(unlikelihood, start, method="Powell", bounds=bounds, options=options)
    best = found.x if found.fun < unlikelihood(start) else start
    w, v = np.split(np.exp(best), [m])
    return w, v, filtered(best)[0] if unlikelihood(best) < 1e30 else model.k


def uncertainty(linear: Model, problem: Problem) -> float:
    """Two standard errors of the frequency response G, as a share of it.

    The numbers' covariance is σ² (JᵀJ)⁻¹, where σ² allows for errors that are correlated in time.
    Each frequency counts by how much the inputs moved the outputs' rate there.

    A loop hides what the plant does where its gain is highest, so G is vast and unknown there,
    and yet does not matter. So for a predictor, no frequency counts for more than the outputs
    really moved, nor with an error above 100%.
    """
    shape = Shape.linear(linear)
    numbers = Parameters(linear, problem.free(shape))
    errors, slopes = numbers.slopes(numbers.start, problem, shape)
    slopes = slopes * numbers.sizes[:, None]  # each number is known to about its own size anyway
    variance = np.mean(errors**2) * correlation_time(errors.reshape(-1, len(linear.c))) + 1e-30
    values, vectors = np.linalg.eigh(slopes @ slopes.T / variance)
    root = vectors / np.sqrt(values.clip(min=0) + 1)

    s, inputs, outputs = _spectra(problem)
    batch = numbers.batch(numbers.start + 1e-6 * np.vstack([0 * root[0], np.diag(numbers.sizes)]))
    poles = s[:, None, None] * np.eye(linear.order) - batch.a[:, None]
    responses = batch.c[:, None] @ np.linalg.solve(poles, batch.b[:, None] + 0j * poles[..., :1])
    responses *= np.exp(-batch.delay * s)[..., None, None] * np.sqrt(inputs)[:, None]
    changes = np.tensordot(root.T, (responses[1:] - responses[0]) / 1e-6, 1)
    moved = np.sum(np.abs(responses[0]) ** 2, axis=2) + 1e-300
    shares = 2 * np.sqrt(np.sum(np.abs(changes) ** 2, axis=(0, 3)) / moved)
    if not problem.is_predictor:
        return float(np.sqrt(np.average(shares**2, weights=moved)))
    return float(np.average(np.fmin(shares, 1), weights=np.fmin(moved, outputs)))


def _spectra(problem: Problem) -> tuple[Any, Floats, Floats]:
    """s = jω for some bands, and the power of each input's and each output's rate in them."""
    inputs, outputs = (
        np.abs(np.fft.rfft(np.diff(signals, axis=0), axis=0)[1:]) ** 2
        for signals in (problem.runs.u, filled(problem.runs))
    )
    edges = np.unique(np.geomspace(1, len(inputs), _BANDS).astype(int)) - 1
    s = 1j * np.pi * (edges + 1) / len(inputs)
    return s, np.add.reduceat(inputs, edges), np.add.reduceat(outputs, edges)
