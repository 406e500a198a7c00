"""The lines of a log file, whatever its encoding and line ends, packed or not."""

import gzip
import io
import zlib
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from fadetree.support.errors import InputError
from fadetree.support.files import unreadable, wide_encoding

MAX_ROWS = 20_000_000
MAX_LINE = 100_000
_BLOCK = 1_000_000

_NOT_TEXT = {
    b"PK\x03\x04": "a zip archive or a workbook",
    b"\xd0\xcf\x11\xe0": "an Excel workbook",
    b"BZh9": "packed with bzip2",
    b"\xfd7zXZ": "packed with xz",
    b"\x28\xb5\x2f\xfd": "packed with zstd",
    b"\x93NUMPY": "a NumPy array",
    b"\x89HDF": "an HDF5 file",
    b"PAR1": "a Parquet file",
    b"MATLAB 5.0 MAT": "a MATLAB file",
}


def line_blocks(path: Path) -> Iterator[list[str]]:
    """The lines, without their ends, about a megabyte at a time."""
    if path.is_file():  # a pipe can be read only once
        for _ in _text_blocks(path):  # this is quick, so a file past the limits is refused early
            pass
    for block in _text_blocks(path):
        yield block.split("\n")


def _text_blocks(path: Path) -> Iterator[str]:
    lines = 0
    try:
        with ExitStack() as stack:
            text = _decoded(path, stack)
            while block := text.read(_BLOCK):
                block = (block + text.readline(MAX_LINE + 1)).removesuffix("\n")
                _check_lengths(path, block, lines)
                lines += block.count("\n") + 1
                if lines > MAX_ROWS:
                    raise InputError(f"{path} has over {MAX_ROWS:,} lines. Use a part of it.")
                yield block
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise InputError(f"{path} is a damaged or cut-off gzip file. Copy it again.") from None
    except OSError as error:
        raise unreadable(path, error) from None


def _decoded(path: Path, stack: ExitStack) -> io.TextIOWrapper:
    raw: Any = stack.enter_context(path.open("rb"))
    if raw.peek(2).startswith(b"\x1f\x8b"):
        raw = stack.enter_context(gzip.GzipFile(fileobj=raw))
    head = raw.peek(4096)[:4096]
    for mark, kind in _NOT_TEXT.items():
        if head.startswith(mark):
            raise InputError(f"{path} is {kind}. Unpack it or save it as CSV; gzip is fine.")
    if encoding := wide_encoding(head):
        return io.TextIOWrapper(raw, encoding, errors="replace")
    return io.TextIOWrapper(raw, "utf-8-sig", errors="surrogateescape")


def _check_lengths(path: Path, block: str, lines_before: int) -> None:
    start = 0
    while len(block) - start > MAX_LINE:
        end = block.rfind("\n", start, start + MAX_LINE + 1)
        if end < 0:
            line = lines_before + block.count("\n", 0, start) + 1
            raise InputError(
                f"{path}, line {line}: longer than {MAX_LINE:,} characters. "
                "A log is text with one packet on each line."
            )
        start = end + 1


def readable(cell: str) -> str:
    """A cell as printable text. Bytes that were not UTF-8 are taken for Windows-1252."""
    raw = cell.encode("utf-8", "surrogateescape")
    try:
        text = raw.decode("utf-8")
    except UnicodeDecodeError:
        text = raw.decode("cp1252", "replace")
    return "".join(c for c in " ".join(text.split()) if c.isprintable())
