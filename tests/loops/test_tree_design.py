"""The paper's tree as a row of `check`, which is tried only if it is named."""

import json
from pathlib import Path

import numpy as np
import pytest

import fadetree as ft
from tests.loops.test_delays import EXAMPLES

REACTOR, SERVO = EXAMPLES / "reactor.yaml", EXAMPLES / "servo.yaml"
SIGNAL = f"{EXAMPLES / 'link.csv'} --signal sinr_db"
FLAGS = f"{EXAMPLES / 'link.csv'} --delivered delivered"
FROZEN = Path(__file__).parents[1] / "formats/controller_v5.json"


def record(cli, line):
    status, _, said = cli(f"check {line} --json record.json")
    assert status == 0, said
    return json.loads(Path("record.json").read_text())


def packets(controller):
    signals = np.linspace(-5, 12, 20)
    return [controller.step([1.0], [0.1], signal=db, delivered=db > 0) for db in signals]


def test_it_is_tried_only_if_it_is_named(make_loop):
    traces, curve, _ = ft.read_logs(EXAMPLES / "link.csv", "sinr_db")
    usual = ft.check(make_loop(), traces, curve, on_loss="zero").table
    assert "tree" not in set(usual["controller"])
    named = ft.check(make_loop(), traces, curve, controllers="lqr,tree", on_loss="zero").table
    lqr, tree = named["replay_cost"]
    assert tree < lqr


def test_its_gains_are_the_optimum_for_the_paper_s_model(cli):
    log = f"{EXAMPLES / 'hall.csv'} --signal sinr_db --threshold 0"
    (row,) = record(cli, f"{REACTOR} {log} --controllers tree --on-loss zero --plot p.png")["rows"]
    assert cli(f"design {REACTOR} {log} --controller tree -o c.json")[0] == 0
    assert cli(f"fit {log} --model tree -o link.json")[0] == 0
    saved = ft.load_controller("c.json")
    wanted = ft.design(ft.load_loop(REACTOR), ft.load_model("link.json"))
    assert saved.model.method == "tree" and len(saved.gains) == 9
    assert saved.gains == pytest.approx(wanted.gains)
    assert saved.verdict == row["own_verdict"]
    assert json.loads(Path("c.json").read_text())["format_version"] < 5


def test_behind_a_filter_it_is_saved_in_version_5_from_a_log_or_its_model(cli):
    assert cli(f"fit {SIGNAL} --model tree -o link.json")[0] == 0
    for source in (SIGNAL, "link.json"):
        assert cli(f"design {SERVO} {source} --controller tree -o c.json")[0] == 0
        assert json.loads(Path("c.json").read_text())["format_version"] == 5
        saved = ft.load_controller("c.json")
        assert saved.name == "tree"
        assert np.allclose(packets(saved), packets(ft.load_controller(FROZEN)), rtol=1e-6)
        assert cli("export c.json --to c -o c")[0] == 0


def test_the_frozen_file_sends_the_same_packets():
    assert packets(ft.load_controller(FROZEN))[-1] == pytest.approx([-0.82187893])


@pytest.mark.parametrize(
    "line",
    [
        f"check {SERVO} {FLAGS} --controllers given,tree",
        f"design {SERVO} {FLAGS} --controller tree -o c.json",
        f"design {SERVO} memory.json --controller tree -o c.json",
    ],
)
def test_with_no_signal_it_asks_for_one(cli, line):
    cli(f"fit {SIGNAL} -o memory.json")
    status, _, said = cli(line)
    assert status == 2 and "`tree` design goes by the link's signal" in said and "--signal" in said


def test_on_a_late_link_it_is_left_out_with_the_reason(cli):
    found = record(cli, f"{SERVO} {SIGNAL} --controllers given,tree --on-loss hold,plan:2")
    (missing,) = found["left_out"]
    assert (missing["controller"], missing["on_loss"]) == ("tree", "plan:2")
    assert "lost but not late" in missing["why"]
