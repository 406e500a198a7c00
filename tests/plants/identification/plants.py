"""Made-up plants with known answers, simulated by SciPy or by hand. A row is one second."""

import numpy as np
from scipy import signal


def steps(rows, seed=0, shortest=3, longest=30):
    rng = np.random.default_rng(seed)
    return np.repeat(rng.uniform(-1, 1, rows), rng.integers(shortest, longest, rows))[:rows]


def noise(size, shape, seed=0):
    return np.random.default_rng(seed + 100).normal(0, size, shape)


def lag(u, gain=2.0, time_constant=8.0):
    """From rest at 0."""
    pole = np.exp(-1 / time_constant)
    return signal.lfilter([0, gain * (1 - pole)], [1, -pole], u)


def lag_run(rows=400, seed=0):
    """The gain is 2 and the time constant 8, around the output 50 at the input 10."""
    u = steps(rows, seed)
    return 50 + lag(u) + noise(0.01, rows, seed), 10 + u


def closed_loop(pole, gain, added, sensor_noise=0.02):
    """dx/dt = pole·x + 0.1·u, under u = −gain·y + added."""
    (a,), (b,), *_ = signal.cont2discrete(signal.tf2ss([1], [1, -pole]), 1)
    x, y, u = 0.0, noise(sensor_noise, len(added)), np.array(added, float)
    for k in range(len(u)):
        y[k] += x
        u[k] -= gain * y[k]
        x = a[0] * x + 0.1 * b[0] * u[k]
    return y, u


def tank_run(rows=700, seed=0):
    """dh/dt = (u − √h) / 4, which rests at h = u²."""
    u, levels, level = 1.1 + steps(rows, seed, 8, 40), [], 1.0
    for inflow in u:
        levels.append(level)
        for _ in range(10):
            level += (inflow - np.sqrt(level)) / 40
    return levels + noise(0.01, rows, seed), u


def rms(simulated, measured):
    return np.sqrt(np.mean((np.ravel(simulated) - np.ravel(measured)) ** 2))


def write_run(path, times, y, u):
    rows = np.column_stack([times, u, y])
    np.savetxt(path, rows, "%.8g", ",", header="time_s,valve,level", comments="")
