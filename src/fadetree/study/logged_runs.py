"""The data sets of a scenario on a log, from the two parts that `split_log` saved."""

from typing import Any

import numpy as np

from fadetree.channels.links.logged import LoggedLink
from fadetree.study.job import Job
from fadetree.support.arrays import Floats
from fadetree.support.seeds import generator


def training_runs(job: Job) -> dict[str, Any]:
    """The first 70% of each sequence, joined. `ends` says where each but the last one ends."""
    saved = job.load(job.input["log"])
    return _data_set(job, saved, saved["training"], "training") | {"ends": saved["ends"]}


def held_out_runs(job: Job) -> dict[str, Any]:
    """Stretches of the rest."""
    saved = job.load(job.input["log"])
    link = LoggedLink(saved["stretches"], None)
    runs = range(min(job.settings["forecast"]["runs"], len(link.stretches)))
    return _data_set(job, saved, link.stretches[[*map(link.stretch_of, runs)]], "held out")


def _data_set(job: Job, saved: dict[str, Any], packets: Floats, purpose: str) -> dict[str, Any]:
    """Where the log gives only a packet's chance, its fate is drawn, as it is in a run."""
    signal, chance = np.moveaxis(packets, -1, 0)
    luck = generator(job.settings["seed"], purpose).random(chance.shape)
    return {
        "sinr_db": signal,
        "delivered": np.where(np.isnan(chance), np.nan, luck < chance),
        "mean": np.nanmean(chance),
        "context_names": np.zeros(0, str),
        **{key: saved[key] for key in ("frame_bits", "threshold")},
    }
