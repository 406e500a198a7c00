"""What every kind of ping has in common: runs of numbered requests, and the replies to them."""

import math
import re
from array import array
from collections.abc import Iterator
from itertools import chain, islice, pairwise
from typing import NamedTuple

import numpy as np

from fadetree.logs.formats.sheet import BLOCK_ROWS, SAMPLE_ROWS, Block, Sheet
from fadetree.logs.formats.source import EmptyLog, Source
from fadetree.logs.formats.stalls import Requests, timeline
from fadetree.logs.packets.pace import overtaken
from fadetree.logs.packets.silences import Silences
from fadetree.logs.settings import LogSettings
from fadetree.support.errors import InputError
from fadetree.support.words import counted

WRAP, REORDERING = 65_536, 4096
_COLOUR = re.compile("\x1b\\[[0-9;]*[mK]")
_SHORT_CALL = 20  # requests


class Summary(NamedTuple):
    """The program's own count."""

    requests: int
    replies: int
    seconds: float = 0.0


class Call(NamedTuple):
    """One start of the program."""

    name: str
    host: str
    requests: Requests


class Echoes:
    """One call, to one host. A request's index is its number, counted on through the wraps."""

    def __init__(self, has_header: bool = False, first_number: int = 1) -> None:
        self.has_header, self.first_number, self.duplicates = has_header, first_number, 0
        self.indices, self.rtt_ms, self.sent_s = array("q"), array("d"), array("d")
        self.lowest, self.highest = math.inf, -1
        self.summary: Summary | None = None
        self.host, self.began_s = "", math.nan
        self.error = ""  # a complaint of the program, if nothing accounts for what came after it

    def mention(self, number: int, modulus: int = WRAP) -> int:
        """The index of a request that a line speaks of, which shows that it was sent."""
        index, behind = number, REORDERING if modulus == WRAP else modulus // 2
        if self.highest >= 0:
            index = self.highest + (number - self.highest + behind) % modulus - behind
        if index > self.highest:
            self.highest = index
        if index < self.lowest:
            self.lowest = index
        return index

    def answer(self, index: int, rtt_ms: float, received_s: float) -> None:
        """Take in a reply. Either time may be NaN."""
        self.indices.append(index)
        self.rtt_ms.append(rtt_ms)
        self.sent_s.append(received_s - rtt_ms / 1000 if rtt_ms >= 0 else received_s)

    def span(self) -> tuple[int, int]:
        """The first index and the number of requests. Without the header, the start is unknown."""
        base = 0 if self.lowest == 0 else self.first_number
        first = int(min(base, self.lowest) if self.has_header or self.highest < 0 else self.lowest)
        last = self.highest
        if self.summary and self.has_header:
            last = max(base + self.summary.requests - 1, max(self.indices, default=-1))
        elif self.summary:
            last += (base + self.summary.requests - 1 - last) % WRAP
        return first, max(last - first + 1, 0)

    def requests(self) -> Requests:
        """All of them, answered or not."""
        first, count = self.span()
        answered, (rtt_ms, sent_s) = np.zeros(count), np.full((2, count), np.nan)
        places, earliest = np.unique(np.array(self.indices, int) - first, return_index=True)
        answered[places] = 1
        rtt_ms[places], sent_s[places] = np.array([self.rtt_ms, self.sent_s])[:, earliest]
        if count == 1 and np.isnan(sent_s[0]):
            sent_s[0] = self.began_s
        seconds = self.summary.seconds if self.summary else 0.0
        if self.summary and not self.has_header:  # then the summary covers more than the lines
            seconds *= (count - 1) / max(self.summary.requests - 1, 1)
        return Requests(answered, rtt_ms, sent_s, seconds, places[np.argsort(earliest)])


def sheet_of_numbered_runs(
    source: Source, runs: dict[str, Echoes], kind: str, settings: LogSettings
) -> Sheet:
    """From the runs by their names. It is refused if it contradicts the program's own count."""
    source.check_rows(sum(run.span()[1] for run in runs.values()), "requests")
    calls = [Call(name, run.host, run.requests()) for name, run in runs.items()]
    for run, (_, _, own) in zip(runs.values(), calls, strict=True):
        _check_count(source, run, Summary(len(own.answered), int(own.answered.sum())), kind)
    sheet = sheet_of_calls(source, calls, kind, settings)
    sheet.reordered = sum(overtaken(np.array(run.indices)) for run in runs.values())
    if duplicates := sum(run.duplicates for run in runs.values()):
        sheet.notes.append(f"Skipped {counted(duplicates, 'duplicate')}.")
    if any(run.summary is None for run in runs.values()):
        sheet.notes.append(
            "There is no closing summary, so losses after the last line are not counted."
        )
    if error := next((run.error for run in runs.values() if run.error), None):
        sheet.blind_spots.append(
            f"{kind} gave up with '{error}', so what the link did then is not counted. Record "
            "it again, with one call that runs on to its summary."
        )
    return sheet


def _check_count(source: Source, run: Echoes, ours: Summary, kind: str) -> None:
    if len(run.indices) > 1.1 * ours.replies + 5:
        raise InputError(
            f"{source.name}: {len(run.indices):,} replies answer only {ours.replies:,} requests, "
            "so several pings seem to have written to it at once. Give each its own file."
        )
    if (own := run.summary) and (
        own[:2] != ours[:2] if run.has_header else own.replies < ours.replies
    ):
        raise InputError(
            f"{source.name}: {kind} counted {own.replies:,} replies to {own.requests:,} requests, "
            f"but the file has lines for {ours.replies:,} replies to {ours.requests:,}. Keep all "
            "its output, and run it without -q and -f. To go by the lines alone, delete the "
            "summary."
        )


def sheet_of_calls(source: Source, calls: list[Call], kind: str, settings: LogSettings) -> Sheet:
    """With a row for each period of each call."""
    if not calls:
        raise EmptyLog(f"{source.name} has no rows: {kind} printed no request.")
    calls, silences = _joined(calls), Silences(settings.max_gap)
    timelines = [timeline(call.requests, silences) for call in calls]
    runs = {call.name: own.table for call, own in zip(calls, timelines, strict=True)}

    def read(indices: list[int], size: int = BLOCK_ROWS) -> Iterator[Block]:
        for name, run in runs.items():
            for start in range(0, run.shape[1], size):
                answered, rtt_ms = run[:, start : start + size]
                requests = range(start + 1, start + 1 + len(answered))
                columns = [
                    [name] * len(answered),
                    requests,
                    np.where(np.isnan(answered), "", np.where(answered == 1, "1", "0")).tolist(),
                    rtt_ms.tolist(),
                ]
                yield Block([[*map(str, columns[i])] for i in indices], requests, {})

    first = (zip(*block.columns, strict=True) for block in read([0, 1, 2, 3], SAMPLE_ROWS))
    sample = [list(row) for row in islice(chain.from_iterable(first), SAMPLE_ROWS)]
    options = {"delivered": "delivered", "delay": "rtt_ms"} | (
        {"group": "run"} if len(runs) > 1 else {}
    )
    sheet = Sheet(
        source.name, ["run", "request", "delivered", "rtt_ms"], sample, read, options=options
    )
    sheet.notes.append(f"Read as the output of {kind}, with a row for each request.")
    if timed := [(own.period_s, own.table.shape[1] - 1) for own in timelines if own.period_s]:
        sheet.period_s = float(np.average([p for p, _ in timed], weights=[n for _, n in timed]))
    silences.tell(sheet)
    sheet.blind_spots += [own.blind_spot for own in timelines if own.blind_spot][:1]
    sheet.blind_spots += _blind_spots(calls, kind)
    return sheet


def _by_host(calls: list[Call]) -> list[list[Call]]:
    hosts: dict[str, list[Call]] = {}
    for call in calls:
        hosts.setdefault(call.host, []).append(call)
    return [*hosts.values()]


def _joined(calls: list[Call]) -> list[Call]:
    """A script that calls ping once for each request makes one run for each host."""
    if len(calls) == 1 or any(len(call.requests.answered) > 1 for call in calls):
        return calls
    return [
        Call(str(i), own[0].host, Requests(*np.hstack([call.requests[:3] for call in own])))
        for i, own in enumerate(_by_host(calls), 1)
    ]


def _blind_spots(calls: list[Call], kind: str) -> Iterator[str]:
    """Those of a sender that waits for each reply, and of one that is started again and again."""
    waiting = [own for _, _, own in calls if not len(own.arrivals) and own.answered.any()]
    if any(np.isnan(own.sent_s).all() and np.any(own.answered == 0) for own in waiting):
        yield (
            f"{kind} waited up to seconds for each lost reply and sent nothing meanwhile, so an "
            "outage counts fewer packets than a loop would lose. Put the time before each line, "
            "or record the link with irtt or one call of Linux ping."
        )
    for own in _by_host(calls):
        answers = [call.requests.answered for call in own]
        are_short = len(own) > 2 and np.median([*map(len, answers)]) < _SHORT_CALL
        if are_short or any(one[-1] == other[0] == 0 for one, other in pairwise(answers)):
            yield (
                f"{kind} was started {len(own):,} times, and an outage that lasts from one call "
                "to the next is cut in two. Record the link with one long call."
            )
            return


def tidied(text: str) -> str:
    """Without a terminal's colours, or the no-break spaces of a web page or a mail."""
    return _COLOUR.sub("", text).replace("\xa0", " ")


def tidy_lines(source: Source) -> Iterator[str]:
    """The `tidied` lines."""
    return chain.from_iterable(
        tidied("\n".join(block)).split("\n") for block in source.line_blocks()
    )
