"""Gather a scenario's batches, one at a time, into its tables and bands."""

from itertools import groupby
from pathlib import Path

import pandas as pd

from fadetree.study.job import Job
from fadetree.study.summary import Moments, summarise
from fadetree.study.tables import write_table


def main(job: Job) -> None:
    settings, tables, bands = job.settings, [], []
    for controller, paths in groupby(job.input["batches"], lambda path: Path(path).parent.name):
        upright, fallen = Moments(), Moments()
        for path in paths:
            batch = job.load(path)
            time_s = batch.pop("time_s")
            for series, fell in zip(batch.pop("series"), batch["fell"], strict=True):
                (fallen if fell else upright).add(series)
            tables.append(pd.DataFrame({"controller": controller, **batch}))
        bands.append((upright if upright.runs else fallen).result())

    runs = pd.concat(tables, ignore_index=True)
    miss = (runs["end_position_m"] - settings["task"]["target_position_m"]).abs()
    runs.insert(3, "failed", runs["fell"] | (miss > settings["evaluation"]["tolerance_m"]))
    runs["failed"] = runs["failed"].astype(int)
    summary = summarise(runs, settings["confidence"])
    designs = [job.load(path) for path in job.input["designs"]]
    for name in ("ms_spectral_radius", "cost_to_go", "discount"):
        summary[name] = [design[name].item() for design in designs]

    write_table(job.output["runs"], runs)
    write_table(job.output["summary"], summary)
    counts = {name: summary[name].tolist() for name in ("controller", "runs", "fell")}
    job.save(job.output["bands"], time_s=time_s, bands=bands, **counts)
    job.save_provenance(job.output["provenance"])
