"""Write each claim of the paper with its verdict in each scenario."""

import json
from pathlib import Path

import numpy as np

from fadetree.channels.markov.storage import load_model
from fadetree.channels.markov.summaries import CONTEXT
from fadetree.study.claims import Evidence, claims_page
from fadetree.study.job import Job
from fadetree.study.tables import read_table
from fadetree.support.files import write_text


def main(job: Job) -> None:
    limits, evidence = job.settings["claims"], {}
    files = (job.input[kind] for kind in ("summaries", "scores", "trees"))
    for name, summary, scores_file, tree in zip(job.settings["scenarios"], *files, strict=True):
        scores = dict(np.load(scores_file, allow_pickle=False))
        own = [Path(path) for path in job.input["tables"] if Path(path).parent.name == name]
        evidence[name] = Evidence(
            read_table(summary).set_index("controller"),
            scores,
            limits,
            confidence=json.loads(scores["provenance"].item())["settings"]["confidence"],
            splits_on_plant=list(load_model(tree).partition.feature >= CONTEXT),
            tables={path.stem: read_table(str(path)) for path in own},
        )
    write_text(job.output["page"], claims_page(evidence, limits))
