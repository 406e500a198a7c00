"""Prints cellular.csv: ten made-up minutes of a cellular link, with an outage at each handover."""

import numpy as np

PACKETS, PERIOD_S, CELL, SILENT = 12_000, 0.05, 400, 13  # the last two in packets

delays_ms = np.random.default_rng(0).triangular(25, 30, 48, PACKETS)
print("time_s,delay_ms")
for packet, delay_ms in enumerate(delays_ms):
    is_lost = (packet + CELL // 2) % CELL < SILENT
    print(f"{packet * PERIOD_S:.2f}," + ("" if is_lost else f"{delay_ms:.0f}"))
