"""Tables and paragraphs for a person to read.

Rows are printed as they come, since `predict` and `simulate` print millions. The package rich would
lay a table out only once it has them all.
"""

import math
import shutil
import sys
import textwrap
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
from numbers import Integral, Real
from typing import Any

_MEASURED_ROWS = 1000  # a long table takes its widths from its beginning
_WIDEST_TEXT = 100
_PASTED = ("controller: ", "params: ", "fadetree ")


def aligned(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> Iterator[str]:
    """The lines of a table, with text to the left and rounded numbers to the right.

    >>> print(*aligned(["name", "cost"], [["lqr", 12.3456], ["memory", None]]), sep="\\n")
    name     cost
    lqr     12.35
    memory
    """
    rows = iter(rows)
    first = [*islice(rows, _MEASURED_ROWS)]
    columns = [*zip(header, *first, strict=True)]
    widths = [max(_width(_cell(value)) for value in column) for column in columns]
    is_numeric = [any(isinstance(value, Real) for value in column) for column in columns]
    for row in chain([header], first, rows):
        cells = []
        for text, width, to_right in zip(map(_cell, row), widths, is_numeric, strict=True):
            gap = " " * (width - _width(text))
            cells.append(gap + text if to_right else text + gap)
        yield "  ".join(cells).rstrip()


def laid_out(
    headline: str, table: Sequence[Sequence[str]], parts: Sequence[str], wraps: bool
) -> str:
    """An answer. Its `parts` are lines such as 'Label: text', whose labels go into a margin.

    Where it `wraps`, a line that is meant to be pasted still stays whole.
    """
    width = (
        max(min(shutil.get_terminal_size().columns - 1, _WIDEST_TEXT), 40) if wraps else sys.maxsize
    )
    out = [textwrap.fill(headline, width), ""]
    out += [*(f"  {line}" for line in aligned(table[0], table[1:])), ""] if table else []
    pairs = [line.partition(": ")[::2] for line in parts]
    margin, last = 2 + max((len(label) for label, _ in pairs), default=0), None
    for label, text in pairs:
        first, last = (label * (label != last)).ljust(margin), label
        if text.startswith(_PASTED):
            out.append(f"{first}  {text}")
        else:
            indents: dict[str, Any] = {"initial_indent": first, "subsequent_indent": " " * margin}
            out.append(
                textwrap.fill(
                    text, width, break_on_hyphens=False, break_long_words=False, **indents
                )
            )
    return "\n".join(out)


def _cell(value: Any) -> str:
    """Four digits, and more for a number so near 1 that they would hide its side."""
    if not isinstance(value, Real) or isinstance(value, Integral):
        return "" if value is None else str(value)
    number = float(value)
    if math.isnan(number):
        return ""
    if 1e4 <= abs(number) < 1e7:
        return f"{number:.0f}"
    return f"{number:.{7 if 0 < abs(number - 1) < 1e-3 else 4}g}"


def _width(text: str) -> int:
    return sum(1 + (unicodedata.east_asian_width(letter) in "WF") for letter in text)
