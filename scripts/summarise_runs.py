"""Gather a scenario's batches, one at a time, into its tables and bands."""

from itertools import groupby
from pathlib import Path

import numpy as np
import pandas as pd

from fadetree.study.job import Job
from fadetree.study.summary import REFERENCE, Moments, summarise, with_failures
from fadetree.study.tables import write_table

COST = 2  # the place of the cumulative cost among a run's series


def main(job: Job) -> None:
    tables, bands, gaps = [], [], []
    for controller, paths in groupby(
        map(Path, job.input["batches"]), lambda path: path.parent.name
    ):
        upright, fallen, paired = Moments(), Moments(), Moments()
        for path in paths:
            batch = job.load(str(path))
            time_s, series = batch.pop("time_s"), batch.pop("series")
            for run, fell in zip(series, batch["fell"], strict=True):
                (fallen if fell else upright).add(run)
            if REFERENCE in job.settings["controllers"]:
                reference = job.load(str(path.parents[1] / REFERENCE / path.name))
                for run in np.flatnonzero((batch["fell"] | reference["fell"]) == 0):
                    paired.add(series[run, COST] - reference["series"][run, COST])
            tables.append(pd.DataFrame({"controller": controller, **batch}))
        bands.append((upright if upright.runs else fallen).result())
        gaps.append(paired.result()[0] if paired.runs else np.full(len(time_s), np.nan))

    runs = with_failures(pd.concat(tables, ignore_index=True), job.settings)
    summary = summarise(runs, job.settings["confidence"])
    designs = [job.load(path) for path in job.input["designs"]]
    for name in ("ms_spectral_radius", "cost_to_go", "discount"):
        summary[name] = [design[name].item() for design in designs]

    write_table(job.output["runs"], runs)
    write_table(job.output["summary"], summary)
    counts = {name: summary[name].tolist() for name in ("controller", "runs", "fell")}
    job.save(job.output["bands"], time_s=time_s, bands=bands, cost_gaps=gaps, **counts)
    job.save_provenance(job.output["provenance"])
