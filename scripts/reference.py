"""Replace the committed copy of the headline results."""

import shutil
from pathlib import Path

from fadetree.files import atomic
from fadetree.study.job import Job


def main(job: Job) -> None:
    results = Path(job.settings["results"])
    for source in map(Path, job.input["files"]):
        with atomic(results / "reference" / source.relative_to(results)) as partial:
            shutil.copyfile(source, partial)
