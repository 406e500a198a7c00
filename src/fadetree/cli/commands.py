"""What `fit`, `evaluate`, `predict` and `simulate` do. Tables are printed, and the rest logged."""

import logging
import sys
from argparse import Namespace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fadetree.logs import evaluation
from fadetree.logs.learning import describe, learn_from_logs, legend
from fadetree.logs.prediction import forecasts_by_row, settings_for
from fadetree.logs.reading import log_settings, read_for_learning
from fadetree.logs.sequences import LogFile, label
from fadetree.logs.text import MAX_ROWS
from fadetree.markov.model import check_horizons, check_states
from fadetree.markov.storage import load_model, save_model
from fadetree.support.errors import InputError

log = logging.getLogger(__name__)


def fit(options: Namespace) -> None:
    """Learn a model, save it, and print its states."""
    _check_outputs(options.logs, options.output, options.plot)
    if options.states is not None:
        check_states(options.states)
    settings = log_settings(vars(options))
    logs = read_for_learning(options.logs, settings)
    log.info("%s", logs.report)
    model = learn_from_logs(logs, settings, options.model, options.states)
    save_model(model, options.output)
    if options.plot:
        from fadetree.plots import link, style  # Matplotlib is slow to import

        with style.style():
            style.save(link.plot_link(model, logs.traces, label(settings.signal)), options.plot)
    log.info("Saved the %s model as %s.\n%s", model.method, options.output, legend(model, logs))
    print(describe(model, settings))


def evaluate(options: Namespace) -> None:
    """Print the scores, and any reason to doubt the models."""
    _check_outputs(options.logs, None, options.plot)
    check_horizons(options.horizons)
    logs = read_for_learning(options.logs, log_settings(vars(options)))
    log.info("%s", logs.report)
    table, warnings = evaluation.evaluate(logs.traces, logs.curve, horizons=options.horizons)
    if options.plot:
        from fadetree.plots import forecasts, style

        with style.style():
            style.save(forecasts.plot_skill(table), options.plot)
    _print(table)
    for warning in warnings:
        log.warning("%s", warning)


def predict(options: Namespace) -> None:
    """Print a forecast for each row."""
    check_horizons([options.horizon])
    model = load_model(options.model)
    file = LogFile(Path(options.log), settings_for(model, options.model, _given(options)))
    log.info("%s", "\n".join(file.report))
    _print(forecasts_by_row(model, file, options.horizon))


def simulate(options: Namespace) -> None:
    """Print a synthetic log."""
    if options.steps > MAX_ROWS:
        raise InputError(f"--steps is at most {MAX_ROWS:,}. For more, use several seeds.")
    trace = load_model(options.model).simulate(options.steps, options.seed)
    delivered = np.asarray(trace.delivered, int)
    steps = np.arange(1, len(trace) + 1)
    _print(pd.DataFrame({"step": steps, "signal": trace.signal, "delivered": delivered}))


def _given(options: Namespace) -> dict[str, Any]:
    return {key: value for key, value in vars(options).items() if value is not None}


def _check_outputs(logs: list[str], model: str | None, plot: str | None) -> None:
    """Before any work is done, and so that no log is overwritten."""
    taken = [Path(path).resolve() for path in logs]
    for output in filter(None, (model, plot)):
        path = Path(output).resolve()
        if path in taken or (path.exists() and not path.is_file()):
            raise InputError(f"{output} is a log, a folder or the other output. Name a new file.")
        taken.append(path)
    if plot:
        from fadetree.plots.style import check_format

        check_format(plot)


def _print(table: pd.DataFrame) -> None:
    sys.stdout.flush()
    table.to_csv(sys.stdout, index=False, lineterminator="\n")
