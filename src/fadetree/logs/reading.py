"""From log files to traces, with an account of what was read."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from pydantic import ValidationError

from fadetree.link.curves import Curve
from fadetree.logs.description import Description, describe_losses
from fadetree.logs.plausibility import check_arrivals
from fadetree.logs.sequences import LogFile, label
from fadetree.logs.settings import LogSettings
from fadetree.logs.text import MAX_ROWS, EmptyLog
from fadetree.markov.trace import Trace, observe
from fadetree.support.errors import InputError
from fadetree.support.files import PathLike
from fadetree.support.settings import explain

Column = str | int


class Logs(NamedTuple):
    """What `read_logs` returns."""

    traces: list[Trace]
    curve: Curve | None
    """None if delivery is in the traces."""
    report: str
    """What was read, skipped and guessed, and how many packets were lost."""


class Reading(NamedTuple):
    """`Logs`, with what the commands need besides."""

    traces: list[Trace]
    curve: Curve | None
    report: str
    description: Description
    signal_name: str


def read_logs(
    paths: PathLike | Iterable[PathLike],
    signal: Column | None = None,
    *,
    context: Sequence[Column] = (),
    group: Column | Sequence[Column] | None = None,
    where: Sequence[str] = (),
    time: Column | None = None,
    time_unit: str | None = None,
    frame_bits: int | None = None,
    threshold: float | None = None,
    delivered: Column | None = None,
    lost: Column | None = None,
    sequence: Column | None = None,
    wrap: int | str | None = None,
    delay: Column | None = None,
    deadline: float | None = None,
    blank: str | None = None,
    every: int = 1,
    missing: Sequence[str | float] = (),
    max_gap: int | None = None,
    accept: Sequence[str] = (),
    separator: str | None = None,
    sheet: str | None = None,
) -> Logs:
    """Read logs as the commands do. Each argument is the flag of its name in docs/logs.md.

    A column is a name or a number from 1, and a flag that may be repeated takes a list.

    Returns:
        `traces` and `curve`, for a `fit_*` function, `evaluate` or `check`. And a `report`, which
        says what was guessed: read it.
    """
    given = {key: value for key, value in locals().items() if key != "paths"}
    files = [paths] if isinstance(paths, str) or not isinstance(paths, Iterable) else paths
    return Logs(*read_for_learning(files, log_settings(given))[:3])


def log_settings(given: dict[str, Any]) -> LogSettings:
    """Checked settings, from whichever of their keys are given."""
    keys = [key for key in LogSettings.model_fields if given.get(key) is not None]
    try:
        return LogSettings(**{key: given[key] for key in keys})
    except ValidationError as error:
        raise InputError(explain(error)) from None


def read_for_learning(
    paths: Iterable[PathLike], settings: LogSettings, dead_is_fine: bool = False
) -> Reading:
    """Read the files. They are refused if no packet arrives, unless a dead link is an answer."""
    files, lines = _read_files([*paths], settings)
    traces, curve, used = (
        [t for file in files for t in file.traces],
        files[0].curve,
        files[0].settings,
    )
    names = ", ".join(file.name for file in files[:3])
    column = f"{names}: column '{used.delivered or used.lost or used.delay or used.signal}'"
    if not traces:
        raise InputError(f"{column} has no values. Choose another.")
    if any(file.curve != curve for file in files):
        raise InputError(
            f"{names}: some tell of delivery by the signal, and some do not. Read them apart."
        )

    deliveries = [observe(trace, curve).delivery for trace in traces]
    description = describe_losses(deliveries, [trace.period_s for trace in traces])
    if curve is not None or not dead_is_fine:
        readings = np.concatenate([trace.signal for trace in traces])
        best = max(float(np.nanmax(delivery, initial=0)) for delivery in deliveries)
        check_arrivals(column, readings[~np.isnan(readings)], curve, best)
    report = "\n".join([*lines, *description.summary()])
    return Reading(traces, curve, report, description, label(used.signal or used.delay))


def _read_files(paths: list[PathLike], settings: LogSettings) -> tuple[list[LogFile], list[str]]:
    if not paths or len({Path(path).resolve() for path in paths}) < len(paths):
        raise InputError("Give one log or more, and none twice.")
    files, lines, packets = [], [], 0
    for path in paths:
        try:
            files.append(LogFile(path, settings))
        except EmptyLog as empty:
            if not files and path is paths[-1]:
                raise
            lines.append(f"Skipped an empty file: {empty}")
            continue
        lines += files[-1].report
        if (packets := packets + sum(map(len, files[-1].traces))) > MAX_ROWS:
            raise InputError(f"The logs hold over {MAX_ROWS:,} packets. Use a part of them.")
    return files, lines
