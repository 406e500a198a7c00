"""Prints step_test.csv: a made-up step test of a small nozzle heater.

It has a gain of 1.5 °C for each % of power, lags of 4 s and 1 s, and 0.3 s of dead time. After 3 s
at rest, its power steps from 20% to 60%. The sensor's noise has a standard deviation of 0.1 °C.
"""

import numpy as np

ROWS, PERIOD_S, STEP_S, DEAD_TIME_S = 600, 0.05, 3, 0.3

times = np.arange(ROWS) * PERIOD_S
since = (times - STEP_S - DEAD_TIME_S).clip(min=0)
response = 1 - (4 * np.exp(-since / 4) - np.exp(-since)) / 3
temperatures = 50 + 1.5 * 40 * response + np.random.default_rng(0).normal(0, 0.1, ROWS)

print("time_s,power,temperature")
for time_s, temperature in zip(times, temperatures, strict=True):
    print(f"{time_s:.2f},{60 if time_s >= STEP_S else 20},{temperature:.2f}")
