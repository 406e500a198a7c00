"""What `fping -c`, `-C` or `-l` prints, with a run for each host."""

import math
import re
from collections import Counter

import numpy as np

from fadetree.logs.formats.echoes import WRAP, Echoes, Summary, sheet_of_numbered_runs, tidy_lines
from fadetree.logs.formats.sheet import Sheet
from fadetree.logs.formats.source import Source, readable
from fadetree.logs.formats.stalls import unstamped
from fadetree.logs.settings import LogSettings
from fadetree.support.words import rounded

_LINE = re.compile(
    r"(?:\[[^\]]+\] )?(?P<host>\S+(?: \(\S+\))?) +: (?:"
    r"(?P<again>duplicate for )?\[(?P<number>\d{1,9})\], "
    r"(?:\d+ bytes, (?P<rtt>\d+\.?\d*) ms|timed out)"
    r"|xmt/rcv/%\w+ = (?P<requests>\d{1,9})/(?P<replies>\d{1,9})/"
    r"|(?P<every>(?:(?:\d+\.\d+|\d+|-) ?)++)$)"
)
SIGN = re.compile(
    r" : (\[\d+\], (\d+ bytes,|timed out)|xmt/rcv/%)|\A\s*\S+ +: (\d+\.\d+ |- ){3}", re.MULTILINE
)


def fping_sheet(source: Source, settings: LogSettings) -> Sheet:
    """Under `-C`, the closing list of every round trip is a summary, and will also do alone."""
    runs: dict[str, Echoes] = {}
    current, calls = dict[str, Echoes](), Counter[str]()
    for line in tidy_lines(source):
        text, stamp_s = unstamped(line.strip().removeprefix("^C"))
        if not (found := _LINE.match(text)):
            continue
        host, number = readable(found["host"]), int(found["number"] or -1)
        run = current.get(host)
        if run is None or (
            number == 0 and not found["again"] and (run.summary or 0 in run.indices[:9])
        ):
            calls[host] += 1
            name = host + f" #{calls[host]}" * (calls[host] > 1)
            run = current[host] = runs[name] = Echoes(has_header=number < 10, first_number=0)
            run.host = host
        if found["again"]:
            run.duplicates += 1
        elif found["number"]:
            index, run.summary = run.mention(number % WRAP), None
            if found["rtt"]:
                run.answer(index, float(found["rtt"]), stamp_s)
        elif found["every"]:
            _take_list(run, found["every"].split())
        else:
            run.summary = Summary(int(found["requests"]), int(found["replies"]))
    runs = {name: run for name, run in runs.items() if run.span()[1]}
    sheet = sheet_of_numbered_runs(source, runs, "fping", settings)
    if longest_ms := max(_ceiling_ms(run, sheet.period_s) for run in runs.values()):
        sheet.notes.append(
            f"The round trips stop short at {rounded(longest_ms)} ms, so some losses may be late "
            "replies. fping drops those that come after its timeout, which is the period by "
            "default. Record the link again with a longer one, such as -t 500."
        )
    return sheet


def _ceiling_ms(run: Echoes, period_s: float | None) -> float:
    """The longest round trip if it looks like the timeout and something is lost, or else 0."""
    rtt_ms = np.array(run.rtt_ms)
    if len(rtt_ms) in (0, run.span()[1]):
        return 0.0
    longest = float(rtt_ms.max())
    is_period = period_s and 0.9 < longest / (1000 * period_s) < 1.05
    is_crowded = np.sum(rtt_ms > 0.95 * longest) > max(3, 0.02 * len(rtt_ms))
    return longest if is_period or (is_crowded and longest > 1.2 * np.median(rtt_ms)) else 0.0


def _take_list(run: Echoes, round_trips: list[str]) -> None:
    answered = [(index, float(rtt)) for index, rtt in enumerate(round_trips) if rtt != "-"]
    run.summary = Summary(len(round_trips), len(answered))
    for index, rtt_ms in answered if run.highest < 0 else []:
        run.answer(index, rtt_ms, math.nan)
