"""Prints a log with the faults that the Stuttgart cart-pole met: `make_faults.py N > faults.csv`.

A fault lasts 10 packets, and one begins every 67. Within it, N are lost before each that arrives.
"""

import sys

PACKETS, EVERY, LENGTH = 12_060, 67, 10

lost_in_a_row = int(sys.argv[1])
print("ok")
for packet in range(PACKETS):
    place = packet % EVERY
    print(int(place >= LENGTH or place % (lost_in_a_row + 1) == lost_in_a_row))
