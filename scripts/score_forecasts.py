"""Score each model's delivery forecasts on the held-out runs."""

from pathlib import Path

from fadetree.channels.markov.oracle import Oracle
from fadetree.channels.radio.link import Link
from fadetree.study.channels import load_channel, traces
from fadetree.study.forecasts import Scores, burst_counts, chain_forecaster
from fadetree.study.job import Job
from fadetree.study.tables import write_table


def main(job: Job) -> None:
    settings, wanted = job.settings, job.settings["forecast"]
    link, horizons = Link(**settings["link"]), sorted(wanted["horizons"])
    models = {Path(path).stem: load_channel(job, path) for path in job.input["models"]}
    forecasters = {
        name: chain_forecaster(model, horizons, link.curve) for name, model in models.items()
    }
    if "oracle" in wanted["models"]:
        oracle = Oracle(link, settings["plant"]["period_s"], horizons, wanted["oracle_window"])
        forecasters["oracle"] = lambda trace, _: oracle.forecast(trace.signal, trace.context[:, 0])

    scores = Scores(forecasters, horizons, float(job.load(job.input["training"])["mean"]))
    runs = job.load(job.input["runs"])
    for trace in job.progress(traces(runs), "runs"):
        scores.add(trace, link.curve(trace.signal))

    bursts = burst_counts(runs["delivered"], models, settings["seed"])
    write_table(job.output["table"], scores.table(settings["confidence"]))
    job.save(
        job.output["scores"], **scores.arrays(), burst_names=[*bursts], bursts=[*bursts.values()]
    )
    job.save_provenance(job.output["provenance"])
