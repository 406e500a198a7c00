"""Stack the summaries of a sweep's points."""

import pandas as pd

from fadetree.study.job import Job
from fadetree.study.tables import read_summary, write_table


def main(job: Job) -> None:
    sweep = job.settings["sweeps"][job.wildcards["name"]]
    keys = [sweep["setting"]] if isinstance(sweep["setting"], str) else sweep["setting"]
    points = zip(job.input["summaries"], job.settings["each"].values(), strict=True)
    tables = [read_summary(path, point["controllers"]) for path, point in points]
    for table, value in zip(tables, sweep["values"], strict=True):
        table.insert(0, "setting", " and ".join(keys))
        table.insert(1, "value", "null" if value is None else str(value))
    write_table(job.output["table"], pd.concat(tables))
