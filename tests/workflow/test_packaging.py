import os
import re
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

import pytest
import yaml
from packaging.requirements import Requirement

from fadetree import load_model

ROOT = Path(__file__).parents[2]
PINS = dict(re.findall(r"^([\w-]+)==(\S+)", (ROOT / "envs/requirements.txt").read_text(), re.M))
NEEDS = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]


def conda_pins(name):
    pins = re.findall(r"- ([\w-]+)==?([\d.]*\d)", (ROOT / "envs" / name).read_text())
    return {name.removesuffix("-base"): pin for name, pin in pins if name != "python"}


@pytest.mark.parametrize("name", ["jobs.yaml", "launch.yaml"])
def test_conda_s_pins_are_minor_releases_that_meet_the_package_s_needs(name):
    pins, needs = conda_pins(name), list(map(Requirement, NEEDS))
    assert pins and all(pin.count(".") == 1 for pin in pins.values())
    assert all(f"{pins[need.name]}.99" in need.specifier for need in needs if need.name in pins)
    channels = yaml.safe_load((ROOT / "envs" / name).read_text())["channels"]
    assert channels == ["conda-forge", "nodefaults"]


def test_the_pins_meet_the_package_s_needs_and_jobs_have_them_all():
    needs = list(map(Requirement, NEEDS))
    assert all(PINS[need.name] in need.specifier for need in needs)
    in_jobs = {need.name for need in needs} - {"snakemake", "jinja2", "pygments", "llvmlite"}
    assert set(conda_pins("jobs.yaml")) == in_jobs | {"openpyxl", "pyarrow"}


def test_every_rule_with_a_command_has_a_log_and_an_environment():
    rules = re.split(
        r"^rule ", "".join(map(Path.read_text, ROOT.glob("workflow/rules/*"))), flags=re.M
    )
    working = {rule.split(":")[0]: rule for rule in rules[1:] if "shell:" in rule}
    assert set(working) == {path.stem for path in ROOT.glob("scripts/*.py")}
    assert all(
        f"{part}:" in rule for rule in working.values() for part in ("log", "conda", "resources")
    )


def test_the_wheel_runs_its_own_workflow_in_an_empty_folder(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True)
    zipfile.ZipFile(*tmp_path.glob("*.whl")).extractall(tmp_path / "site")
    (tmp_path / "empty").mkdir()
    target = "results/quick/paper/models/physics.json"
    done = subprocess.run(
        [Path(sys.executable).with_name("fadetree"), "reproduce", "--quick", target],
        cwd=tmp_path / "empty",
        env=os.environ | {"PYTHONPATH": str(tmp_path / "site")},
        capture_output=True,
        text=True,
    )
    assert str(tmp_path / "site/fadetree/_workflow") in done.stdout + done.stderr
    assert len(load_model(tmp_path / "empty" / target).delivery) == 9
