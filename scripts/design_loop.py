"""Design and save a controller for the user's loop, on the model of the user's logs."""

from fadetree.channels.markov.storage import load_model
from fadetree.controllers.storage import save_controller
from fadetree.loops.keys import load_loop
from fadetree.study.job import Job
from fadetree.verdict.design import design


def main(job: Job) -> None:
    entry = job.settings["loops"][job.wildcards["name"]]
    loop = load_loop(job.input["loop"], plant=job.input["plant"] if entry["plant"] else None)
    model = load_model(job.input["model"])
    choices = {key: entry[key] for key in ("discount", "max_outage", "controller")}
    controller = design(loop, model, entry["design"], **choices)
    save_controller(controller, job.output["controller"])
