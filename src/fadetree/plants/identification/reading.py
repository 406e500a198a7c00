"""Runs from the user's tables."""

import logging
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fadetree.logs.number_tables import NumberTable
from fadetree.plants.identification.runs import Run, evenly, held_through_gaps, usual_period
from fadetree.support.errors import InputError
from fadetree.support.files import PathLike
from fadetree.support.words import counted

log = logging.getLogger(__name__)


class Recorded(NamedTuple):
    """The runs in some files, with the names that the first file has for its columns."""

    runs: list[Run]
    period_s: float
    inputs: list[str]
    outputs: list[str]


def read_runs(
    paths: Sequence[PathLike],
    inputs: Sequence[str],
    outputs: Sequence[str],
    time: str | None,
    period_s: float | None,
) -> Recorded:
    """Read the runs. With both a time and a period, their rows are resampled at that period."""
    if time is None and period_s is None:
        raise InputError("Name the column of times with --time, or give --period in seconds.")
    if period_s is not None and not 0 < period_s < np.inf:
        raise InputError("--period is the time between two rows, in seconds above 0.")
    tables, columns = [NumberTable(path) for path in paths], [*inputs, *outputs]
    if len({*map(tables[0].column, [*columns, *filter(None, [time])])}) < len(columns) + bool(time):
        raise InputError("A column is named twice. Each is the time, an input or an output.")
    names = [tables[0].name_of(column) for column in columns]
    read = [table.read(time, columns) for table in tables]
    each = [Run(rows[:, len(inputs) :], rows[:, : len(inputs)]) for _, rows in read]
    times = [series for series, _ in read if series is not None]
    period_s = period_s or usual_period([t[~np.isnan(t)] for t in times], str(time))
    runs = []
    for place, (path, run) in enumerate(zip(paths, each, strict=True)):
        try:
            if not times:
                runs.append(run._replace(inputs=held_through_gaps(run.inputs)))
            elif np.any(known := ~np.isnan(times[place])):
                if untimed := int(np.sum(~known)):
                    log.warning("%s: left out %s with no time.", path, counted(untimed, "row"))
                dated = Run(run.outputs[known], run.inputs[known])
                runs += evenly(str(path), times[place][known], dated, period_s)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
    return Recorded(runs, period_s, names[: len(inputs)], names[len(inputs) :])
