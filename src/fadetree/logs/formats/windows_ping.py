"""What `ping` prints on Windows, in any language: a line for each request, with no number."""

import math
import re
from array import array
from dataclasses import dataclass, field

import numpy as np

from fadetree.logs.formats.echoes import Call, sheet_of_calls, tidy_lines
from fadetree.logs.formats.sheet import Sheet
from fadetree.logs.formats.source import Source, readable
from fadetree.logs.formats.stalls import Requests, unstamped
from fadetree.logs.settings import LogSettings
from fadetree.support.errors import InputError
from fadetree.support.words import counted

SIGN = re.compile(
    r"[=<]\d+ ?\S{1,4} TTL=\d|: [^\s=]+ ?[=<]\d+ ?(ms|мс)\s*$"
    r"|^Pinging .*:\s*$|^Request timed out\.\s*$",
    re.MULTILINE,
)
_REPLY = re.compile(r"(?:[=<]|: (?=[\d.,]+ms))(\d+(?:[.,]\d+)?) ?(?:ms|[^\s\d]{1,4}(?: TTL=|\s*$))")
_FAILURE = re.compile(
    r"timed out|unreachable|failure|transmit failed|expired|no resources|hardware error"
    r"|berschreitung|nicht erreichbar|fehler|attente de la demande|impossible de joindre|faillance"
    r"|agotado|inaccesible|error general|esgotado|inacess|scaduta|non raggiungibile|time-out"
    r"|превышен|недоступ|сбой|超时|无法访问|故障|逾時|タイムアウト|到達できません|만료",
    re.IGNORECASE,
)
_NUMBERED = re.compile(r"seq\w*[=:]", re.IGNORECASE)
_WARM_UP = re.compile(r"\(warmup (\d+)\)")  # PsPing does not count these first requests
_MOST_STRANGE = 0.2  # of the lines
_STATISTIC = re.compile(r"\s= \d|(\s=\d.*){3}")  # a reply may have a space before two of its signs
_COUNTS = re.compile(r"= ?(\d+)\D+= ?(\d+)\D+= ?\d+")
_NO_REQUEST = re.compile(
    r"\s|[A-Za-z]:\\|PS |\^C|(Control|Ctrl|STRG)[-+]|[#(]|[ -@\[-`{-~]*([AP]M\W*)?$", re.IGNORECASE
)


@dataclass
class _Run:
    """The lines under one header."""

    header: str = ""
    began_s: float = math.nan
    values: "array[float]" = field(default_factory=lambda: array("d"))
    """The first three fields of `Requests`, for one line after another."""
    stated: tuple[int, int] | None = None
    """The requests and the replies, by the summary."""
    strange: str = ""
    """The first line that is not understood."""
    has_notices: bool = False
    """From a router. Windows itself counts 'unreachable' as received."""


def windows_ping_sheet(source: Source, settings: LogSettings) -> Sheet:
    """A line with a time is a reply. Another is a loss if its words or the summary say so."""
    runs = [run for run in _read_runs(source) if run.values or run.stated]
    calls = [Call(str(i), run.header, _requests(source, run)) for i, run in enumerate(runs, 1)]
    calls = [call for call in calls if len(call.requests.answered)]
    sheet = sheet_of_calls(source, calls, "Windows ping", settings)
    answers = np.concatenate([call.requests.answered for call in calls])
    if (strange := int(np.isnan(answers).sum())) and settings.blank is None:
        first = next(run.strange for run in runs if run.strange and not run.stated)
        fault = (
            f"{counted(strange, 'line')} could not be understood, from {first} on, and no "
            "summary says what was lost. Let ping end by Ctrl-C or, if each such line is a loss, "
            "give --blank lost."
        )
        if strange > max(_MOST_STRANGE * len(answers), 3):
            raise InputError(f"{source.name}: {fault}")
        sheet.blind_spots.append(fault)
    return sheet


def _read_runs(source: Source) -> list[_Run]:
    runs, latest_s, last_reply = [_Run()], math.nan, ""
    unfinished = False
    has_counts = False  # the line of counts comes first, and that of the times looks like it
    for number, whole in enumerate(tidy_lines(source), 1):
        (line, stamp_s), run = unstamped(whole), runs[-1]
        latest_s = latest_s if math.isnan(stamp_s) else stamp_s
        if _STATISTIC.search(line):
            if (counts := _COUNTS.search(line)) and len(runs) > 1 and not has_counts:
                runs[-2].stated, has_counts = (int(counts[1]), int(counts[2])), True
        elif reply := _REPLY.search(line):
            if _NUMBERED.search(line):
                raise InputError(
                    f"{source.name}, line {number}: '{readable(line)[:80]}' is no reply of a ping "
                    "that fadetree knows. Save each reply's number, in decimal, and its round "
                    "trip as a table, and give --sequence and --delay."
                )
            rtt_ms = float(reply[1].replace(",", "."))  # time<1ms is taken as 1
            run.values.extend([1, rtt_ms, stamp_s - rtt_ms / 1000])
            unfinished, last_reply, has_counts = False, line, False
        elif line.rstrip().endswith((":", "：")) and not line[:1].isspace():  # a header, or a title
            if len(runs) == 1 and 1 not in run.values[::3]:
                del run.values[:]  # what stands above the first header is no request
            runs.append(_Run(line, latest_s))
            unfinished, latest_s = False, math.nan
        elif not _NO_REQUEST.match(line) and (run.values or not runs[-2:][0].stated):
            failed = _FAILURE.search(line)
            run.values.extend([0 if failed else math.nan, math.nan, math.nan])
            run.strange = run.strange or f"line {number} ('{readable(line)[:60]}')" * (not failed)
            run.has_notices |= bool(re.search(r"\d.*[:：]", line))
            ended = line.rstrip().endswith((".", "。")) and not re.search(r"\d\.\s*$", line)
            unfinished = not failed and (not ended or last_reply.startswith(line))
            has_counts = False
    if unfinished:  # the last line was cut off
        del runs[-1].values[-3:]
    return runs


def _requests(source: Source, run: _Run) -> Requests:
    """They are refused if they contradict the summary."""
    skipped = int(found[1]) if (found := _WARM_UP.search(run.header)) else 0
    answered, rtt_ms, sent_s = np.array(run.values).reshape(-1, 3)[skipped:].T
    if len(sent_s) == 1 and np.isnan(sent_s[0]):
        sent_s[0] = run.began_s
    if run.stated is None:
        return Requests(answered, rtt_ms, sent_s)
    (sent, received), requests, replies = run.stated, len(answered), int(np.nansum(answered))
    # Ctrl-C may leave one request without its line.
    if (
        sent - requests not in (0, 1)
        or replies > received
        or (replies < received and not run.has_notices)
    ):
        raise InputError(
            f"{source.name}: ping says that it sent {sent:,} requests and received "
            f"{received:,} replies, but the lines above show {requests:,} and {replies:,}. "
            "Give its output whole, and with nothing added."
        )
    return Requests(np.nan_to_num(answered), rtt_ms, sent_s)
