"""Prints cellar.csv: four made-up hours of a packet a second, with a few minutes of silence."""

import numpy as np

PACKETS = 14_400
OUTAGES = {1900: 40, 5200: 210, 8700: 75, 12_300: 150}  # the first packet of each, and its length

arrives = np.random.default_rng(0).random(PACKETS) > 0.02
for first, length in OUTAGES.items():
    arrives[first : first + length] = False
print("ok", *arrives.astype(int), sep="\n")
