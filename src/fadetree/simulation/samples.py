"""Parts of a long log that stand for the whole, where it is replayed many times over."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from fadetree.jump.model.losses import losses_in_a_row
from fadetree.simulation.link_log import Logged
from fadetree.support.arrays import Floats

_WINDOWS, _FEWEST_GROUPS = 9, 4
_LEAD = 4  # a window begins this share of its length early, so that no outage is only seen in part


def sample(log: Sequence[Logged], most: int, steps: Sequence[int] = ()) -> list[Logged]:
    """Windows with about `most` packets in all, each weighted by the packets that it stands for.

    A link's conditions shift, so the worst may come anywhere. The window with the oldest input is
    taken, and any that holds one of `steps`, which are counted through all the sequences. The
    others are ranked by their mean squared age and put into groups that grow toward the calm end.
    Each group's middle window stands for it.
    """
    if sum(part.steps for part in log) <= most:
        return [part for part in log if part.steps]
    windows, wanted = _windows(log, most // _WINDOWS, steps)
    ages, sizes = [*map(_ages, windows)], np.array([window.steps for window in windows])
    wanted.add(int(np.argmax([series.max() for series in ages])))
    ranked = [
        i
        for i in np.argsort([-np.mean(series**2) for series in ages], kind="stable")
        if i not in wanted
    ]
    count = max(round(most / sizes.mean()) - len(wanted), _FEWEST_GROUPS)
    edges = np.unique(np.rint(np.geomspace(1, len(ranked) + 1, count + 1)).astype(int)) - 1
    parts = [windows[i] for i in sorted(wanted)]
    for group in (ranked[first:end] for first, end in pairwise(edges)):
        middle = group[(len(group) - 1) // 2]
        parts.append(windows[middle]._replace(weight=sizes[group].sum() / sizes[middle]))
    return parts


def _windows(
    log: Sequence[Logged], length: int, steps: Sequence[int]
) -> tuple[list[Logged], set[int]]:
    """Cut the log into windows, and tell the numbers of those that hold one of `steps`."""
    windows, wanted, offset = list[Logged](), set[int](), 0
    for part in log:
        for first in range(0, part.steps, length):
            end = min(first + length, part.steps)
            if any(first <= step - offset < end for step in steps):
                wanted.add(len(windows))
            windows.append(part.rows(slice(max(first - length // _LEAD, 0), end)))
        offset += part.steps
    return windows, wanted


def mean_over(parts: Sequence[Logged], costs: Sequence[Floats]) -> float:
    """The whole log's mean cost of a step, from the costs along a sample of it."""
    total = sum(part.weight * series.sum() for part, series in zip(parts, costs, strict=True))
    return float(total / sum(part.weight * part.steps for part in parts))


def _ages(part: Logged) -> Floats:
    """Roughly how old the input is at each packet, in periods."""
    return losses_in_a_row(part.packets.delivery) + (0.0 if part.delays is None else part.delays)
