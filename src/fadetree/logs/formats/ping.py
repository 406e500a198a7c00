"""What `ping` prints on Linux, macOS and BusyBox, as one row for each request.

Its words are translated, so a line is known by its shape, and the summary checks the count:

    [time] size … host: key=NUMBER key=ttl key=ROUND TRIP unit (flag!)
"""

import math
import re
from collections.abc import Iterator
from itertools import pairwise

from fadetree.logs.formats.echoes import (
    REORDERING,
    WRAP,
    Echoes,
    Summary,
    sheet_of_numbered_runs,
    tidied,
    tidy_lines,
)
from fadetree.logs.formats.sheet import Sheet
from fadetree.logs.formats.source import Source, readable
from fadetree.logs.formats.stalls import unstamped
from fadetree.logs.settings import LogSettings
from fadetree.support.errors import InputError

SIGN = re.compile(
    r"icmp_[sr]eq[= ]\d|: \S+=\d+ (ttl|TTL)=\d+ \S+=\d|: seq=\d+ ttl"
    r"|(^|[\d\]:] )PING6?[ (].*(bytes|\d\(\d+\))",
    re.MULTILINE,
)
_HEADER = re.compile(r"PING6?[ (].*\d|\) \d+\(\d+\) ")
_FROM_ZERO = re.compile(r"PING6|\)( from \S+)?: \d+ data bytes|: seq=|Request timeout|round-trip")
_KEY_OF_NUMBER = re.compile(r": ([^\s=]+)=\d+ [^\s=]+=\d")
_USUAL_REPLY = re.compile(  # nearly every line of most logs, in one quick step
    r"(?:\[(\d+\.\d+)\] )?\d+ bytes from [^=]+=(\d{1,9}) ttl=\d+ time=(\d+\.?\d*) ms"
)
_TIME = re.compile(r"[=<](\d+(?:[.,]\d+)?) ?(?:ms|[^\s\d=().,][^\s=]{0,11}(?:\s|$))")
_UNTIMED = re.compile(r" [^\s=]+=\d")  # a reply with no room for a time, or a truncated one
_CUT_OFF = re.compile(r"( \S{0,9})?\s*$")
_ERROR = re.compile(r"(ping6?|connect): (?!warning)", re.IGNORECASE)
_HOST = re.compile(r"PING6?(?:\(.*--> | )([^\s(]+)")
_FLAG = re.compile(r"\([^()]+[!！]\)")
_BEGINS_WITH_SIZE = re.compile(r"\d+ |.*bytes from")
_SUMMARY = re.compile(r"(\d+) [^\d,]+, (\d+) [^\d,]+,.*%"), re.compile(r"(\d+)\D+(\d+)\D.*%")
_DURATION = re.compile(r"%.*[,，、]\D+(\d+) ?[^\s\d]+\s*$")
_UNPRINTED = re.compile(r"(\d+) packets out of wait time")  # macOS counts these as received
_SHORT_NUMBERS = 256  # some versions print the number of an error modulo this
_RESTART_BELOW = 3


def ping_sheet(source: Source, settings: LogSettings) -> Sheet:
    """A late reply counts, as it does for ping. `--deadline` says what is too late."""
    head = tidied(source.head()[1])
    key = _KEY_OF_NUMBER.search(head)
    own_key = f"|{re.escape(key[1])}=" if key and not key[1].endswith("seq") else ""
    numbered = re.compile(rf"(?:[sr]eq[= ]{own_key})(\d{{1,9}})")
    _refuse_a_broadcast(source, head, numbered)
    runs = [run for run in _read_runs(source, numbered) if run.span()[1]]
    named = {str(i): run for i, run in enumerate(runs, 1)}
    sheet = sheet_of_numbered_runs(source, named, "ping", settings)
    if not all(run.has_header for run in runs):
        sheet.notes.append(
            "The line that begins with PING is missing, so counting starts at the first number."
        )
    return sheet


def _read_runs(source: Source, numbered: re.Pattern[str]) -> list[Echoes]:
    runs, latest_s = [Echoes()], math.nan
    for before, line, is_last in _in_context(tidy_lines(source)):
        run = runs[-1]
        if (usual := _USUAL_REPLY.fullmatch(line)) and run.highest > _RESTART_BELOW:
            stamp, written, rtt_ms = usual.groups("nan")
            if int(written) >= _RESTART_BELOW and not run.summary:
                run.answer(run.mention(int(written) % WRAP), float(rtt_ms), float(stamp))
                run.error = ""
                continue
        line, stamp_s = unstamped(line)
        if not (found := numbered.search(line)):
            latest_s = latest_s if math.isnan(stamp_s) else stamp_s
            if _HEADER.search(line):
                runs.append(run := Echoes(has_header=True))
                run.host, run.began_s, latest_s = "".join(_HOST.findall(line)), latest_s, math.nan
            elif summary := _summary(line, before.count("---") == 2):
                run.summary, run.error = summary, ""
            elif _ERROR.match(line):
                run.error = readable(line)[:80]
            run.first_number &= not _FROM_ZERO.search(line)
            continue
        time, number = _TIME.search(line, found.end()), int(found[1]) % WRAP
        if ")" in line and _is_duplicate(line, number, run):
            run.duplicates += 1
            continue
        if is_last and not time and not _is_whole(line, number, run):
            continue
        if run.summary or (time and _starts_again(run, number)):
            runs.append(run := Echoes())
        if run.highest < 0 or not time:
            run.first_number &= not _FROM_ZERO.search(line)
        run.error = ""
        untimed = _UNTIMED.match(line, found.end()) or (
            "bytes from" in line and _CUT_OFF.match(line, found.end())
        )
        if (time or untimed) and "BAD CHECKSUM" not in line:
            run.answer(run.mention(number), _number(time), stamp_s)
        else:
            run.mention(
                number, _SHORT_NUMBERS if number < _SHORT_NUMBERS <= run.highest + 1 else WRAP
            )
    return runs


def _number(found: re.Match[str] | None) -> float:
    return float(found[1].replace(",", ".")) if found else math.nan


def _in_context(lines: Iterator[str]) -> Iterator[tuple[str, str, bool]]:
    """Each line, after the one before it, and whether it is the last."""
    before, line = "", next(lines, "")
    for following in lines:
        yield before, line, False
        before, line = line if line.strip() else before, following
    yield before, line, True


def _summary(line: str, follows_its_title: bool) -> Summary | None:
    """In English, or else by its place under the title --- host ---."""
    english, any_language = _SUMMARY
    if not (counts := english.search(line) or (follows_its_title and any_language.search(line))):
        return None
    unprinted, ms = (
        int(m[1]) if m else 0 for m in (_UNPRINTED.search(line), _DURATION.search(line))
    )
    return Summary(int(counts[1]), int(counts[2]) - unprinted, ms / 1000)


def _is_duplicate(line: str, number: int, run: Echoes) -> bool:
    """The flag (DUP!) in any language is one on a request that has been answered."""
    return "DUP" in line or bool(
        _FLAG.search(line) and number in (i % WRAP for i in run.indices[-64:])
    )


def _is_whole(last_line: str, number: int, run: Echoes) -> bool:
    """A last line may be cut off. Then a reply would pass for a loss, or its number be another."""
    return not _BEGINS_WITH_SIZE.match(last_line) and (number - run.highest) % WRAP < WRAP // 2


def _starts_again(run: Echoes, number: int) -> bool:
    """Whether a new call began whose header is not in the file."""
    if number >= _RESTART_BELOW or run.highest < 0 or run.highest % WRAP > WRAP - REORDERING:
        return False
    return number < run.highest % WRAP and (run.highest > REORDERING or number in run.indices)


def _refuse_a_broadcast(source: Source, head: str, numbered: re.Pattern[str]) -> None:
    """Its sign is that one request after another is answered by one host and then by another."""
    replies = [
        (found[1], line[: found.start() + 1].rpartition(" ")[0].rpartition(" ")[2])
        for line in head.split("\n")
        if (found := numbered.search(line)) and _TIME.search(line, found.end())
    ]
    shared = [(a, b) for (m, a), (n, b) in pairwise(replies) if m == n and a != b]
    if len(shared) > max(0.1 * len(replies), 1):
        hosts = " and ".join(readable(host).rstrip(":,") for host in shared[0])
        raise InputError(
            f"{source.name}: several hosts, such as {hosts}, answer the same requests, as for a "
            "broadcast or a multicast address. Ping one host, with one file for each."
        )
