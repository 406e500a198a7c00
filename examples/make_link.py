"""Prints link.csv: a simulated cart that shuttles to and fro, with a packet every 10 ms."""

import numpy as np

import fadetree

STEPS, PERIOD_S = 6000, 0.01

link = fadetree.Link(offset_m=4, shadowing_time_s=1.0, power_error_time_s=0.012)
time_s = PERIOD_S * np.arange(STEPS)
position_m = 3 - 2 * np.cos(2 * np.pi * time_s / 8)
fading = link.draw(STEPS, PERIOD_S, np.random.default_rng(0))
sinr_db = link.sinr_db(fading.level_db, position_m)

print("time_s,position_m,sinr_db,delivered")
for row in zip(time_s, position_m, sinr_db, fading.luck < link.curve(sinr_db), strict=True):
    print("{:.2f},{:.2f},{:.1f},{:d}".format(*row))
