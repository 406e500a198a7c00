"""Write each claim of the paper with its verdict in each scenario."""

import json

import numpy as np

from fadetree.markov.storage import load_model
from fadetree.study.claims import Evidence, claims_page
from fadetree.study.job import Job
from fadetree.study.tables import read_table
from fadetree.support.files import write_text


def main(job: Job) -> None:
    limits, evidence = job.settings["claims"], {}
    files = (job.input[kind] for kind in ("summaries", "scores", "trees"))
    for name, summary, scores_file, tree in zip(job.settings["scenarios"], *files, strict=True):
        scores = dict(np.load(scores_file, allow_pickle=False))
        confidence = json.loads(scores["provenance"].item())["settings"]["confidence"]
        table = read_table(summary).set_index("controller")
        evidence[name] = Evidence(table, scores, load_model(tree), limits, confidence)
    write_text(job.output["page"], claims_page(evidence, limits))
