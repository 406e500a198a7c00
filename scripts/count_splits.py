"""How often tree T splits on the plant as it grows, on the task's path and on varied ones."""

import numpy as np
import pandas as pd

from fadetree.channels.markov.summaries import CONTEXT
from fadetree.channels.markov.tree import splits_in_order
from fadetree.study.channels import traces
from fadetree.study.job import Job
from fadetree.study.link_runs import varied_runs
from fadetree.study.links import curve_in
from fadetree.study.tables import as_text, write_table


def main(job: Job) -> None:
    wanted, training, tables = job.settings["choices"], job.load(job.input["runs"]), []
    curve, names = curve_in(training), [*map(as_text, training["context_names"])]
    for paths in ("task", "varied"):
        runs = (
            traces(training, with_outcomes=False)
            if paths == "task"
            else varied_runs(job, wanted["varied_runs"])
        )
        summaries, gains = splits_in_order(
            runs, curve, wanted["most_leaves"], **job.settings["trees"]
        )
        on_plant = summaries >= CONTEXT
        columns = {
            "paths": paths,
            "leaves": np.arange(1, len(gains) + 2),
            "last_split_on": ["", *np.take(["sinr_db", "", *names], summaries)],
            "plant_splits": np.cumsum([0, *on_plant]),
            "explained": np.cumsum([0, *gains]),
            "explained_by_plant": np.cumsum([0, *(gains * on_plant)]),
        }
        tables.append(pd.DataFrame(columns))
    write_table(job.output["table"], pd.concat(tables))
