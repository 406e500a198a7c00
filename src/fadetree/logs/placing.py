"""From a link's rows to sequences of packets: by a counter, by the clock, or row by row."""

from collections import Counter
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fadetree.logs import clock
from fadetree.logs.counters import PAUSE
from fadetree.logs.settings import LogSettings
from fadetree.support.arrays import Flags, Floats, Ints
from fadetree.support.errors import InputError
from fadetree.support.words import counted, rounded

MAX_UNKNOWN_ROWS, MAX_MISSING_PACKETS = 20, 1000


class Sequence(NamedTuple):
    """Which rows a sequence has, and where. A place that no row takes is a lost packet."""

    rows: Ints
    places: Ints
    length: int
    period: float | None = None
    """In the unit of the times."""


class RowByRow:
    """Each row is a packet. A pause, or a long stretch of unknown outcomes, ends a sequence."""

    def __init__(self, settings: LogSettings) -> None:
        self._settings, self._tally = settings, Counter[str]()

    def sequences(self, rows: Ints, known: Flags, times: Floats | None) -> Iterator[Sequence]:
        """`known` and `times` are those of all rows of the file."""
        period, runs = None, [rows]
        if times is not None and len(rows) > 1:
            period, pauses = self._period_and_pauses(np.diff(times[rows]))
            runs = np.split(rows, pauses + 1)
        for run in runs:
            parts = [*_between_gaps(known[run], self._settings.max_gap or MAX_UNKNOWN_ROWS)]
            self._tally["unknown"] += len(parts[1:])
            for part in parts:
                yield Sequence(run[part], np.arange(len(run[part])), len(run[part]), period)

    def notes(self) -> Iterator[str]:
        """What was guessed."""
        if count := self._tally["unknown"]:
            yield (
                f"Long stretches without values, each ending a sequence: {count:,}. See --max-gap."
            )
        if count := self._tally["pauses"]:
            yield f"Pauses in time, each ending a sequence and adding no loss: {count:,}."
        if count := self._tally["missing"]:
            flagged = self._settings.has_outcome_column
            remedy = "give --sequence, if it has a counter" if flagged else "add --blank lost"
            yield (
                f"By the times, {counted(count, 'packet')} have no row, and are not counted. If "
                f"the log leaves out lost packets, {remedy}."
            )

    def _period_and_pauses(self, spacings: Floats) -> tuple[float | None, Ints]:
        grid, pace = clock.grid(spacings), clock.pace(spacings, np.ones(len(spacings)))
        if grid is None or pace is None:
            return None, np.zeros(0, int)
        period = grid.period if grid.is_safe else pace.period
        longest = (self._settings.max_gap or PAUSE) + 1.5
        paused = spacings > longest * max(period, float(np.median(spacings[spacings > 0])))
        self._tally["pauses"] += int(paused.sum())
        if grid.is_safe:
            self._tally["missing"] += int((grid.steps[~paused] - 1).clip(min=0).sum())
        return period, np.flatnonzero(paused)


class ByClock:
    """The sender is periodic, and a slot with no row is a lost packet."""

    def __init__(self, where: str, settings: LogSettings) -> None:
        self._where, self._tally = where, Counter[str]()
        self._max_gap, self._longest = settings.max_gap or MAX_MISSING_PACKETS, 0

    def sequences(self, rows: Ints, times: Floats) -> Iterator[Sequence]:
        """`times` are those of all rows of the file."""
        spacings = np.diff(times[rows])
        if len(rows) == 1:
            yield Sequence(rows, np.zeros(1, int), 1)
            return
        grid = clock.grid(spacings)
        if grid is None or not grid.is_safe:
            raise InputError(self._unsafe(grid))
        long = grid.steps > self._max_gap + 1
        self._tally.update(
            lost=int((grid.steps[~long] - 1).clip(min=0).sum()),
            pauses=int(long.sum()),
            paused=int((grid.steps[long] - 1).sum()),
            repeats=int(np.sum(grid.steps == 0)),
            doubtful=grid.doubtful,
            coarse=grid.jitter < 1e-3
            and bool(np.isclose(np.log10(grid.period), np.rint(np.log10(grid.period)))),
        )
        self._longest = max(self._longest, grid.steps[~long].max(initial=1) - 1)
        slots = np.append(0, np.cumsum(grid.steps))
        for run in np.split(np.arange(len(rows)), np.flatnonzero(long) + 1):
            places = slots[run] - slots[run[0]]
            yield Sequence(rows[run], places, int(places[-1]) + 1, grid.period)

    def notes(self) -> Iterator[str]:
        """What was guessed."""
        tally = self._tally
        yield (
            "Took the sender for periodic: gaps in time add "
            f"{counted(tally['lost'], 'loss')}, up to "
            f"{self._longest:,} in a row. If a long gap was a pause, give a --max-gap below it."
        )
        if tally["pauses"]:
            yield (
                f"Took {counted(tally['pauses'], 'gap')} of over {self._max_gap:,} periods "
                "for pauses. "
                f"As outages they would add {counted(tally['paused'], 'loss')}: raise --max-gap."
            )
        if tally["repeats"]:
            yield (
                f"Skipped {counted(tally['repeats'], 'duplicate')}: rows in the same slot as "
                "another."
            )
        if tally["doubtful"]:
            yield (
                f"Jitter leaves {counted(tally['doubtful'], 'gap')} in doubt by one. --sequence "
                "settles it."
            )
        if tally["coarse"] and tally["lost"]:
            yield "The clock ticks no finer than the period, so check that this is the true period."

    def _unsafe(self, grid: clock.Grid | None) -> str:
        cause = "many rows have the same time, so the clock is too coarse, or --group is needed"
        if grid is not None and grid.doubtful:
            cause = (
                f"its jitter is {rounded(grid.jitter)} of a period or more, so "
                f"{counted(grid.doubtful, 'gap')} could hide a loss or be a late packet"
            )
        return f"{self._where}: the times alone cannot tell the losses: {cause}. Give --sequence."


def _between_gaps(known: Flags, max_gap: int) -> Iterator[slice]:
    """Stretches that begin on a known row, and end once `max_gap` unknown rows have passed."""
    rows = np.flatnonzero(known)
    breaks = np.flatnonzero(np.diff(rows) > max_gap + 1) + 1
    for first, end in pairwise([0, *breaks, len(rows)] if len(rows) else []):
        yield slice(rows[first], rows[end - 1] + 1 + max_gap)
