"""From the sequence numbers of the packets that arrived to each packet's place in time."""

import numpy as np

from fadetree.support.arrays import Ints
from fadetree.support.compiled import entry_point, kernel

NEXT, WRAPPED, RESTARTED, JUMPED, REPAIRED, DUPLICATE, LATE, CORRUPT = range(8)
_LOOK_AHEAD = 8  # rows that may show a number to be a stray
_REORDERING = 64  # a stray this close behind is a late or repeated packet
_BEHIND = -1


def place_packets(numbers: Ints, max_gap: int) -> tuple[Ints, Ints]:
    """For each row, its place in its sequence (−1 if it is dropped) and what kind of row it is.

    Place 0 begins a sequence. A place that no row takes is a lost packet.
    """
    places, kinds = np.full(len(numbers), -1), np.full(len(numbers), NEXT, np.int8)
    _place(numbers, max_gap, places, kinds)
    return places, kinds


@kernel
def _advance(last: int, number: int, usual: int) -> int:
    """How far the counter went on. A fall is a wrap only if that means a usual gap."""
    if number >= last:
        return number - last
    modulus = 8
    while modulus <= last:
        modulus *= 2
    step = number + modulus - last
    return step if number >= 0 and step <= min(usual, modulus // 2) else _BEHIND


@kernel
def _resuming(numbers: Ints, row: int, last: int, below: int, usual: int) -> tuple[int, int]:
    """How many of the next rows go on from `last` by less than `below`, and the first's step."""
    count = first = 0
    for later in range(row + 1, min(row + 1 + _LOOK_AHEAD, len(numbers))):
        step = _advance(last, numbers[later], usual)
        if 0 < step < below:
            first = first if count else step
            count += 1
    return count, first


@entry_point
def _place(numbers: Ints, max_gap: int, places: Ints, kinds: Ints) -> None:
    last, place, longest = numbers[0], 0, 1
    places[0] = 0
    for row in range(1, len(numbers)):
        number, usual = numbers[row], 2 * longest + 8
        step = _advance(last, number, usual)
        if step == 0:
            kinds[row] = DUPLICATE
            continue
        if step != 1:
            below = max_gap + 2 if step == _BEHIND else min(step, max_gap + 2)
            resuming, first = _resuming(numbers, row, last, below, usual)
            surprising = step == _BEHIND or step > usual
            swapped = resuming == 1 and 0 < step <= 3
            if (resuming and not swapped) or (surprising and row == len(numbers) - 1):
                if 0 < last - number <= _REORDERING:
                    kinds[row] = LATE
                elif first > 1:  # the packet did arrive, and there is room for it
                    last, place = last + 1, place + 1
                    places[row], kinds[row] = place, REPAIRED
                else:
                    kinds[row] = CORRUPT
                continue
            # A first number has nothing before it to vouch for it.
            if step == _BEHIND or step > max_gap + 1 or (surprising and place == 0):
                last, place = number, 0
                places[row], kinds[row] = place, RESTARTED if step == _BEHIND else JUMPED
                continue
        kinds[row] = WRAPPED if number < last else NEXT
        last, place, longest = number, place + step, max(longest, step)
        places[row] = place
