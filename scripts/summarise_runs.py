"""Gather a scenario's batches, one at a time, into its tables and bands."""

import logging
from itertools import groupby
from pathlib import Path

import numpy as np
import pandas as pd

from fadetree.study.batches import COST, Batch
from fadetree.study.job import Job
from fadetree.study.summary import PAIRED_FAILURES, Moments, summarise, with_failures
from fadetree.study.tables import write_table

OF_A_DESIGN = ("ms_spectral_radius", "cost_to_go", "discount", "delivery_raise")


def main(job: Job) -> None:
    settings, baseline, tables, bands, gaps = job.settings, job.settings["baseline"], [], [], []
    for name, reason in settings["left_out"].items():
        logging.getLogger("fadetree").debug("`%s` is left out. %s", name, reason)
    for controller, paths in groupby(
        map(Path, job.input["batches"]), lambda path: path.parent.name
    ):
        upright, fallen, paired = Moments(), Moments(), Moments()
        for path in paths:
            batch = Batch.load(job, str(path))
            for series, fell in zip(batch.series, batch.runs["fell"], strict=True):
                (fallen if fell else upright).add(series)
            if baseline in settings["controllers"]:
                rival = Batch.load(job, str(path.parents[1] / baseline / path.name))
                for run in np.flatnonzero((batch.runs["fell"] | rival.runs["fell"]) == 0):
                    paired.add(batch.series[run, COST] - rival.series[run, COST])
            tables.append(pd.DataFrame({"controller": controller, **batch.runs}))
        bands.append((upright if upright.runs else fallen).result())
        gaps.append(paired.result()[0] if paired.runs else np.full(len(batch.time_s), np.nan))

    runs = pd.concat(tables, ignore_index=True)
    runs = with_failures(runs, batch.targets, settings["evaluation"]["tolerance"])
    summary = summarise(runs, settings["confidence"], baseline)
    if runs["fell"].all():
        logging.getLogger("fadetree").warning(
            "Every run of every controller fell. Unless the link is to blame, leave more room in "
            "`control.limits`: the MPC keeps them only at the samples, and ignores noise."
        )
    designs = {Path(path).stem: job.load(path) for path in job.input["designs"]}
    for column in OF_A_DESIGN:  # a user's controller has none
        values = summary["controller"].map({name: d[column].item() for name, d in designs.items()})
        summary.insert(list(summary).index(PAIRED_FAILURES[0]), column, values)

    write_table(job.output["runs"], runs)
    write_table(job.output["summary"], summary)
    counts = {name: summary[name].tolist() for name in ("controller", "runs", "fell")}
    axes = {name: getattr(batch, name) for name in ("time_s", "labels", "references")}
    job.save(job.output["bands"], bands=bands, cost_gaps=gaps, **axes, **counts)
    job.save_provenance(job.output["provenance"])
