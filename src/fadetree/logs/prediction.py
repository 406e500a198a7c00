"""A saved model's forecasts for the rows of a log."""

from typing import Any

import numpy as np

from fadetree.channels.markov.model import ChannelModel
from fadetree.channels.markov.trace import Trace
from fadetree.logs.columns import cells
from fadetree.logs.columns.readings import check_units
from fadetree.logs.log_file import LogFile
from fadetree.logs.settings import OUTCOME_ROLES, LogSettings, log_settings
from fadetree.support.errors import InputError

_OF_DELAYS = ("deadline", "delay_unit", "delay_offset")


def settings_for(model: ChannelModel, path: str, given: dict[str, Any]) -> LogSettings:
    """The columns that the model was fitted on, unless others are given."""
    saved = model.notes.get("columns", {})
    try:
        if not isinstance(saved, dict):
            raise InputError("should have keys under it")
        log_settings(saved)
    except InputError as error:
        raise InputError(f"{path} is damaged: columns: {error}. Fit the model again.") from None
    outcomes = [role for role in OUTCOME_ROLES if role in given]
    if model.curve is not None and (outcomes or given.get("blank") == "lost"):
        flag = outcomes[0] if outcomes else "blank"
        raise InputError(f"{path} tells delivery by the signal. Leave out --{flag}.")
    if outcomes:
        stale = ["wrap"] * ("sequence" not in given) + ["sent"] * ("received" not in given)
        stale += _OF_DELAYS if "delay" not in given and "received" not in given else ()
        saved = saved | dict.fromkeys([*OUTCOME_ROLES, "threshold", *stale])
    settings = log_settings(saved | given)
    if model.curve is not None and settings.signal is None:
        raise InputError(f"{path} was not fitted on a log file, so give --signal.")
    if model.context_names and len(settings.context) != len(model.context_names):
        raise InputError(f"{path} needs a --context for each of {list(model.context_names)}.")
    # Any explicit curve keeps the reader from choosing another rule. The model's own is applied.
    return settings.model_copy(update={"threshold": 0.0}) if model.curve is not None else settings


def forecasts_by_row(model: ChannelModel, file: LogFile, horizon: int) -> dict[str, list[Any]]:
    """The columns of `fadetree predict`.

    Where no sequence is under way there is no state, and the forecast is the mean rate.
    """
    column = f"{file.name}: column '{file.settings.signal}'"
    if not file.traces:
        raise InputError(f"{column} has no values.")
    if model.curve is None and file.curve is not None:
        raise InputError("The model was learned from outcomes, so give --delivered or --sequence.")
    signal = np.concatenate([trace.signal for trace in file.traces])
    check_units(column, signal[~np.isnan(signal)], model.curve)
    states, chances = np.full(file.rows, -1), np.full(file.rows, model.occupancy @ model.delivery)
    for trace, (rows, places) in zip(file.traces, file.origins, strict=True):
        # `settings_for` has matched the context by its order, so its names may differ.
        unnamed = Trace(trace.signal, trace.context, trace.delivered)
        states[rows] = model.states(unnamed)[places]
        chances[rows] = model.predict(unnamed, horizon)[places]

    rows = np.flatnonzero(~file.skipped_rows)
    columns: dict[str, list[Any]] = {"row": (rows + 1).tolist()}
    if file.link is not None:
        names = np.array([*map(cells.as_text, file.link_names)], object)
        columns["group"] = names[file.link[rows]].tolist()
    numbers = np.array([*range(1, len(model.delivery) + 1), None], object)
    return columns | {
        "state": numbers[states[rows]].tolist(),
        "forecast": chances[rows].round(6).tolist(),
    }
