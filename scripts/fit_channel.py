"""Make one channel model, with the module of fadetree.channels.markov that its method names."""

from dataclasses import replace
from importlib import import_module

from fadetree.channels.markov.storage import save_model
from fadetree.channels.radio.curves import FrameCurve
from fadetree.channels.radio.link import Link
from fadetree.study.channels import load_channel, traces
from fadetree.study.job import Job


def main(job: Job) -> None:
    settings = job.settings
    options = dict(settings["models"][job.wildcards["model"]])
    method = options.pop("method")
    module = import_module(f"fadetree.channels.markov.{method}")
    if method == "lossless":
        model = module.lossless_chain()
    elif method == "cautious":
        model = module.cautious_chain(**options)
    elif method == "physics":
        if options["position_m"] is None:
            options["position_m"] = settings["task"]["target_position_m"]
        link, period_s = Link(**settings["link"]), settings["plant"]["period_s"]
        model = module.physics_chain(link, period_s=period_s, **options)
    elif job.input["grown"]:
        grown = load_channel(job, job.input["grown"])
        model = module.with_counted_transitions(grown, traces(job.load(job.input["runs"])))
    else:
        by_curve = options.pop("delivery_from") == "curve"
        curve = FrameCurve(settings["link"]["frame_bits"]) if by_curve else None
        fit = getattr(module, f"fit_{method}")
        runs = traces(job.load(job.input["runs"]), with_outcomes=not by_curve)
        model = fit(runs, curve, **options, **settings.get("trees", {}))
    save_model(replace(model, notes={"provenance": job.provenance()}), job.output["model"])
