"""From log files to traces, with an account of what was read."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from pydantic import ValidationError

from fadetree.link.curves import Curve, FrameCurve, ThresholdCurve
from fadetree.logs.plausibility import check_arrivals
from fadetree.logs.sequences import LogFile
from fadetree.logs.settings import LogSettings
from fadetree.logs.text import MAX_ROWS
from fadetree.markov.trace import Trace, observe
from fadetree.support.errors import InputError
from fadetree.support.files import PathLike
from fadetree.support.settings import explain
from fadetree.support.words import counted


class Logs(NamedTuple):
    """What `read_logs` returns."""

    traces: list[Trace]
    curve: Curve | None
    """None if delivery is in the traces."""
    report: str
    """What was read, what was skipped and why, and the loss rate."""


def read_logs(
    paths: PathLike | Iterable[PathLike],
    signal: str | int,
    *,
    context: Sequence[str | int] = (),
    group: str | int | None = None,
    frame_bits: int | None = None,
    threshold: float | None = None,
    delivered: str | int | None = None,
    sequence: str | int | None = None,
    missing: Sequence[str | float] = (),
    max_gap: int | None = None,
    separator: str | None = None,
) -> Logs:
    """Read logs as `fadetree fit` does. docs/logs.md explains the arguments."""
    given = {key: value for key, value in locals().items() if key != "paths"}
    files = [paths] if isinstance(paths, str) or not isinstance(paths, Iterable) else paths
    return read_for_learning(files, log_settings(given))


def log_settings(given: dict[str, Any]) -> LogSettings:
    """Checked settings, from whichever of their keys are given."""
    keys = [key for key in LogSettings.model_fields if given.get(key) is not None]
    try:
        return LogSettings(**{key: given[key] for key in keys})
    except ValidationError as error:
        raise InputError(explain(error)) from None


def read_for_learning(paths: Iterable[PathLike], settings: LogSettings) -> Logs:
    """Read the files, and refuse them if there is nothing to learn."""
    files = [Path(path) for path in paths]
    if not files or len({file.resolve() for file in files}) < len(files):
        raise InputError("Give one log or more, and none twice.")
    traces, lines, packets = [], [], 0
    for file in files:
        one = LogFile(file, settings)
        traces += one.traces
        lines += one.report
        if (packets := packets + sum(map(len, one.traces))) > MAX_ROWS:
            raise InputError(f"The logs hold over {MAX_ROWS:,} packets. Use a part of them.")
    column = f"{', '.join(map(str, files[:3]))}: column '{settings.delivered or settings.signal}'"
    if not traces:
        raise InputError(f"{column} has no values. Choose another.")

    curve = delivery_curve(settings)
    delivery = np.concatenate([observe(trace, curve).delivery for trace in traces])
    readings = np.concatenate([trace.signal for trace in traces])
    check_arrivals(column, readings[~np.isnan(readings)], curve, np.nanmax(delivery))
    known, loss = np.count_nonzero(~np.isnan(delivery)), 1 - np.nanmean(delivery)
    lines.append(f"{known:,} packets in {counted(len(traces), 'sequence')}; loss rate {loss:.2%}.")
    if loss < 1e-6:
        lines.append("No packet is lost, so a model can only forecast delivery.")
    return Logs(traces, curve, "\n".join(lines))


def delivery_curve(settings: LogSettings) -> Curve | None:
    """None if the log itself tells what was delivered."""
    if settings.delivered is not None or settings.sequence is not None:
        return None
    if settings.threshold is not None:
        return ThresholdCurve(settings.threshold)
    return FrameCurve(settings.frame_bits) if settings.frame_bits else FrameCurve()
