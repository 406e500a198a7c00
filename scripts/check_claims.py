"""Write each claim of the paper with its verdict in each scenario."""

from dataclasses import replace
from pathlib import Path

from fadetree.channels.markov.summaries import CONTEXT
from fadetree.study.channels import saved_channel
from fadetree.study.claims import Evidence, claims_page
from fadetree.study.job import Job
from fadetree.study.summary import summarise
from fadetree.study.tables import read_summary, read_table
from fadetree.support.files import write_text


def main(job: Job) -> None:
    limits, evidence = job.settings["claims"], {}
    files = (job.input[kind] for kind in ("summaries", "runs", "scores", "trees"))
    for name, summary, runs, scores, tree in zip(job.settings["scenarios"], *files, strict=True):
        scenario = job.settings["each"][name]
        table = read_summary(summary, scenario["controllers"])
        if scenario["baseline"] != "physics":  # the paper's claims are against that
            table = summarise(read_table(runs), scenario["confidence"], "physics")
        tables = [Path(path) for path in job.input["tables"] if Path(path).parent.name == name]
        model = saved_channel(tree)
        evidence[name] = Evidence(
            table.set_index("controller"),
            replace(job, settings={}).load(scores),  # a job of its own, as scenarios differ
            limits,
            scenario["confidence"],
            splits_on_plant=list(model.partition.feature >= CONTEXT),
            tables={path.stem: read_table(str(path)) for path in tables},
            left_out=scenario["left_out"],
            has_context=bool(model.context_names),
            baseline=scenario["baseline"],
        )
    write_text(job.output["page"], claims_page(evidence, limits))
