"""`fadetree describe`: count a log's packets and losses, or list its columns."""

import logging
import shlex
from argparse import Namespace

from fadetree.cli.output import check_outputs, print_rows
from fadetree.logs.columns import cells, suggestions
from fadetree.logs.formats.sheet import Sheet
from fadetree.logs.loading import read_for_learning
from fadetree.logs.log_file import NoColumns
from fadetree.logs.settings import log_settings

log = logging.getLogger(__name__)


def run(options: Namespace) -> None:
    check_outputs([*options.logs, options.sender], None, options.plot)
    try:
        logs = read_for_learning(options.logs, log_settings(vars(options)), dead_is_fine=True)
    except NoColumns as undecided:
        _list_columns(undecided.sheet, options.logs)
        return
    log.info("%s", logs.report)
    if options.plot:
        from fadetree.plots import losses, style

        with style.style():
            style.save(losses.plot_losses(logs.traces, logs.curve, logs.description), options.plot)
    measures = logs.description.measures().items()
    print_rows(
        ["measure", "value"], ((k, f"{v:.6g}" if isinstance(v, float) else v) for k, v in measures)
    )


def _list_columns(sheet: Sheet, logs: list[str]) -> None:
    names = [*sheet.names, *[""] * sheet.width]
    rows = [
        (i + 1, cells.as_text(names[i]), kind, cells.as_text(suggestions.example(sheet, i)))
        for i, kind in enumerate(suggestions.kinds(sheet))
    ]
    print_rows(["column", "name", "looks_like", "example"], rows)
    options = suggestions.suggested_options(sheet) or "--delivered COL"
    log.warning(
        "These are the columns of %s. Nothing is counted until you say which tell of delivery: "
        "--delivered, --lost, --sequence, --delay, --time, or --signal with --threshold. Going by "
        "their looks, try:\n  fadetree describe %s %s",
        sheet.name,
        shlex.join(logs),
        options,
    )
