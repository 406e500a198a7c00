"""`fadetree evaluate`: print the scores, and any reason to doubt the models."""

import logging
from argparse import Namespace

from fadetree.channels.evaluation import evaluate
from fadetree.channels.markov.model import check_horizons
from fadetree.cli.output import check_outputs, print_table
from fadetree.logs.loading import read_for_learning
from fadetree.logs.settings import log_settings

log = logging.getLogger(__name__)


def run(options: Namespace) -> None:
    check_outputs([*options.logs, options.sender], None, options.plot)
    check_horizons(options.horizons)
    logs = read_for_learning(options.logs, log_settings(vars(options)))
    log.info("%s", logs.report)
    table, warnings = evaluate(logs.traces, logs.curve, horizons=options.horizons)
    if options.plot:
        from fadetree.plots import forecasts, style

        with style.style():
            style.save(forecasts.plot_skill(table), options.plot)
    print_table(table)
    for warning in warnings:
        log.warning("%s", warning)
