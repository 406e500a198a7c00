"""The quick study, run once, from a copy of the project into another folder. Both have spaces."""

import json
import re
import shutil
import subprocess
import sys
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import NamedTemporaryFile

import numpy as np
import pytest

ROOT = Path(__file__).parents[2]
LOOP = {"file": "loop.yaml", "log": "example", "controllers": ["lqr", "memory"], "design": "hold"}
BASE = {
    "seed": 7,
    "logs": {"example": {"files": ["link.csv"], "signal": "sinr_db"}},
    "loops": {"mine": LOOP},
}


@dataclass(frozen=True)
class Study:
    code: Path
    work: Path

    @property
    def results(self):
        return self.work / "results" / "quick"

    def arguments(self, changes, *more):
        """With `changes` in an override file."""
        files = [self.code / "config" / "quick.yaml"]
        for override in (BASE, changes):
            with NamedTemporaryFile("w", suffix=".json", dir=self.work.parent, delete=False) as f:
                json.dump(override, f)
            files.append(f.name)
        places = ["--snakefile", self.code / "Snakefile", "--directory", self.work]
        return list(map(str, [*more, "--configfile", *files, *places]))

    def start(self, changes, *more, **options):
        command = [sys.executable, "-m", "snakemake", *self.arguments(changes, *more)]
        return subprocess.Popen(command, cwd=self.code, text=True, **options)

    def run(self, changes, *more):
        process = self.start(changes, *more, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
        printed = process.communicate()[0]
        assert process.returncode == 0, printed[-5000:]
        return printed

    def plans(self, cases, *more):
        """For each set of changes, the jobs that would run, as 'rule wildcard wildcard'."""
        arguments = json.dumps([self.arguments(changes, *more) for changes in cases])
        command = [sys.executable, Path(__file__).with_name("dry_runs.py")]
        printed = subprocess.check_output(command, input=arguments, cwd=self.code, text=True)
        return [_jobs(text) for text in json.loads(printed)]


def _jobs(printed):
    assert printed.endswith("exit 0\n"), printed[-3000:]
    jobs = set()
    for rule, body in re.findall(r"^(?:local)?rule (\w+):\n((?: .*\n)+)", printed, re.MULTILINE):
        wildcards = "".join(re.findall(r"wildcards: (.*)", body))
        jobs.add(" ".join([rule, *re.findall(r"=([^,]+)", wildcards)]))
    return jobs - {"all"}


def _copy_code(place):
    for name in ("benchmarks", "config", "envs", "profiles", "scripts", "src", "workflow"):
        shutil.copytree(ROOT / name, place / name)
    shutil.copy(ROOT / "Snakefile", place)
    return place


@pytest.fixture(scope="session")
def finished(tmp_path_factory):
    """Tests must leave this one as it is."""
    folder = tmp_path_factory.mktemp("quick")
    study = Study(_copy_code(folder / "the code"), folder / "the study")
    study.work.mkdir()
    shutil.copy(ROOT / "examples" / "link.csv", study.work)
    np.savez(study.work / "plant.npz", A=[[1.01]])
    keys = "time: discrete, period_s: 0.01, A: plant.npz, B: 1, Q: 1, R: 1, W: 1, limits: [[-9, 9]]"
    (study.work / "loop.yaml").write_text(f"{{{keys}}}")
    study.run({})
    return study


@pytest.fixture
def study(finished, tmp_path):
    """A copy of the finished study."""
    return replace(finished, work=shutil.copytree(finished.work, tmp_path / "a copy"))


@pytest.fixture
def editable(finished, tmp_path):
    """The finished study, with a copy of the code."""
    return replace(finished, code=_copy_code(tmp_path / "edited code"))
