"""Score each model's delivery forecasts on the held-out runs."""

from itertools import cycle
from pathlib import Path

from fadetree.channels.markov.oracle import Oracle
from fadetree.channels.markov.trace import observe
from fadetree.channels.radio.link import Link
from fadetree.study.channels import load_channel, traces
from fadetree.study.forecasts import Scores, burst_counts, chain_forecaster, tracked_forecaster
from fadetree.study.job import Job
from fadetree.study.links import curve_in
from fadetree.study.tables import write_table


def main(job: Job) -> None:
    settings, wanted, runs = job.settings, job.settings["forecast"], job.load(job.input["runs"])
    curve, horizons = curve_in(runs), sorted(wanted["horizons"])
    models = {Path(path).stem: load_channel(job, path) for path in job.input["models"]}
    forecasters = {name: chain_forecaster(model, horizons, curve) for name, model in models.items()}
    for path in job.input["states"]:
        name, states = Path(path).stem, job.load(path)["states"]
        forecasters[name] = tracked_forecaster(models[name], horizons, states)
    if "oracle" in wanted["models"]:
        link, positions_m = Link(**settings["link"]), cycle(runs["position_m"])
        oracle = Oracle(link, settings["plant"]["period_s"], horizons, wanted["oracle_window"])
        forecasters["oracle"] = lambda trace, _: oracle.forecast(trace.signal, next(positions_m))

    scores = Scores(forecasters, horizons, float(job.load(job.input["training"])["mean"]))
    for trace in job.progress(traces(runs), "runs"):
        scores.add(trace, observe(trace, curve).delivery)

    bursts = burst_counts(runs["delivered"], models, settings["seed"])
    write_table(job.output["table"], scores.table(settings["confidence"]))
    job.save(
        job.output["scores"], **scores.arrays(), burst_names=[*bursts], bursts=[*bursts.values()]
    )
    job.save_provenance(job.output["provenance"])
