"""Noisy closed-loop runs of the published loops. They are simulated without fadetree."""

import sys
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from fadetree.support.arrays import Floats

sys.path.insert(0, str(Path(__file__).parents[1]))
published = import_module("tests.published.test_published")
TICKS = import_module("tests.published.simulation").TICKS

NAMES: list[str] = list(published.FILES)
ROWS = 2500
STEP_ROWS = (3, 200)  # how long a step lasts, evenly on a logarithmic scale. It goes up to ±1
INPUT_NOISE = 0.03  # standard deviations: on the input,
SENSOR_NOISE = 0.01  # and as a share of each output's spread


class Recording(NamedTuple):
    """What a logger would see, so the inputs lack the noise that was added to them."""

    outputs: Floats
    inputs: Floats
    sensor_noise: Floats
    """The standard deviation on each output."""


def recorded(
    name: str, rows: int = ROWS, seed: int = 0, input_noise: float = INPUT_NOISE
) -> Recording:
    """Under the loop's own controller on a perfect link, with steps added to its commands."""
    loop, rng = published.model(name), np.random.default_rng(seed)
    steps = np.column_stack([_steps(rows, rng) for _ in range(loop.inputs)])
    pushes = rng.normal(0, input_noise, steps.shape)
    quiet = _closed_loop(loop, steps, pushes, np.zeros((rows, len(loop.C))))[0]
    noise = SENSOR_NOISE * quiet.std(axis=0)
    return Recording(*_closed_loop(loop, steps, pushes, rng.normal(0, noise, quiet.shape)), noise)


def _steps(rows: int, rng: np.random.Generator) -> Floats:
    shortest, longest = np.log(STEP_ROWS)
    lengths = np.exp(rng.uniform(shortest, longest, rows // STEP_ROWS[0] + 1)).astype(int)
    return np.repeat(rng.uniform(-1, 1, len(lengths)), lengths)[:rows]


def _closed_loop(loop: Any, steps: Floats, pushes: Floats, noise: Floats) -> tuple[Floats, Floats]:
    n, m, periods = loop.states, loop.inputs, loop.delay_s / loop.period_s
    lag, ticks = divmod(periods * TICKS, TICKS)
    lag, ticks = (np.ceil(periods - 1e-9), 0) if loop.discrete else (lag, ticks)
    before = loop.flow(ticks)[:n] if ticks else np.eye(n, n + m)
    after = loop.flow(TICKS - ticks)[:n]
    x, memory = np.zeros(n), np.zeros(len(loop.controller) - m)
    y, u = np.zeros_like(noise), np.zeros((int(lag) + 1 + len(steps), m))
    commands = u[int(lag) + 1 :]
    for k in range(len(steps)):
        y[k] = loop.C @ x + noise[k]
        memory, command = np.split(loop.controller @ np.append(memory, -y[k]), [len(memory)])
        commands[k] = command + steps[k]
        x = before @ np.append(x, u[k] + pushes[k])
        x = after @ np.append(x, u[k + 1] + pushes[k])
    return y, commands
