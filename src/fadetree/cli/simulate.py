"""`fadetree simulate`: print a synthetic log."""

from argparse import Namespace

import numpy as np

from fadetree.channels.markov.storage import load_model
from fadetree.cli.output import print_rows
from fadetree.logs.formats.source import MAX_ROWS
from fadetree.support.errors import InputError


def run(options: Namespace) -> None:
    if options.steps > MAX_ROWS:
        raise InputError(f"--steps is at most {MAX_ROWS:,}. For more, use several seeds.")
    trace = load_model(options.model).simulate(options.steps, options.seed)
    signal = (None if level != level else float(level) for level in trace.signal)
    rows = zip(range(1, len(trace) + 1), signal, np.asarray(trace.delivered, int), strict=True)
    print_rows(["step", "signal", "delivered"], rows)
