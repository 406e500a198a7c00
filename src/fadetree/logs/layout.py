"""Working out a log's separator, header and columns from its first lines."""

import csv
import math
import re
import unicodedata
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from fadetree.logs import cells
from fadetree.logs.text import readable
from fadetree.support.errors import InputError

COMMENTS = ("#", "//", "%")
SEPARATORS = {"tab": "\t", "semicolon": ";", "bar": "|", "comma": ",", "space": None}
_SAMPLE = 1000
_QUOTED_OR_BARE = re.compile(r'"([^"]*)"|(\S+)')
_NAME_AND_UNIT = re.compile(r'"[^"]*"|\S+(?: [(\[][^)\]]*[)\]])?')


def split(line: str, separator: str | None) -> list[str]:
    """The fields of one line. A stray quote cannot swallow the next lines."""
    if '"' not in line:
        return line.split(separator)
    if separator is None:
        return [quoted or bare for quoted, bare in _QUOTED_OR_BARE.findall(line)]
    return next(csv.reader([line], delimiter=separator, skipinitialspace=True))


def is_empty(line: str) -> bool:
    """Whether a line holds nothing but separators."""
    return not line.strip(" \t,;|\x00\x1a\ufeff\xa0")


def is_comment(line: str) -> bool:
    """Whether a line is a comment, which a row that starts with an error like #N/A is not."""
    text = line.lstrip()
    return text.startswith(COMMENTS) and not text.lower().startswith(cells.SHEET_ERRORS)


@dataclass(frozen=True)
class Layout:
    """How one file is laid out."""

    path: Path
    separator: str | None
    """None for any run of spaces."""
    width: int
    """The number of fields in a typical row."""
    names: list[str]
    first_row: int
    """The index of the first line of data."""
    sample: list[list[str]]
    quotes_first: bool
    """Whether the rows start with a quoted field."""

    @cached_property
    def fewest(self) -> int:
        """The fewest fields of a row: a separator at the end of a line may come and go."""
        unused = len(self.names) < self.width and not any(row[-1].strip() for row in self.sample)
        return self.width - unused

    @property
    def widest(self) -> int:
        """A row may have fields up to here: some writers leave out empty cells at the end."""
        return max(self.width, len(self.names)) if self.separator else self.width

    def column(self, wanted: str) -> int:
        """The index of a column that is given by its name, or by its number from 1."""
        if wanted.isdecimal():
            if not 1 <= int(wanted) <= self.widest:
                raise InputError(f"{self.path} has columns 1 to {self.widest}, and no {wanted}.")
            return int(wanted) - 1
        if not self.names:
            raise InputError(
                f"{self.path} has no header, so it has no column '{wanted}'. "
                f"Give a number from 1 to {self.width}."
            )
        found = [i for i, name in enumerate(self.names) if name == wanted]
        found = found or [i for i, name in enumerate(self.names) if _key(name) == _key(wanted)]
        if len(self.names) > self.widest:
            raise InputError(
                f"{self.path}: the header has {len(self.names)} names but the rows have "
                f"{self.width} fields, so '{wanted}' could be misplaced. Give its number."
            )
        if not found:
            listed = ", ".join(f"{i} '{name}'" for i, name in enumerate(self.names, 1))
            raise InputError(f"{self.path} has no column '{wanted}'. Its columns are: {listed}.")
        if len(found) > 1:
            places = " and ".join(str(i + 1) for i in found)
            raise InputError(f"{self.path}: columns {places} are called '{wanted}'. Give a number.")
        return found[0]


def find_layout(path: Path, lines: list[str], wanted: list[str], given: str | None) -> Layout:
    """`wanted` are the columns asked for, and `given` is the separator's name if it is known."""
    filled = [(i, line) for i, line in enumerate(lines[: 5 * _SAMPLE]) if not is_empty(line)]
    body = [line for _, line in filled if not is_comment(line) and re.search(r"\d", line)]
    if not body:
        raise InputError(f"{path} has no rows of numbers. Give a log with a packet on each line.")
    body = body[:_SAMPLE]
    separator = SEPARATORS[given] if given else _separator(path, body, filled, wanted)
    width = _usual_width(body, separator)[0]
    sample = [row for line in body if len(row := split(line, separator)) == width]
    numeric = [i for i, column in enumerate(zip(*sample, strict=True)) if _mostly_numbers(column)]
    if not numeric:
        raise InputError(
            f"{path}: no column holds plain numbers, as in '{readable(body[-1])[:80]}'. "
            "Save it as a table, with any units in the header."
        )

    keys = {_key(name) for name in wanted if not name.isdecimal()}
    names: list[str] = []
    best, first_row = (-1, False), len(lines)
    for i, line in filled:
        row = split(line, separator)
        if len(row) >= width and not is_comment(line) and _is_data(row, numeric):
            first_row = min(first_row, i)
            if best[0] == len(keys) or not keys:
                break
            continue
        found = _names(line, separator, width)
        # The header is the line that names the most wanted columns. Above it may be a title or
        # settings that look like data, and below it a row of units.
        merit = (len(keys & set(map(_key, found))), len(found) == width)
        if (merit > best or (merit == best and not keys)) and i < first_row:
            names, best = found, merit
        elif keys and merit[0] == len(keys) > best[0]:
            names, best, first_row = found, merit, len(lines)
    if not keys and len(names) < width / 2:
        names = []
    return Layout(path, separator, width, names, first_row, sample, body[-1].startswith('"'))


def _key(name: str) -> str:
    return unicodedata.normalize("NFKC", readable(name)).casefold()


def _mostly_numbers(column: tuple[str, ...]) -> bool:
    values = [cells.number(cell) for cell in column]
    if cells.GARBLED in values and cells.GARBLED not in map(cells.flag, column):
        return False  # flags, some of them in words
    return sum(map(math.isfinite, values)) >= max(1, values.count(cells.GARBLED))


def _is_data(row: list[str], numeric: list[int]) -> bool:
    values = [cells.number(row[i]) for i in numeric]
    return values.count(cells.GARBLED) <= sum(map(math.isfinite, values)) - (len(values) < 3) or (
        cells.GARBLED not in values
    )


def _names(line: str, separator: str | None, width: int) -> list[str]:
    line = line.strip(" ").lstrip("#%/ ") if is_comment(line) else line
    found = split(line, separator)
    if separator is None and len(found) > width:  # some names have spaces in them
        ways = _NAME_AND_UNIT.findall(line), re.split(r"\s{2,}|\t", line.strip()), [line]
        found = next((way for way in ways if len(way) == width), found)
    names = [readable(name).strip("\"'") for name in found]
    while names and not names[-1]:
        names.pop()
    return names


def _usual_width(lines: list[str], separator: str | None) -> tuple[int, float]:
    """The commonest number of fields, and the share of lines with more than one."""
    widths = Counter(len(split(line, separator)) for line in reversed(lines))
    return widths.most_common(1)[0][0], 1 - widths[1] / len(lines)


def _separator(
    path: Path, body: list[str], filled: list[tuple[int, str]], wanted: list[str]
) -> str | None:
    for mark in "\t;|":
        if _usual_width(body, mark)[1] >= 0.5:
            return mark
    if _usual_width(body, ",")[1] < 0.5:
        return None
    # A comma is a separator, unless each one sits inside a number such as 1,5.
    with_commas = [[word for word in line.split() if "," in word] for line in body if "," in line]
    decimal = [all(math.isfinite(cells.number(word)) for word in words) for words in with_commas]
    if sum(decimal) < 0.9 * len(decimal):
        return ","
    spaced = _usual_width(body, None)[0]
    if spaced > 1 and _usual_width(body, ",")[0] > 2:
        return None
    keys = {_key(name) for name in wanted if not name.isdecimal()}
    for _, line in filled if keys else []:
        for separator, width in [(",", 2), (None, spaced)]:
            if keys <= set(map(_key, _names(line, separator, width))):
                return separator
    if keys or (spaced == 1 and "2" in wanted):
        return ","
    if sum(cells.number(line) % 1 == 0 and "," not in line for line in body) > 0.02 * len(body):
        return None  # whole numbers stand among the others
    raise InputError(
        f"{path}: in '{readable(body[-1])[:80]}' the comma could be a separator or a decimal mark. "
        "Give --separator comma for the first, or --separator space for the second."
    )
