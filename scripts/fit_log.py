"""Learn a model from the user's logs."""

from dataclasses import replace

from fadetree.channels.markov.storage import save_model
from fadetree.logs.learning import learn_from_logs
from fadetree.logs.loading import read_for_learning
from fadetree.logs.settings import log_settings
from fadetree.logs.wording import legend, state_table
from fadetree.study.job import Job
from fadetree.support.files import write_text


def main(job: Job) -> None:
    entry = job.settings["logs"][job.wildcards["name"]]
    settings = log_settings(entry)
    logs = read_for_learning(job.input["files"], settings)
    model = learn_from_logs(logs, settings, entry["model"], entry["states"])
    notes = model.notes | {"provenance": job.provenance()}
    save_model(replace(model, notes=notes), job.output["model"])
    parts = [
        logs.report,
        legend(model, logs.description.packets),
        state_table(model, logs.signal_name),
    ]
    write_text(job.output["description"], "\n\n".join(parts) + "\n")
