"""A batch of one controller's runs, as `simulate_batch` hands it to the tables and figures."""

from typing import Any, NamedTuple, Self

from fadetree.study.job import Job
from fadetree.support.arrays import Floats

COST, PER = -2, -1  # their places among a run's series


class Batch(NamedTuple):
    """On disk, its fields and the columns of `runs` are arrays side by side."""

    time_s: Floats
    series: Any
    """The drawn outputs, the cumulative cost and the PER, shape (runs, drawn + 2, times)."""
    labels: Any
    """Of the drawn outputs."""
    references: Floats
    """Of the same, shape (drawn, times)."""
    end_names: Any
    """The outputs that have a column `end_NAME`."""
    end_references: Floats
    """What each of those should be at the end."""
    runs: Any
    """The columns of runs.csv."""

    def save(self, job: Job, path: str) -> None:
        fields = self._asdict()
        job.save(path, **fields.pop("runs"), **{f"_{key}": value for key, value in fields.items()})

    @classmethod
    def load(cls, job: Job, path: str) -> Self:
        arrays = job.load(path)
        fields = [arrays.pop(f"_{key}") for key in cls._fields[:-1]]
        return cls._make([*fields, arrays])

    @property
    def targets(self) -> dict[str, float]:
        """By each output's name, its last reference."""
        return dict(zip(self.end_names.tolist(), self.end_references.tolist(), strict=True))
