"""Fit the SARX model, and score it beside one linear model on held-out runs."""

import numpy as np
import pandas as pd

from fadetree.plants.sarx_fitting import fit_sarx, windows
from fadetree.plants.settings import OUTPUTS
from fadetree.study.job import Job
from fadetree.study.tables import write_table


def main(job: Job) -> None:
    runs = job.load(job.input["runs"])
    options = job.settings["sarx"] | job.settings["trees"] | job.settings["control"]
    models = {
        name: fit_sarx(runs["fit_outputs"], runs["fit_inputs"], **options | changes)
        for name, changes in [("sarx", {}), ("linear", {"leaves": 1})]
    }
    shape = [options[key] for key in ("horizon", "output_lags", "input_lags", "stride")]
    states, inputs, truth = windows(runs["held_out_outputs"], runs["held_out_inputs"], *shape)
    rows = [
        {"model": name, "steps_ahead": step, **dict(zip(OUTPUTS, errors, strict=True))}
        for name, model in models.items()
        for step, errors in enumerate(
            np.sqrt(np.mean((model.predict(states, inputs) - truth) ** 2, axis=0)), 1
        )
    ]
    job.save(job.output["model"], **models["sarx"].to_arrays())
    write_table(job.output["errors"], pd.DataFrame(rows))
