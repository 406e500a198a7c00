"""`fadetree fit`: learn a model, save it, and print its states."""

import logging
from argparse import Namespace

from fadetree.channels.markov.model import check_states
from fadetree.channels.markov.storage import save_model
from fadetree.cli.output import check_outputs
from fadetree.logs.learning import learn_from_logs
from fadetree.logs.loading import read_for_learning
from fadetree.logs.settings import log_settings
from fadetree.logs.wording import legend, state_table

log = logging.getLogger(__name__)


def run(options: Namespace) -> None:
    check_outputs([*options.logs, options.sender], options.output, options.plot)
    if options.states is not None:
        check_states(options.states)
    settings = log_settings(vars(options))
    logs = read_for_learning(options.logs, settings)
    log.info("%s", logs.report)
    model = learn_from_logs(logs, settings, options.model, options.states)
    save_model(model, options.output)
    if options.plot:
        from fadetree.plots import link, style

        with style.style():
            style.save(link.plot_link(model, logs.traces, logs.signal_name), options.plot)
    log.info(
        "Saved the %s model as %s.\n%s",
        model.method,
        options.output,
        legend(model, logs.description.packets),
    )
    print(state_table(model, logs.signal_name))
