"""A saved model's forecasts for the rows of a log."""

import math
from typing import Any

import numpy as np
import pandas as pd

from fadetree.logs import cells
from fadetree.logs.plausibility import check_units
from fadetree.logs.reading import log_settings
from fadetree.logs.sequences import LogFile
from fadetree.logs.settings import LogSettings
from fadetree.markov.model import ChannelModel
from fadetree.markov.trace import Trace
from fadetree.support.errors import InputError


def settings_for(model: ChannelModel, path: str, given: dict[str, Any]) -> LogSettings:
    """The columns that the model was fitted on, unless others are given."""
    saved = model.notes.get("columns", {})
    outcomes = {"delivered", "sequence"} & set(given)
    try:
        if saved != {}:
            log_settings(saved)
    except (InputError, TypeError) as error:
        raise InputError(f"{path} is damaged: columns: {error}. Fit the model again.") from None
    columns = saved | (dict.fromkeys(["delivered", "sequence"]) if outcomes else {}) | given
    if "signal" not in columns:
        raise InputError(f"{path} was not fitted on a log file, so give --signal.")
    settings = log_settings(columns)
    if model.curve is not None and outcomes:
        raise InputError(f"{path} tells delivery by the signal. Leave out --{outcomes.pop()}.")
    if model.curve is None and settings.delivered is None and settings.sequence is None:
        raise InputError(f"{path} was learned from outcomes, so give --delivered or --sequence.")
    if model.context_names and len(settings.context) != len(model.context_names):
        raise InputError(f"{path} needs a --context for each of {list(model.context_names)}.")
    return settings


def forecasts_by_row(model: ChannelModel, file: LogFile, horizon: int) -> pd.DataFrame:
    """Where no sequence is under way there is no state, and the forecast is the mean rate."""
    if not file.traces:
        raise InputError(f"{file.path}: column '{file.settings.signal}' has no values.")
    signal = np.concatenate([trace.signal for trace in file.traces])
    check_units(
        f"{file.path}: column '{file.settings.signal}'", signal[~np.isnan(signal)], model.curve
    )
    states = np.full(file.rows, -1)
    for trace, (rows, places) in zip(file.traces, file.origins, strict=True):
        # `settings_for` has matched the context by its order, so its names may differ.
        states[rows] = model.states(Trace(trace.signal, trace.context, trace.delivered))[places]
    chances = np.append(model.forecast([horizon]), model.occupancy @ model.delivery).round(6)
    columns: dict[str, Any] = {"row": np.arange(1, file.rows + 1)}
    if file.group is not None:
        columns["group"] = np.array([*map(_as_text, file.group_names)], object)[file.group]
    columns["state"] = pd.arrays.IntegerArray(states + 1, states < 0)
    return pd.DataFrame({**columns, "forecast": chances[states]})[~file.dropped]


def _as_text(name: str) -> str:
    """A name that a spreadsheet will not run as a formula."""
    formula = name.startswith(("=", "+", "-", "@")) and not math.isfinite(cells.number(name))
    return "'" * formula + name
