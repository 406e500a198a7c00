"""Compiled code that steps a batch of sampled models through some runs.

A fit spends nearly all its time here, on batches of models that differ in one number each. Every
innermost loop runs over the models, so that the processor takes several of them at a time.
"""

from typing import NamedTuple

import numpy as np

from fadetree.support.arrays import Floats, Ints
from fadetree.support.compiled import entry_point, kernel

_VAST = 1e6  # times the signals' spread
_LANES = 8  # a batch is filled up to a multiple of so many models


class Runs(NamedTuple):
    """Several runs in the model's units, one after another."""

    u: Floats
    y: Floats
    """The outputs, with NaN where one is missing."""
    edges: Ints
    """The first row of each, and then the number of rows."""
    horizon: int = 0
    """If not 0, ŷ is of free runs of so many rows, which each begin at the predictor's state."""
    steps: int = 1
    """Into which each row's period is divided."""
    drift: Floats = np.zeros(0)
    """A gain for each output, or none. ŷ then includes a drift d, with d⁺ = d + gain (y − ŷ)."""


class Sampled(NamedTuple):
    """Models in discrete time. Each array has one more axis, for the models."""

    moves: Floats
    """x⁺ = [Φ, Γ₀, Γ₁, Γf] [x; u(k − lag); u(k − lag − 1); 1] + Γ g + K (y − ŷ)."""
    gamma: Floats
    measures: Floats
    """ŷ = [C, y₀] [x; 1]."""
    k: Floats
    starts: Floats
    lags: Ints
    shares: Floats
    """Of a step, by which the dead time exceeds the lag."""
    sides: Floats
    """For each split, the row that makes (φ − threshold) / width of [x; u; 1]."""
    changes: Floats


class _Room(NamedTuple):
    """Vectors to work in, with a column for each model. The first three end in a 1."""

    known: Floats
    state: Floats
    point: Floats
    ahead: Floats
    kept: Floats
    unwanted: Floats
    drift: Floats
    errors: Floats
    reach: Floats
    sides: Floats
    change: Floats
    g: Floats


def stepped(
    batch: Sampled, children: Ints, bounds: Floats, runs: Runs, keeps_states: bool
) -> tuple[Floats, Floats]:
    """ŷ, shape (rows, p, models), and the first model's x. Here the models' axis comes first."""
    (count, n, p), (rows, m), splits = batch.k.shape, runs.u.shape, len(children)
    lanes = np.arange(count + (-count % _LANES) * (count > 2)) % count
    sizes = (n + 2 * m + 1, n + 1, n + m + 1, n, n, p, p, p, splits + 1, splits, n, n)
    room = _Room._make(np.ones((size, len(lanes))) for size in sizes)
    outputs, states = np.empty((rows, p, len(lanes))), np.empty((rows * keeps_states, n))
    batch = Sampled._make(np.moveaxis(field[lanes], 0, -1).copy() for field in batch)
    _step(batch, children, bounds, runs, room, outputs, states)
    return outputs[..., :count], states


@entry_point
def _step(
    batch: Sampled,
    children: Ints,
    bounds: Floats,
    runs: Runs,
    room: _Room,
    outputs: Floats,
    states: Floats,
) -> None:
    """Each piece is run blind for its outputs, and then again with y for the next one's state.

    With no horizon, a run is one piece, and only the second pass is made.
    """
    n = len(room.ahead)
    for run in range(len(runs.edges) - 1):
        first, last = runs.edges[run], runs.edges[run + 1]
        _copy(batch.starts[run], room.known, n)
        room.drift[:] = 0.0
        for begin in range(first, last, runs.horizon or last):
            _copy(room.known, room.kept, n)
            for is_blind in (True, False):
                _copy(room.kept, room.known, n)
                end = min(begin + (runs.horizon or last * (not is_blind)), last)
                for row in range(begin, end):
                    predicted = outputs[row] if is_blind or not runs.horizon else room.unwanted
                    _measure(batch, bounds, room, predicted)
                    _add_drift(runs.drift, runs.y[row], room.drift, predicted)
                    for s in range(n if len(states) else 0):
                        states[row, s] = room.known[s, 0]
                    _advance(batch, children, runs.u[first : row + 1], runs.steps, room)
                    _correct(batch, runs.y[row], predicted, is_blind, room)


@kernel
def _advance(batch: Sampled, children: Ints, u: Floats, steps: int, room: _Room) -> None:
    """Write x⁺. The linear part is moved exactly, and g by Heun's rule. u(0) also acted before."""
    (n, count), (rows, m) = room.ahead.shape, u.shape
    for step in range(steps):
        if step:
            _copy(room.ahead, room.known, n)
        newer = older = lag = -1
        for i in range(count):
            if batch.lags[i] != lag:
                lag = batch.lags[i]
                felt = (rows - 1) * steps + step - lag
                newer, older = max(felt, 0) // steps, max(felt - 1, 0) // steps
            for t in range(m):
                room.known[n + t, i], room.known[n + m + t, i] = u[newer, t], u[older, t]
        _multiply(batch.moves, room.known, room.ahead)
        if len(children):
            _bend(batch, children, room)


@kernel
def _measure(batch: Sampled, bounds: Floats, room: _Room, outputs: Floats) -> None:
    _copy(room.known, room.state, len(room.ahead))
    _multiply(batch.measures, room.state, outputs)
    for j in range(len(outputs)):
        least, greatest = bounds[0, j], bounds[1, j]
        for i in range(outputs.shape[1]):
            outputs[j, i] = min(max(outputs[j, i], least), greatest)


@kernel
def _add_drift(gains: Floats, y: Floats, drift: Floats, outputs: Floats) -> None:
    for j in range(len(gains)):
        for i in range(outputs.shape[1]):
            outputs[j, i] += drift[j, i]
            error = y[j] - outputs[j, i] if y[j] == y[j] else 0.0
            drift[j, i] += gains[j] * error


@kernel
def _correct(batch: Sampled, y: Floats, outputs: Floats, is_blind: bool, room: _Room) -> None:
    """x becomes x⁺ + K (y − ŷ), for the outputs that were measured."""
    for j in range(len(outputs)):
        measured = np.nan if is_blind else y[j]
        for i in range(outputs.shape[1]):
            room.errors[j, i] = measured - outputs[j, i] if measured == measured else 0.0
    _add_product(batch.k, room.errors, room.ahead, 1.0)
    for s in range(len(room.ahead)):
        for i in range(outputs.shape[1]):
            value = room.ahead[s, i]
            room.known[s, i] = max(value, -_VAST) if value < _VAST else _VAST


@kernel
def _bend(batch: Sampled, children: Ints, room: _Room) -> None:
    """Add Γ times the mean of g at the step's two ends. The input is its mean over the step."""
    (n, count), known, point = room.ahead.shape, room.known, room.point
    m = len(point) - n - 1
    _copy(known, point, n)
    for t in range(n, n + m):
        for i in range(count):
            point[t, i] = known[t, i] + batch.shares[i] * (known[t + m, i] - known[t, i])
    for end in range(2):
        _leaves(batch, children, room)
        if not end:
            _copy(room.ahead, point, n)
            _add_product(batch.gamma, room.g, point, 1.0)
        _add_product(batch.gamma, room.g, room.ahead, 0.5)


@kernel
def _leaves(batch: Sampled, children: Ints, room: _Room) -> None:
    """Write g at the point [x; u; 1]."""
    (n, count), reach, sides = room.g.shape, room.reach, room.sides
    _multiply(batch.sides, room.point, sides)
    for split in range(len(children)):
        for i in range(count):
            sides[split, i] = tanh(sides[split, i])
        for side in range(2):
            child, sign = children[split, side], 2 * side - 1
            for i in range(count if child >= 0 else 0):
                reach[child, i] = reach[split, i] * (1 + sign * sides[split, i]) / 2
        _multiply(batch.changes[split], room.point, room.change)
        for s in range(n):
            for i in range(count):
                before = room.g[s, i] if split else 0.0
                room.g[s, i] = before + reach[split, i] * sides[split, i] * room.change[s, i]


@kernel
def tanh(x: float) -> float:
    """To 10⁻¹³, by Padé's fraction for e^(x/32) and six squarings.

    Unlike the C library's, it can take several numbers at a time.
    """
    z = min(max(x, -20.0), 20.0) / 32
    even, odd = 1680 + z * z * (180 + z * z), z * (840 + 20 * z * z)
    up, down = (even + odd) / 1680, (even - odd) / 1680
    for _ in range(6):
        up, down = up * up, down * down
    return (up - down) / (up + down)


@kernel
def _multiply(matrix: Floats, vector: Floats, result: Floats) -> None:
    """The matrix's last column meets the 1 at the vector's end."""
    last = matrix.shape[1] - 1
    for s in range(matrix.shape[0]):
        for i in range(matrix.shape[2]):
            result[s, i] = matrix[s, last, i] + matrix[s, 0, i] * vector[0, i]
        for t in range(1, last):
            for i in range(matrix.shape[2]):
                result[s, i] += matrix[s, t, i] * vector[t, i]


@kernel
def _add_product(matrix: Floats, vector: Floats, result: Floats, factor: float) -> None:
    for s in range(matrix.shape[0]):
        for t in range(matrix.shape[1]):
            for i in range(matrix.shape[2]):
                result[s, i] += factor * matrix[s, t, i] * vector[t, i]


@kernel
def _copy(vector: Floats, result: Floats, rows: int) -> None:
    for s in range(rows):
        for i in range(vector.shape[1]):
            result[s, i] = vector[s, i]
