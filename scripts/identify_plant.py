"""Fit the SARX model, and score it beside one linear model on held-out runs."""

import pandas as pd

from fadetree.plants.sarx_fitting import fit_sarx, prediction_errors
from fadetree.study.job import Job
from fadetree.study.loop.sarx import choose_sarx
from fadetree.study.tables import write_table


def main(job: Job) -> None:
    runs = job.load(job.input["runs"])
    options = job.settings["sarx"] | job.settings["trees"] | job.settings["control"]
    if "least_lags" in runs:
        sarx, linear = choose_sarx(runs, options)
    else:
        sarx, linear = (
            fit_sarx(runs["fit_outputs"], runs["fit_inputs"], **options | changes)
            for changes in ({}, {"leaves": 1})
        )
    held_out = runs["held_out_outputs"], runs["held_out_inputs"], options["stride"] or 1
    rows = [
        {"model": name, "steps_ahead": step, **dict(zip(runs["columns"], errors, strict=True))}
        for name, model in [("sarx", sarx), ("linear", linear)]
        for step, errors in enumerate(prediction_errors(model, *held_out), 1)
    ]
    handed_on = {key: runs[key] for key in ("labels", "substeps", "reach") if key in runs}
    job.save(job.output["model"], **sarx.to_arrays(), **handed_on)
    write_table(job.output["errors"], pd.DataFrame(rows))
