"""Follow the held-out runs with the tracker of a user's channel model."""

from fadetree.study.channels import load_channel, traces
from fadetree.study.job import Job
from fadetree.study.python_models import restored


def main(job: Job) -> None:
    entry = job.settings["models"][job.wildcards["model"]]
    tracked = restored(entry, load_channel(job, job.input["model"]))
    runs = job.progress(traces(job.load(job.input["runs"])), "runs")
    job.save(job.output["states"], states=[*map(tracked.states, runs)])
