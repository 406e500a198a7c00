"""Link data and channel models, from a job's input files."""

from typing import Any

from fadetree.channels.markov.model import ChannelModel
from fadetree.channels.markov.storage import load_model
from fadetree.channels.markov.trace import Trace
from fadetree.study.job import Job

CONTEXT_NAMES = ("position_m", "velocity_m_s", "angle_rad", "angle_rate_rad_s")


def traces(runs: dict[str, Any], with_outcomes: bool = True) -> list[Trace]:
    """The runs that `link_runs` made, with the plant's outputs as context."""
    return [
        Trace(sinr_db, runs["outputs"], flags if with_outcomes else None, CONTEXT_NAMES)
        for sinr_db, flags in zip(runs["sinr_db"], runs["delivered"], strict=True)
    ]


def load_channel(job: Job, path: str) -> ChannelModel:
    """The model that `fit_channel` saved."""
    model = load_model(path)
    job.inherit(model.notes["provenance"], path)
    return model
