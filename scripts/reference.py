"""Replace the committed copy of the headline results."""

import shutil
from pathlib import Path

from fadetree.study.job import Job
from fadetree.support.files import atomic


def main(job: Job) -> None:
    results = Path(job.settings["results"])
    for source in map(Path, job.input["files"]):
        with atomic(results / "reference" / source.relative_to(results)) as partial:
            shutil.copyfile(source, partial)
