"""A plant is fitted from its runs, and the loops that name it follow it."""

import json

import numpy as np
import pytest
import yaml

from fadetree import InputError, load_plant
from fadetree.study.config import Config
from tests.workflow.conftest import ROOT, Study

OVEN = {"files": ["step.csv"], "inputs": "heater", "outputs": ["heat"], "time": "time_s"}
USE = {"loops": {"mine": {"plant": "oven", "controllers": ["given"], "controller": "given"}}}


def config(**changes):
    return Config(yaml.safe_load((ROOT / "config/config.yaml").read_text()) | changes)


def with_oven(**changes):
    return USE | {"plants": {"oven": OVEN | {"validate": ["other.csv"]} | changes}}


def test_a_loop_follows_its_plant(tmp_path):
    study = Study(ROOT, tmp_path / "the study")
    study.work.mkdir()
    t, rng = np.arange(300) / 100, np.random.default_rng(0)
    for name in ("step.csv", "other.csv"):
        heat = 20 - 2 * np.expm1(-(t - 0.2).clip(0) / 0.4) + rng.normal(0, 0.01, len(t))
        rows = np.column_stack([t, t >= 0.2, heat])
        np.savetxt(study.work / name, rows, "%g", ",", header="time_s,heater,heat", comments="")
    (study.work / "link.csv").write_bytes((ROOT / "examples/link.csv").read_bytes())
    (study.work / "loop.yaml").write_text("{plant: absent.json, controller: {pid: {kp: 1}}}")
    study.run(with_oven(), "loops", "--cores", "1")

    folder = study.results / "plants/oven"
    assert load_plant(folder / "plant.json").outputs == ("heat",)
    assert "Validation: On other.csv" in (folder / "plant.txt").read_text()
    assert json.loads((study.results / "loops/mine/check.json").read_text())["loop"]["plant_error"]
    cases = [with_oven(), with_oven(period=0.02), with_oven(validate=[])]
    again = {"fit_plant oven", "check_loop mine", "design_loop mine", "loops"}
    assert study.plans(cases, "loops") == [set(), again, again]
    (study.work / "step.csv").write_text("time_s,heater,heat\n")
    assert study.plans([with_oven()], "plants") == [{"fit_plant oven", "plants"}]


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"plants": {"oven": OVEN | {"time": None}}}, "`time`, a column, or `period`"),
        ({"plants": {"oven": OVEN | {"inputs": []}}}, "plants.oven.inputs"),
        ({"plants": {"oven": OVEN | {"validation": []}}}, "Did you mean 'validate'"),
        ({"plants": {"oven": OVEN}, "scenario_settings": {"plants": {}}}, "folder is taken"),
        (
            {
                "logs": {"hall": {"files": ["hall.csv"], "signal": "sinr_db"}},
                "loops": {"mine": {"file": "loop.yaml", "log": "hall", "plant": "oven"}},
            },
            "'oven' is not under `plants`",
        ),
    ],
)
def test_a_bad_entry_is_refused_by_name(changes, cause):
    with pytest.raises(InputError, match=cause):
        config(**changes)
