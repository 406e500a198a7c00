"""Sequences from the sender's own log, in which the receiver's rows are found by their number."""

import numpy as np

from fadetree.logs.columns import suggestions
from fadetree.logs.columns.conditions import Condition
from fadetree.logs.columns.table import Table, read_table
from fadetree.logs.formats.detection import open_sheet
from fadetree.logs.formats.sheet import Sheet
from fadetree.logs.formats.source import Source
from fadetree.logs.packets.by_row import RowByRow
from fadetree.logs.packets.order import unwrap_clocks
from fadetree.logs.packets.pace import overtaken
from fadetree.logs.packets.sequence import Sequence
from fadetree.logs.packets.silences import Silences
from fadetree.logs.settings import LogSettings
from fadetree.support.arrays import Floats, Ints
from fadetree.support.errors import InputError
from fadetree.support.words import counted

_MOST_STRANGERS = 0.2  # of the receiver's rows
_NOT_SENT = -1


def first_look(source: Source, settings: LogSettings) -> Sheet:
    """Either log, opened for the one column that both must have, to see which others it has."""
    return open_sheet(
        source, LogSettings(**settings.model_dump(include={"sequence", "separator", "sheet"}))
    )


class Sender:
    """Its log has the counter, and may have --sent, --time, --group and the columns of --where."""

    def __init__(self, settings: LogSettings) -> None:
        assert settings.sender is not None and settings.sequence is not None
        source = Source(settings.sender)
        sheet = first_look(source, settings.model_copy(update={"sheet": None}))
        self.settings = LogSettings(
            sequence=_counter(sheet, settings.sequence),
            time=settings.time if settings.time and sheet.has(settings.time) else None,
            group=settings.groups if all(map(sheet.has, settings.groups)) else None,
            where=tuple(c for c in settings.where if sheet.has(Condition.parse(c).column)),
            **settings.model_dump(include={"sent", "time_unit", "accept", "separator"}),
        )
        self._sheet = sheet = open_sheet(source, self.settings)
        if self.settings.sequence != settings.sequence:
            sheet.notes.append(f"Took '{self.settings.sequence}' for its counter.")
        self.table = read_table(sheet, self.settings)
        unwrap_clocks(sheet, self.settings, self.table)
        if sheet.omits_zero:
            np.nan_to_num(self.table.columns["sequence"], copy=False)

    def left_to(self, sheet: Sheet, settings: LogSettings) -> LogSettings:
        """The settings for the receiver's log, without the columns that only the sender's has."""
        where = tuple(
            c
            for c in settings.where
            if c not in self.settings.where or sheet.has(Condition.parse(c).column)
        )
        is_senders = self.settings.time and not sheet.has(self.settings.time)
        return settings.model_copy(
            update={"sent": None, "where": where} | ({"time": None} if is_senders else {})
        )

    def join(self, sheet: Sheet, settings: LogSettings, heard: Table) -> tuple[list[Sequence], int]:
        """The sequences, and the packets overtaken. `heard` gains the times of sending."""
        sent, silences, sequences = self.table, Silences(settings.max_gap), []
        by_row = RowByRow(settings, silences)
        sources, reordered = np.full(heard.rows, _NOT_SENT), 0
        numbers, times = sent.columns["sequence"], sent.columns.get("time")
        ends, skipped = np.zeros(2, int), 0
        for own, rows in self._pairs(heard):
            if times is not None and np.all(np.diff(times[own]) <= 0):
                own = own[::-1]
            own = own[np.diff(numbers[own], prepend=np.inf) != 0]  # a packet may be sent again
            skipped += int((np.diff(numbers[own]) - 1).clip(min=0).sum())
            places = self._places(sheet, own, heard, rows)
            rows, places = rows[places >= 0], places[places >= 0]
            sources[rows], reordered = own[places], reordered + overtaken(places)
            ends += (places.min(), len(own) - 1 - places.max()) if len(places) else (len(own), 0)
            first = 0
            for part in by_row.sequences(own, np.ones(sent.rows, bool), times):
                inside = (places >= first) & (places < first + len(part.rows))
                slots = part.places[places[inside] - first]
                sequences.append(part._replace(rows=rows[inside], places=slots))
                first += len(part.rows)

        self._account_for(sheet, int(np.sum(sources == _NOT_SENT)), heard.rows, *ends)
        sheet.notes += [f"{self._sheet.name}: {n}" for n in self._sheet.notes]
        silences.tell(sheet)
        if skipped:
            sheet.notes.append(
                f"{self._sheet.name} skips {counted(skipped, 'number')}, taken as never sent. If "
                "they were lost, it is not the sender's own log."
            )
        for role, clock in sent.clocks.items():
            heard.clocks[role] = clock
            heard.columns[role] = np.where(sources >= 0, sent.columns[role][sources], np.nan)
        return sequences, reordered

    def _pairs(self, heard: Table) -> list[tuple[Ints, Ints]]:
        """For each link, the sender's rows and the receiver's. One sender may serve them all."""
        if self.table.link is None:
            return [(np.arange(self.table.rows), rows) for rows in heard.links()]
        named = dict(zip(heard.link_names, heard.links(), strict=True))
        each = zip(self.table.link_names, self.table.links(), strict=True)
        return [(own, named.get(name, np.zeros(0, int))) for name, own in each]

    def _places(self, sheet: Sheet, own: Ints, heard: Table, rows: Ints) -> Ints:
        """Where among the sender's rows `own` each of the receiver's `rows` is."""
        sent = self.table.columns["sequence"][own]
        got = np.nan_to_num(heard.columns["sequence"][rows])
        if not len(rows):
            return np.zeros(0, int)
        if len(np.unique(sent)) < len(sent):  # the counter wraps or restarts
            role = "received" if "received" in heard.clocks else "time"
            if role in heard.clocks and "time" in self.table.clocks:
                shift = float(heard.clocks[role].origin - self.table.clocks["time"].origin)
                times = self.table.columns["time"][own], heard.columns[role][rows] + shift
                return _nearest_in_time(sent, got, *times)
            sent, got = self._through_the_wraps(sheet, sent, got)
        order = np.argsort(sent)
        places = order[np.searchsorted(sent[order], got).clip(max=len(sent) - 1)]
        return np.where(sent[places] == got, places, _NOT_SENT)

    def _through_the_wraps(self, sheet: Sheet, sent: Floats, got: Floats) -> tuple[Floats, Floats]:
        """Both counters, counted on from the sender's first number."""
        modulus = int(np.ptp(sent)) + 1
        behind = min(64, modulus // 4)
        steps = (np.diff(got) + behind) % modulus - behind
        counted_on = np.cumsum(np.append((got[0] - sent[0]) % modulus, steps))
        is_steady = np.all(np.diff(sent) % modulus == 1)
        if not is_steady or not 0 <= len(sent) - 1 - counted_on.max() < modulus:
            raise InputError(
                f"{sheet.name}: the numbers of {self._sheet.name} come again, and alone they do "
                "not tell which packet is which. Give --sent and --received, or --time."
            )
        return np.arange(len(sent), dtype=float), counted_on

    def _account_for(
        self, sheet: Sheet, strangers: int, rows: int, before: int, after: int
    ) -> None:
        name = self._sheet.name
        if strangers > _MOST_STRANGERS * rows:
            raise InputError(
                f"{sheet.name}: {strangers:,} of its {rows:,} rows have a number that {name} never "
                "sent. Check that the two logs are of one run, and that --sender is the sender's."
            )
        sheet.notes.append(f"Joined with the {counted(self.table.rows, 'row')} of {name}.")
        if strangers:
            sheet.notes.append(
                f"Skipped {counted(strangers, 'row')} with a number that was not sent."
            )
        if before or after:
            sheet.notes.append(
                f"Of the losses, {before:,} come before the first arrival and {after:,} after the "
                "last. If the receiver was not logging then, cut the sender's log with --where."
            )


def _counter(sheet: Sheet, name: str) -> str:
    """The sender's column of that name or, if it has none, its only counter."""
    kinds = [] if sheet.has(name) else suggestions.kinds(sheet)
    if kinds.count("counter") != 1:
        return name
    return sheet.label(kinds.index("counter"))


def _nearest_in_time(sent: Floats, got: Floats, sent_at: Floats, got_at: Floats) -> Ints:
    """Among the packets of its number, each arrival is the one that was sent nearest in time."""
    import pandas as pd

    left = pd.DataFrame({"number": got, "time": got_at}).dropna().sort_values("time")
    right = pd.DataFrame({"number": sent, "time": sent_at, "place": np.arange(len(sent))})
    joined = pd.merge_asof(
        left, right.dropna().sort_values("time"), on="time", by="number", direction="nearest"
    )
    places = np.full(len(got), _NOT_SENT)
    places[left.index] = joined["place"].fillna(_NOT_SENT)
    return places
