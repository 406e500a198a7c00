"""Prints hall.csv: fifteen simulated minutes of a fixed link, with a packet every 30 ms."""

import numpy as np

import fadetree

STEPS, PERIOD_S = 30_000, 0.03

link = fadetree.Link(offset_m=7.5, shadowing_time_s=0.5, power_error_time_s=0.02)
fading = link.draw(STEPS, PERIOD_S, np.random.default_rng(0))

print("sinr_db")
for sinr_db in link.sinr_db(fading.level_db, 0.0):
    print(f"{sinr_db:.1f}")
