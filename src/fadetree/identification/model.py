"""The model, and how it responds to a run.

    dx/dt = A x + B u(t − delay) + f + g(x, u)        y = C x + y₀, cut to its bounds

With no splits g is 0, and the model is linear. Each split s of a tree adds

    reach_s · tanh((φ_s − threshold_s) / width_s) · Δ_s [x; u; 1]

where φ_s is one of the `features` of [x; u], and reach_s is the product of the soft steps
(1 ± tanh) / 2 on the way to that split. So each leaf has an affine model, which blends into its
neighbours' and differs from its parent's by ±Δ.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import expm

from fadetree.support.arrays import Floats, Ints
from fadetree.support.compiled import entry_point, kernel

_VAST = 1e6  # times the signals' spread


class Model(NamedTuple):
    """With n states, m inputs, p outputs and S splits. A batch has one more axis in front."""

    a: Floats
    b: Floats
    f: Floats
    c: Floats
    y0: Floats
    k: Floats
    """A predictor adds K (y − ŷ) to x at each sample. It is 0 in a free run. Shape (n, p)."""
    delay: Floats
    """One number."""
    starts: Floats
    """x as each run begins, shape (runs, n)."""
    changes: Floats
    """Δ, shape (S, n, n + m + 1)."""
    thresholds: Floats
    log_widths: Floats

    @property
    def order(self) -> int:
        """n."""
        return self.a.shape[-1]

    @property
    def growth(self) -> float:
        """The largest real part of a pole of the linear part, for each row."""
        return float(np.linalg.eigvals(self.a).real.max())

    def as_batch(self) -> "Model":
        """Of one."""
        return Model._make(np.asarray(own, float)[None] for own in self)


class Shape(NamedTuple):
    """What stays the same while a model's numbers are fitted."""

    features: Floats
    """For each split, the row that makes its φ of [x; u]."""
    children: Ints
    """As in a `Partition`."""
    bounds: Floats
    """The least and the greatest value of each output, shape (2, p)."""

    @classmethod
    def linear(cls, model: Model) -> "Shape":
        """With no splits and no bounds."""
        bounds = np.outer([-np.inf, np.inf], np.ones(len(model.c)))
        return cls(np.zeros((0, sum(model.b.shape))), np.zeros((0, 2), np.int64), bounds)


class Runs(NamedTuple):
    """One after another."""

    u: Floats
    y: Floats
    """NaN where it is missing."""
    edges: Ints
    """The first row of each, and then the number of rows."""


class _Sampled(NamedTuple):
    """x⁺ = Φ x + Γ₀ u(k − lag) + Γ₁ u(k − lag − 1) + Γ (f + g), for each model of a batch."""

    phi: Floats
    gamma: Floats
    newer: Floats
    older: Floats
    lags: Ints
    sharpness: Floats
    """2 / width, for each split."""


def responses(batch: Model, shape: Shape, runs: Runs) -> Floats:
    """ŷ of each model, shape (models, rows, p). Each row knows the inputs and outputs before it."""
    return _run(batch, shape, runs, keeps_states=False)[0]


def from_inputs_alone(model: Model, shape: Shape, runs: Runs) -> Floats:
    """ŷ of a free run, in which no measured output corrects the state. Shape (rows, outputs)."""
    return trajectory(model._replace(k=0 * model.k), shape, runs)[0]


def trajectory(model: Model, shape: Shape, runs: Runs) -> tuple[Floats, Floats]:
    """ŷ and x of one model."""
    outputs, states = _run(model.as_batch(), shape, runs, keeps_states=True)
    return outputs[0], states


def held(a: Floats, time: Floats | float) -> tuple[Floats, Floats]:
    """e^{At} and Γ(t) = ∫₀ᵗ e^{As} ds, for a matrix or a stack."""
    n, blocks = a.shape[-1], np.zeros((*a.shape[:-2], *(2 * np.array(a.shape[-2:]))))
    blocks[..., :n, :n], blocks[..., :n, n:] = a, np.eye(n)
    with np.errstate(all="ignore"):
        top = np.nan_to_num(expm(blocks * np.asarray(time)[..., None, None])[..., :n, :])
    return top[..., :n], top[..., n:]


def _run(batch: Model, shape: Shape, runs: Runs, keeps_states: bool) -> tuple[Floats, Floats]:
    batch = Model._make(np.array(own, float, order="C") for own in batch)
    lags, shares = np.divmod(batch.delay[:, 0].clip(0, len(runs.u)), 1)
    # Most models of a batch differ in other numbers than A and the delay.
    is_new = np.any(batch.a != batch.a[0], axis=(1, 2)) | (shares != shares[0])
    source, is_new[0] = np.cumsum(is_new) * is_new, True
    phi, gamma = (own[source] for own in held(batch.a[is_new], 1.0))
    part = held(batch.a[is_new], 1 - shares[is_new])[1][source]
    matrices = phi, gamma, part @ batch.b, (gamma - part) @ batch.b
    sharpness = 2 * np.exp(-batch.log_widths)
    sampled = _Sampled._make(
        [*map(np.ascontiguousarray, matrices), lags.astype(np.int64), sharpness]
    )
    n, m = batch.b.shape[1:]
    outputs = np.empty((len(lags), *runs.y.shape))
    states = np.empty((len(runs.y) * keeps_states, n))
    room = np.zeros((6, n + m + len(shape.children) + runs.y.shape[1]))
    _respond(batch, sampled, shape, runs, outputs, states, room)
    return outputs, states


@entry_point
def _respond(
    batch: Model,
    sampled: _Sampled,
    shape: Shape,
    runs: Runs,
    outputs: Floats,
    states: Floats,
    room: Floats,
) -> None:
    """The linear part is moved exactly, and g by Heun's rule. The first input acted before."""
    n, x, ahead = batch.a.shape[1], room[0], room[1]
    for i in range(len(outputs)):
        for run in range(len(runs.edges) - 1):
            first = runs.edges[run]
            for s in range(n):
                x[s] = batch.starts[i, run, s]
            for row in range(first, runs.edges[run + 1]):
                newer, older = (
                    max(row - sampled.lags[i], first),
                    max(row - sampled.lags[i] - 1, first),
                )
                _move(batch, sampled, i, runs.u[newer], runs.u[older], x, ahead)
                if len(shape.children):
                    _bend(batch, sampled, shape, i, runs.u[newer], runs.u[older], room)
                for j in range(outputs.shape[2]):
                    value = batch.y0[i, j]
                    for s in range(n):
                        value += batch.c[i, j, s] * x[s]
                    value = min(max(value, shape.bounds[0, j]), shape.bounds[1, j])
                    outputs[i, row, j], error = value, runs.y[row, j] - value
                    for s in range(n if error == error else 0):
                        ahead[s] += batch.k[i, s, j] * error
                for s in range(n):
                    if len(states):
                        states[row, s] = x[s]
                    x[s] = max(ahead[s], -_VAST) if ahead[s] < _VAST else _VAST


@kernel
def _move(
    batch: Model, sampled: _Sampled, i: int, newer: Floats, older: Floats, x: Floats, ahead: Floats
) -> None:
    for s in range(batch.a.shape[1]):
        value = 0.0
        for t in range(batch.a.shape[1]):
            value += sampled.phi[i, s, t] * x[t] + sampled.gamma[i, s, t] * batch.f[i, t]
        for t in range(len(newer)):
            value += sampled.newer[i, s, t] * newer[t] + sampled.older[i, s, t] * older[t]
        ahead[s] = value


@kernel
def _bend(
    batch: Model,
    sampled: _Sampled,
    shape: Shape,
    i: int,
    newer: Floats,
    older: Floats,
    room: Floats,
) -> None:
    """Add Γ times the mean of g at the period's two ends. The input is its mean over the period."""
    n, share = batch.a.shape[1], max(batch.delay[i, 0], 0.0) % 1
    x, ahead, guess, before, after, reach = room[0], room[1], room[2], room[3], room[4], room[5]
    for t in range(len(newer)):
        x[n + t] = guess[n + t] = newer[t] + share * (older[t] - newer[t])
    _leaves(batch, sampled, shape, i, x, reach, before)
    for s in range(n):
        guess[s] = ahead[s]
        for t in range(n):
            guess[s] += sampled.gamma[i, s, t] * before[t]
    _leaves(batch, sampled, shape, i, guess, reach, after)
    for s in range(n):
        for t in range(n):
            ahead[s] += sampled.gamma[i, s, t] * (before[t] + after[t]) / 2


@kernel
def _leaves(
    batch: Model, sampled: _Sampled, shape: Shape, i: int, point: Floats, reach: Floats, g: Floats
) -> None:
    """g at the point [x; u]."""
    n, width = batch.a.shape[1], shape.features.shape[1]
    for s in range(n):
        g[s] = 0.0
    reach[0] = 1.0
    for split in range(len(shape.children)):
        above = -batch.thresholds[i, split]
        for t in range(width):
            above += shape.features[split, t] * point[t]
        side = 1 - 2 / (math.exp(min(above * sampled.sharpness[i, split], 100.0)) + 1)  # tanh
        for child in range(2):
            if shape.children[split, child] >= 0:
                reach[shape.children[split, child]] = (
                    reach[split] * (1 + (2 * child - 1) * side) / 2
                )
        for s in range(n):
            value = batch.changes[i, split, s, width]
            for t in range(width):
                value += batch.changes[i, split, s, t] * point[t]
            g[s] += reach[split] * side * value
