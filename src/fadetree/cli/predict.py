"""`fadetree predict`: print a forecast for each row of a log."""

import logging
from argparse import Namespace

from fadetree.channels.markov.model import check_horizons
from fadetree.channels.markov.storage import load_model
from fadetree.cli.output import print_rows
from fadetree.logs.log_file import LogFile
from fadetree.logs.prediction import forecasts_by_row, settings_for

log = logging.getLogger(__name__)


def run(options: Namespace) -> None:
    check_horizons([options.horizon])
    model = load_model(options.model)
    given = {key: value for key, value in vars(options).items() if value is not None}
    file = LogFile(options.log, settings_for(model, options.model, given))
    log.info("%s", "\n".join(file.report))
    columns = forecasts_by_row(model, file, options.horizon)
    print_rows(columns, zip(*columns.values(), strict=True))
