"""Identifying a switching ARX model from runs of a plant, after Smarra et al. (2020)."""

from collections.abc import Iterable
from typing import Any, Literal

import numpy as np

from fadetree.plants.sarx import Sarx
from fadetree.support.arrays import Floats
from fadetree.support.errors import InputError
from fadetree.trees.backends import TreeBackend, grower
from fadetree.trees.partition import Partition

_SAMPLES_PER_COEFFICIENT = 10
_USUAL_STRIDE = 10
_ROUNDING = 1e-10  # a residual this small, against the output's spread, is no signal


def windows(
    outputs: Iterable[Any],
    inputs: Iterable[Any],
    horizon: int,
    output_lags: int,
    input_lags: int,
    stride: int,
) -> tuple[Floats, Floats, Floats]:
    """Every `stride`-th x(k) of each run, with the inputs and outputs that follow it.

    The shapes are (n, states), (n, horizon · inputs) and (n, horizon, outputs).
    """
    states, coming, future = [], [], []
    sizes: list[tuple[int, int]] = []
    for run, (y, u) in enumerate(zip(outputs, inputs, strict=True)):
        y, u = np.asarray(y, float), np.asarray(u, float)
        shaped = y.ndim == 2 and u.ndim in (1, 2) and len(u) == len(y) and u.size
        alike = shaped and (not run or (y.shape[1], u[0].size) == sizes[0])
        if not alike or not np.isfinite(y.sum() + u.sum()):
            raise InputError(
                f"Run {run} needs finite outputs of shape (steps, outputs) and inputs of shape "
                f"(steps,) or (steps, inputs), as many as in the other runs. "
                f"It has {y.shape} and {u.shape}."
            )
        k = np.arange(max(output_lags, input_lags), len(y) - horizon, stride)[:, None]
        past = [y[k[:, 0] - lag] for lag in range(output_lags + 1)]
        u = u.reshape(len(u), -1)
        sizes.append((y.shape[1], u.shape[1]))
        states.append(np.hstack([*past, *(u[k[:, 0] - lag] for lag in range(1, input_lags + 1))]))
        coming.append(np.hstack([u[k[:, 0] + step] for step in range(horizon)]))
        future.append(y[k + np.arange(1, horizon + 1)])
    return np.concatenate(states), np.concatenate(coming), np.concatenate(future)


def fit_sarx(
    outputs: Iterable[Any],
    inputs: Iterable[Any],
    *,
    horizon: int = 10,
    output_lags: int = 0,
    input_lags: int = 0,
    leaves: int = 16,
    stride: int | None = None,
    split_on: Literal["residual", "output"] = "residual",
    backend: TreeBackend = "compiled",
    lag_ridge: float = 1e-6,
) -> Sarx:
    """Fit a switching ARX model of a plant, for `Controller`.

    Args:
        outputs: runs of y(k), each of shape (steps, outputs).
        inputs: runs of u(k), each of shape (steps,) or (steps, inputs).
        horizon: N, the number of steps that the model predicts and the controller plans.
        output_lags, input_lags: how many past values of each the state x(k) holds.
        leaves: of each tree. 1 gives one linear model.
        stride: steps between the samples that are fitted. By default 10, or else the largest that
            leaves enough samples.
        split_on: trees split on x(k) alone, to explain the "residual" of one linear model or,
            as by Smarra et al., the "output" itself.
        backend: "compiled", or "sklearn" for the slower reference that it is tested against.
        lag_ridge: a penalty on the weights of past values, which are often all but redundant. Give
            0 where the outputs are not the whole state, so that those weights are needed.
    """
    strides = range(_USUAL_STRIDE, 0, -1) if stride is None else [stride]
    if min(horizon, leaves, *strides) < 1 or not min(output_lags, input_lags, lag_ridge) >= 0:
        raise InputError("horizon, leaves and stride must be 1 or more, and the rest 0 or more.")
    if split_on not in ("residual", "output"):
        raise InputError(f"split_on must be 'residual' or 'output', not {split_on!r}.")
    grow = grower(backend)
    outputs, inputs = list(outputs), list(inputs)
    for stride in strides:
        states, coming, future = windows(outputs, inputs, horizon, output_lags, input_lags, stride)
        min_leaf = _SAMPLES_PER_COEFFICIENT * (1 + states.shape[1] + coming.shape[1])
        if len(states) >= min_leaf:
            break
    else:
        raise InputError(
            f"{len(states)} samples are too few to identify the plant; it takes {min_leaf}. "
            f"Give more or longer runs{', or a smaller stride' * (stride != 1)}."
        )
    regressors = np.asfortranarray(np.hstack([states, coming]))  # as they are summed by column
    count, input_count = future.shape[2], coming.shape[1] // horizon

    partitions, lagged = [], slice(count, states.shape[1])
    coefficients = np.zeros((horizon * count, leaves, 1 + regressors.shape[1]))
    for row, response in enumerate(future.reshape(len(future), -1).T):
        known = regressors[:, : states.shape[1] + (row // count + 1) * input_count]
        linear = _least_squares(known, response, lagged, lag_ridge)
        residual = response - linear[0] - known @ linear[1:]
        if leaves == 1 or residual.std() <= _ROUNDING * response.std():
            partition = Partition.of()
        else:
            guide = residual if split_on == "residual" else response
            partition = grow(states, guide, leaves, min_leaf)[0]
        cell = partition.apply(states)
        for leaf in range(partition.leaves):
            inside = np.flatnonzero(cell == leaf)
            own = known.T.take(inside, axis=1).T
            correction = _least_squares(own, residual[inside], lagged, lag_ridge)
            coefficients[row, leaf, : len(linear)] = linear + correction
        partitions.append(partition)
    return Sarx(count, output_lags, input_lags, tuple(partitions), coefficients, input_count)


def prediction_errors(model: Sarx, outputs: Any, inputs: Any, stride: int) -> Floats:
    """The RMS error of each output on these runs, shape (horizon, outputs)."""
    shape = model.horizon, model.output_lags, model.input_lags, stride
    states, coming, truth = windows(outputs, inputs, *shape)
    return np.sqrt(np.mean((model.predict(states, coming) - truth) ** 2, axis=0))


def _least_squares(regressors: Floats, response: Floats, lagged: slice, ridge: float) -> Floats:
    """Intercept and slopes, with a light ridge on the lagged terms of x.

    Past samples of a quickly sampled plant are nearly collinear with present ones. Plain least
    squares gives them huge opposing weights, and the controller then drops the pendulum.
    """
    centre, scale = regressors.mean(axis=0), regressors.std(axis=0)
    scale[scale == 0] = 1
    standard = (regressors - centre) / scale
    penalty = np.eye(len(scale))[lagged] * np.sqrt(ridge * len(response))
    target = np.concatenate([response - response.mean(), np.zeros(len(penalty))])
    slopes = np.linalg.lstsq(np.vstack([standard, penalty]), target, rcond=1e-10)[0] / scale
    return np.concatenate([[response.mean() - centre @ slopes], slopes])
