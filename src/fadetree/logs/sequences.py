"""From the rows of one log file to its unbroken sequences of packets."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from fadetree.logs import cells, counters
from fadetree.logs.plausibility import likely_sentinels
from fadetree.logs.settings import LogSettings
from fadetree.logs.table import Table, read_table
from fadetree.logs.text import MAX_ROWS
from fadetree.markov.trace import Trace
from fadetree.support.arrays import Flags, Floats, Ints
from fadetree.support.errors import InputError
from fadetree.support.words import counted

_MAX_UNKNOWN_ROWS, _MAX_COUNTER_GAP = 20, 1000
_COUNTER_NOTES = {
    counters.WRAPPED: "wraps",
    counters.RESTARTED: "restarts, each a new sequence",
    counters.JUMPED: "long jumps, each a new sequence",
    counters.REPAIRED: "corrupt numbers, taken for the next packet",
    counters.CORRUPT: "corrupt numbers, skipped",
    counters.DUPLICATE: "duplicates, skipped",
    counters.LATE: "late or repeated packets, skipped",
}


@dataclass
class LogFile:
    """The sequences of one file, and where each of its rows went."""

    path: Path
    settings: LogSettings
    traces: list[Trace] = field(default_factory=list)
    origins: list[tuple[Ints, Ints | slice]] = field(default_factory=list)
    """For each trace, its rows of the file and their places in it."""

    def __post_init__(self) -> None:
        table = read_table(self.path, self.settings)
        roles = [role for role, _ in self.settings.columns]
        self.rows, self.group_names = table.values.shape[1], list(table.groups)
        self.group = table.values[-1].astype(int) if "group" in roles else None
        self.dropped = np.zeros(self.rows, bool)
        self._values, self._kinds = table.values, Counter[int]()
        self._gaps = self._packets = 0
        self._notes = [*table.notes, *self._blank_sentinels(), *self._ignore_lost_readings()]
        for rows in self._links():
            if self.settings.sequence is None:
                self._add_rows(rows)
            else:
                self._add_counted(rows)
        self.report = list(self._report(table))
        del self._values

    def _measured(self) -> Iterator[tuple[str, Floats]]:
        return zip([self.settings.signal, *self.settings.context], self._values, strict=False)

    def _outcome(self) -> Floats:
        return self._values[1 + len(self.settings.context)]

    def _blank_sentinels(self) -> Iterator[str]:
        sentinels = [cells.number(word) for word in self.settings.missing]
        for name, column in self._measured():
            column[np.isin(column, sentinels)] = np.nan
            if blank := np.count_nonzero(np.isnan(column)):
                yield f"No value for '{name}' on {counted(blank, 'row')}."

    def _ignore_lost_readings(self) -> Iterator[str]:
        signal = self._values[0]
        if self.settings.delivered is not None:
            lost = (self._outcome() == 0) & ~np.isnan(signal)
            signal[lost] = np.nan
            if lost.any():
                yield f"Ignored {counted(lost.sum(), 'reading')} of lost packets."
        if odd := likely_sentinels(signal[~np.isnan(signal)]):
            options = " ".join(f"--missing={value:.12g}" for value in odd)
            count = counted(np.isin(signal, odd).sum(), "reading")
            yield f"Far from the rest, like a sentinel: {count}. If they are one, add {options}"

    def _links(self) -> list[Ints]:
        if self.group is None:
            return [np.arange(self.rows)]
        order = np.argsort(self.group, kind="stable")
        return np.split(order, np.flatnonzero(np.diff(self.group[order])) + 1)

    def _add_rows(self, rows: Ints) -> None:
        flagged = self.settings.delivered is not None
        known = ~np.isnan((self._outcome() if flagged else self._values[0])[rows])
        parts = list(_between_gaps(known, self.settings.max_gap or _MAX_UNKNOWN_ROWS))
        self._gaps += len(parts[1:])
        for part in parts:
            values = self._values[:, rows[part]]
            outcome = values[1 + len(self.settings.context)] if flagged else None
            self._add(values, outcome, rows[part], slice(None))

    def _add_counted(self, rows: Ints) -> None:
        numbers = self._outcome()[rows].astype(np.int64)
        places, kinds = counters.place_packets(numbers, self.settings.max_gap or _MAX_COUNTER_GAP)
        self._kinds.update(dict(enumerate(np.bincount(kinds).tolist())))
        self.dropped[rows[places < 0]] = True
        for kept, at in _between_restarts(places):
            self._packets += at[-1] + 1
            if self._packets > MAX_ROWS:
                raise InputError(
                    f"{self.path}: the gaps in column '{self.settings.sequence}' make over "
                    f"{MAX_ROWS:,} packets. It should count each packet that was sent."
                )
            values = np.full((len(self._values), at[-1] + 1), np.nan)
            values[:, at] = self._values[:, rows[kept]]
            self._add(values, ~np.isnan(values[1 + len(self.settings.context)]), rows[kept], at)
        if len(rows) > 50 and not np.any(np.diff(numbers) == 1):
            self._notes.append("The sequence number never rises by 1. Does it count packets?")

    def _add(self, values: Floats, delivered: Any, rows: Ints, places: Ints | slice) -> None:
        names = [label(column) for column in self.settings.context]
        self.traces.append(Trace(values[0], values[1 : 1 + len(names)].T, delivered, names))
        self.origins.append((rows, places))

    def _report(self, table: Table) -> Iterator[str]:
        groups = f" of {counted(len(self.group_names), 'group')}" * (self.group is not None)
        sequences = counted(len(self.traces), "sequence")
        yield f"{self.path}: {counted(self.rows, 'row')}{groups}, {sequences}."
        if skipped := [f"{count:,} {why}" for why, count in table.skipped.items() if count]:
            yield f"  Skipped lines: {', '.join(skipped)}."
        if self._gaps:
            yield f"  Long stretches without values, each ending a sequence: {self._gaps:,}."
        for kind, what in _COUNTER_NOTES.items():
            if self._kinds[kind]:
                yield f"  Counter {what}: {self._kinds[kind]:,}."
        yield from (f"  {note}" for note in dict.fromkeys(self._notes))


def label(column: str) -> str:
    """What to call a column that is given by its name or its number."""
    return f"column {column}" if column.isdecimal() else column


def _between_gaps(known: Flags, max_gap: int) -> Iterator[slice]:
    """Stretches that begin on a known row, and end once `max_gap` unknown rows have passed."""
    rows = np.flatnonzero(known)
    breaks = np.flatnonzero(np.diff(rows) > max_gap + 1) + 1
    for first, end in pairwise([0, *breaks, len(rows)] if len(rows) else []):
        yield slice(rows[first], rows[end - 1] + 1 + max_gap)


def _between_restarts(places: Ints) -> Iterator[tuple[Ints, Ints]]:
    """For each sequence, the rows that it keeps and their places in it."""
    kept = np.flatnonzero(places >= 0)
    for rows in np.split(kept, np.flatnonzero(places[kept] == 0)[1:]):
        yield rows, places[rows]
