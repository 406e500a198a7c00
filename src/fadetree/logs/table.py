"""The wanted columns of one log file, with a count of all that was left out."""

import logging
import re
from collections import Counter
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path

import numpy as np

from fadetree.logs import cells
from fadetree.logs.layout import Layout, find_layout, is_comment, is_empty, split
from fadetree.logs.settings import LogSettings
from fadetree.logs.text import line_blocks, readable
from fadetree.support.arrays import Floats
from fadetree.support.errors import InputError

MAX_GROUPS = 10_000
_GARBLED_LINES, _GARBLED_SHARE = 10, 0.05  # more than both is a misread file, not a few bad lines
_PROGRESS_ROWS = 2_000_000
_TOTALS = re.compile(r"\W*(grand total|totals?|sum|mean|average)\b", re.IGNORECASE)

log = logging.getLogger(__name__)


@dataclass
class Table:
    """The readable rows of a file."""

    values: Floats = field(default_factory=lambda: np.empty(0))
    """Shape (columns, rows), with the columns in the order of `LogSettings.columns`."""
    groups: dict[str, int] = field(default_factory=dict)
    skipped: Counter[str] = field(default_factory=Counter)
    notes: list[str] = field(default_factory=list)


def read_table(path: Path, settings: LogSettings) -> Table:
    """Read a file, or say why it cannot be read safely."""
    blocks = line_blocks(path)
    head = next(blocks, [])
    layout = find_layout(path, head, [name for _, name in settings.columns], settings.separator)
    reader = _Reader(layout, settings)
    table, parts, line = reader.table, [], layout.first_row
    above = sum(not is_empty(text) for text in head[:line]) - bool(layout.names)
    table.skipped["above the data"] = above
    for block in chain([head[line:]], blocks):
        parts.append(reader.parse(block, line + 1))
        if (line + len(block)) // _PROGRESS_ROWS > line // _PROGRESS_ROWS:
            log.info("%s: read %s lines", path, f"{line + len(block):,}")
        line += len(block)
        reader.check_garbled(sum(part.shape[1] for part in parts))
    table.values = np.concatenate(parts, axis=1)
    if reader.first_garbled:
        table.notes.append(f"The first garbled line is {reader.first_garbled}.")
    return table


class _Reader:
    """Parses one block of lines after another."""

    def __init__(self, layout: Layout, settings: LogSettings) -> None:
        self.table, self.first_garbled, self._layout = Table(), "", layout
        self._columns = [(role, name, layout.column(name)) for role, name in settings.columns]
        self._missing = {cells.plain(word) for word in settings.missing}
        for role, name, i in self._columns:
            sample = [row[i] for row in layout.sample if i < len(row)]
            if role != "group" and (example := cells.thousands_example(sample)):
                raise InputError(
                    f"{layout.path}: '{example}' in column '{name}' may have a thousands "
                    "separator. Save the numbers without one."
                )
        by_name = [(name, i) for _, name, i in self._columns if not name.isdecimal()]
        unnamed = range(len(layout.names), layout.width)
        if by_name and any(row[i].strip() for row in layout.sample for i in unnamed):
            self._check_unnamed(by_name)

    def _check_unnamed(self, by_name: list[tuple[str, int]]) -> None:
        layout = self._layout
        counts = f"{len(layout.names)} names over {layout.width} fields"
        first = [row[0].strip() for row in layout.sample]
        numbered = any(first == [str(start + i) for i in range(len(first))] for start in (0, 1))
        if layout.quotes_first and numbered and layout.width == len(layout.names) + 1:
            raise InputError(
                f"{layout.path} has {counts}, and the first looks like R's row names. "
                "Give the columns by number."
            )
        places = ", ".join(f"'{name}' is field {i + 1}" for name, i in by_name)
        self.table.notes.append(f"There are {counts}. Counted from the left, {places}.")

    def parse(self, lines: list[str], first_line: int) -> Floats:
        """The values of the readable rows, shape (columns, rows)."""
        layout = self._layout
        width, separator = layout.widest, layout.separator
        rows = [split(line, separator) for line in lines]
        faults: dict[int, str] = {}
        unusual = [
            i
            for i, (row, line) in enumerate(zip(rows, lines, strict=True))
            if len(row) != width or not line[:1].isalnum() or i >= len(lines) - 5
        ]
        kept = np.ones(len(rows), bool)
        for i in unusual:
            row, reason = rows[i], None
            if is_empty(lines[i]):
                reason = "empty"
            elif is_comment(lines[i]):
                reason = "comment"
            elif i >= len(lines) - 5 and _TOTALS.match(lines[i]):
                reason = "totals"
            elif len(row) < layout.fewest or any(cell.strip() for cell in row[width:]):
                reason, faults[i] = "garbled", f"it has {len(row)} fields, not {layout.width}"
            if reason:
                self.table.skipped[reason] += 1
                kept[i] = False
            row += [""] * (width - len(row))

        places = np.flatnonzero(kept)
        rows = [rows[i] for i in places.tolist()] if len(places) < len(rows) else rows
        values = np.array(
            [self._values(role, [r[i] for r in rows]) for role, _, i in self._columns]
        )
        garbled = values == cells.GARBLED
        bad = garbled.any(axis=0)
        for place in np.flatnonzero(bad)[:1]:
            role, name, i = self._columns[garbled[:, place].argmax()]
            wanted = {"delivered": "1 or 0", "sequence": "a whole number"}.get(role, "a number")
            problem = "is blank" if role == "group" else f"is not {wanted}"
            faults[places[place]] = (
                f"'{readable(rows[place][i])[:40]}' in column '{name}' {problem}"
            )
        self.table.skipped["garbled"] += int(bad.sum())
        if faults and not self.first_garbled:
            self.first_garbled = f"line {first_line + min(faults)}: {faults[min(faults)]}"
        return values[:, ~bad]

    def check_garbled(self, rows: int) -> None:
        """Refuse a file that has more than a few garbled lines so far."""
        garbled = self.table.skipped["garbled"]
        if garbled >= rows or garbled > max(_GARBLED_LINES, _GARBLED_SHARE * rows):
            raise InputError(
                f"{self._layout.path}, {self.first_garbled or 'no line holds data'}. With "
                f"{garbled:,} such lines against {rows:,} good ones, the file may be misread. "
                "Check the columns and --separator, or declare a word for no value with --missing."
            )

    def _values(self, role: str, column: list[str]) -> Floats:
        if role == "group":
            return cells.each(self._group, column)
        if role == "delivered":
            return cells.each(cells.flag, column)
        values = cells.numbers(column, self._missing)
        if role == "sequence":
            values[(values != np.floor(values)) | (np.abs(values) > 2**53)] = cells.GARBLED
        return values

    def _group(self, cell: str) -> float:
        groups = self.table.groups
        if not (name := readable(cell)):
            return cells.GARBLED
        if name not in groups and len(groups) == MAX_GROUPS:
            raise InputError(
                f"{self._layout.path} has over {MAX_GROUPS:,} groups. "
                "The group column should name the link."
            )
        return groups.setdefault(name, len(groups))
