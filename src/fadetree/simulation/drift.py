"""How much later a link's packets may become, going by how its delay moves within the log."""

from collections.abc import Sequence

import numpy as np

from fadetree.simulation.link_log import Logged

_WINDOWS, _LEAST_RISE, _SPREAD_FACTOR = 20, 0.1, 2
_SPELL, _ENDING = 100, 25  # packets


def likely_drift(log: Sequence[Logged]) -> float:
    """Estimate the drift in periods, as the largest of three. A level is a stretch's median delay.

    - A tenth of the usual delay.
    - Twice as far as the levels of 20 equal windows lie apart.
    - The rise to the highest level that lasts 100 packets, or with which a sequence ends. Such a
      spell may be too short to make a loop fail, but the next one may last.
    """
    if not (delays := [part.delays for part in log if part.delays is not None and part.steps]):
        return 0.0
    every = np.concatenate(delays)
    usual = np.median(every)
    levels = [np.median(window) for window in np.array_split(every, min(_WINDOWS, len(every)))]
    highest = max(
        (np.median(series[-_ENDING:]) for series in delays if len(series) >= _SPELL), default=usual
    )
    if len(every) >= _SPELL:
        spells = np.lib.stride_tricks.sliding_window_view(every, _SPELL)[:: _SPELL // 2]
        highest = max(highest, np.median(spells, axis=1).max())
    return float(max(_LEAST_RISE * usual, _SPREAD_FACTOR * np.ptp(levels), highest - usual))
