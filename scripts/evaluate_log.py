"""Score the models and the simple rivals on the user's logs."""

import logging

from fadetree.channels.evaluation import evaluate
from fadetree.logs.loading import read_for_learning
from fadetree.logs.settings import log_settings
from fadetree.study.job import Job
from fadetree.study.tables import write_table
from fadetree.support.files import write_text


def main(job: Job) -> None:
    entry = job.settings["logs"][job.wildcards["name"]]
    logs = read_for_learning(job.input["files"], log_settings(entry))
    table, warnings = evaluate(logs.traces, logs.curve, horizons=entry["horizons"])
    for warning in warnings:
        logging.getLogger("fadetree").warning("%s", warning)
    write_table(job.output["table"], table)
    write_text(job.output["verdict"], "\n".join([logs.report, *warnings]) + "\n")
