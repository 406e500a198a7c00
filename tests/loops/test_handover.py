"""What is judged is what is handed over: the printed gains, and the saved controller."""

import json
import re
import shlex
from pathlib import Path

import control
import numpy as np
import pytest
import yaml

import fadetree as ft
from fadetree.simulation.link_log import Logged
from fadetree.simulation.samples import mean_over, sample
from tests.loops.event_simulation import simulate
from tests.loops.test_delays import EXAMPLES, log

RANKS = {"holds": 0, "at_risk": 1, "fails": 2}
SERVO = {"period_s": 0.01, "plant": {"num": [1000], "den": [1, 1, 0]}, "R": 1, "V": 0.01}
PENDULUM = {"period_s": 0.01, "plant": {"num": [3.5], "den": [1, 0, -22]}, "V": 1e-6}
LOOPS = [
    SERVO | {"controller": {"pid": {"kp": 1.5, "kd": 0.0525}}},
    PENDULUM | {"controller": {"pid": {"kp": 120, "ti_s": 1.3, "td_s": 0.1, "n": 20}}},
    SERVO
    | {"controller": {"tf": {"num": [6.0005, -10.5, 4.5], "den": [1, -1, 0], "time": "discrete"}}},
]
HEATER = {"period_s": 1, "plant": {"num": [0.9], "den": [175, 1]}, "delay_s": 15}


def shifting(seed, steps):
    """Delays in periods, to three digits. The link is calm but for one spell, anywhere."""
    rng = np.random.default_rng(seed)
    first = rng.integers(steps // 10, steps)
    is_busy = (first <= np.arange(steps)) & (
        np.arange(steps) < first + steps * rng.uniform(0.1, 0.6)
    )
    delays = np.where(is_busy, rng.uniform(1, 5), rng.uniform(0.1, 0.8)) + rng.exponential(
        0.2, steps
    )
    return np.where(rng.random(steps) < 0.01 + 0.1 * is_busy, np.nan, delays.round(2))


def write(keys, delays):
    Path("loop.yaml").write_text(yaml.safe_dump(keys))
    rows = ("0," if np.isnan(own) else f"1,{1000 * keys['period_s'] * own:.4g}" for own in delays)
    Path("log.csv").write_text("\n".join(["ok,rtt_ms", *rows]))
    return "log.csv --delivered ok --delay rtt_ms"


def record(cli, line):
    status, _, messages = cli(f"check {line} --json answer.json")
    assert status == 0
    return json.loads(Path("answer.json").read_text()), messages


@pytest.mark.parametrize("seed", range(9))
def test_neither_the_pasted_gains_nor_the_saved_controller_get_a_worse_verdict(cli, seed):
    keys, on_loss = (
        LOOPS[seed % 3] | {"link": ("actuator", "sensor")[seed // 6]},
        ("hold", "zero")[seed % 2],
    )
    options = write(keys, shifting(seed, 30_000 if seed < 3 else 4000))
    found, printed = record(
        cli, f"loop.yaml {options} --controllers retuned --on-loss {on_loss} --details"
    )
    (row,) = found["rows"]
    if row["verdict"] != "fails":
        (line,) = re.findall(r"controller: \{.*", printed)
        assert yaml.safe_load(line)["controller"] == row["settings"]

    Path("pasted.yaml").write_text(yaml.safe_dump(keys | {"controller": row["settings"]}))
    (pasted,) = record(cli, f"pasted.yaml {options} --controllers given --on-loss {on_loss}")[0][
        "rows"
    ]
    assert RANKS[pasted["verdict"]] <= RANKS[row["verdict"]]
    assert row["is_cross_fitted"] or pasted["cost_ratio"] == pytest.approx(row["cost_ratio"])

    wanted = ft.design(
        ft.load_loop("pasted.yaml"), ft.lossless_chain(), on_loss, controller="given"
    )
    outputs = np.random.default_rng(0).normal(size=20)
    packets = [wanted.step(y) for y in outputs]
    cli(f"fit {options} --model bernoulli -o link.json")
    for source in (options, "link.json"):
        cli(f"design loop.yaml {source} --controller retuned --on-loss {on_loss} -o saved.json")
        saved = ft.load_controller("saved.json")
        assert RANKS[saved.verdict] <= RANKS[row["verdict"]]
        assert np.array_equal([saved.step(y) for y in outputs], packets)


@pytest.mark.parametrize("name", ["lqr", "bernoulli", "gilbert", "memory"])
@pytest.mark.parametrize("is_late", [True, False])
def test_every_saved_row_replays_as_check_said(cli, name, is_late):
    keys = LOOPS[0] if is_late else {"time": "discrete", "period_s": 0.01, "A": 1.1, "B": 1, "R": 1}
    options = write(keys, shifting(20, 3000)).removesuffix("" if is_late else " --delay rtt_ms")
    found, printed = record(cli, f"loop.yaml {options} --controllers {name} --on-loss hold")
    (row,), (command,) = found["rows"], re.findall("fadetree (design .*)", printed)
    assert cli("", *shlex.split(command))[0] == 0
    saved = ft.load_controller("controller.json")
    assert saved.verdict == row["verdict"] or row["is_cross_fitted"]
    assert RANKS[saved.verdict] <= RANKS[row["verdict"]]


@pytest.mark.parametrize("name", ["lqr", "bernoulli", "gilbert", "memory"])
def test_a_log_and_its_model_give_the_same_gains_on_the_state(cli, name):
    options = f"{EXAMPLES / 'hall.csv'} --signal sinr_db --threshold 0"
    cli(f"fit {options} -o link.json")
    saved = []
    for source in (options, "link.json"):
        cli(f"design {EXAMPLES / 'reactor.yaml'} {source} --controller {name} -o c.json")
        saved.append(ft.load_controller("c.json"))
    assert -saved[1].candidate.law.on_output == pytest.approx(saved[0].gains, rel=1e-6)
    assert saved[0].verdict == saved[1].verdict is not None


def test_gains_come_through_a_busy_spell_at_the_end_of_a_long_log():
    delays = np.r_[np.full(40_000, 0.3), np.full(1500, 4.0)]
    keys = {key: SERVO[key] for key in ("R", "V", "period_s")}
    loop = ft.Loop(control.tf(1000, [1, 1, 0]), controller=LOOPS[0]["controller"], **keys)
    saved = ft.design(loop, ft.fit_bernoulli(log(delays, 0.01)), "hold", controller="retuned")
    step = lambda y, *_: saved.step(y[:, 0])[None, :, None]  # noqa: E731
    costs, _ = simulate(loop, step, "actuator", "hold", delays[-600:], np.random.default_rng(0), 1)
    assert saved.verdict != "fails" and costs[-200:].mean() < 10 * costs[100:300].mean()


def test_a_sample_has_the_worst_window_and_the_whole_log_s_mean():
    delays = shifting(0, 50_000)
    delays[31_234:31_300] = np.nan
    whole = Logged.of(log(delays), None, 0.1)
    parts = sample([whole], 6000)
    assert sum(part.steps for part in parts) < 8000
    assert max(np.convolve(1 - part.packets.delivery, np.ones(66)).max() for part in parts) == 66
    assert mean_over(parts, [own.delays for own in parts]) == pytest.approx(
        whole.delays.mean(), rel=0.25
    )


def responses(pid):
    """The heater's error after a step and after a load, by python-control."""
    z, plant = control.tf([1, 0], [1], 1), control.c2d(control.tf(0.9, [175, 1]), 1)
    plant, law = control.ss(plant / z**15), control.ss(pid["kp"] + pid["ki"] * z / (z - 1))
    systems = control.feedback(control.ss(1 + 0 * z), plant * law), control.feedback(plant, law)
    return [control.step_response(own, np.arange(3000)).outputs for own in systems]


def test_new_gains_still_follow_a_step_and_reject_a_load(cli):
    options = write(
        HEATER | {"controller": {"pid": {"kp": 6, "ki": 0.034}}}, 30 + shifting(1, 4000)
    )
    rows = record(cli, f"loop.yaml {options} --controllers given,retuned --on-loss hold")[0]["rows"]
    assert rows[0]["verdict"] != "holds" == rows[1]["verdict"]
    for error in responses(rows[1]["settings"]["pid"]):
        assert np.abs(error[2000:]).max() < 0.05 * np.abs(error).max()


def test_a_pi_is_not_given_up_for_a_cheaper_design_with_no_integral_action(cli):
    keys = HEATER | {"delay_s": 0, "controller": {"pid": {"kp": 25, "ti_s": 20}}}
    line = f"loop.yaml {write(keys, np.full(3000, 8.0))} --on-loss hold --controllers"
    found = record(cli, f"{line} given,retuned,bernoulli")[0]
    _, retuned, predictor = found["rows"]
    assert predictor["verdict"] == "holds" and predictor["cost"] < retuned["cost"] / 1.25
    assert found["recommended"] == 1
    assert "no integral action" in record(cli, f"{line} given,bernoulli")[1]


def test_gains_that_fail_only_on_unseen_packets_are_shown_with_that_doubt(cli):
    options = write(LOOPS[0], np.r_[np.full(3000, 0.1), np.full(600, 4.0)])
    found, printed = record(cli, f"loop.yaml {options} --on-loss hold --controllers given,retuned")
    row = found["rows"][found["recommended"]]
    assert (row["controller"], row["verdict"], row["is_cross_fitted"]) == ("retuned", "fails", True)
    assert (
        row["own_verdict"] != "fails"
        and "controller: {" in printed
        and "better link" not in printed
    )


def test_new_gains_are_ready_for_the_drift_that_the_log_shows(cli):
    delays = 1.3 + 0.5 * np.sin(np.arange(6000) / 300)
    options = write(LOOPS[0], delays.round(2))
    (row,) = record(cli, f"loop.yaml {options} --on-loss hold --controllers retuned")[0]["rows"]
    assert row["own_verdict"] == "holds" and row["delay_margin_s"] > 0.018


def test_a_controller_in_z_keeps_its_integrator_through_the_rounding(cli):
    options = write(LOOPS[2], 1.5 + shifting(2, 2000) / 4)
    (row,) = record(cli, f"loop.yaml {options} --controllers retuned --on-loss hold")[0]["rows"]
    assert row["verdict"] != "fails" and 5e-6 < sum(row["settings"]["tf"]["num"]) != 5e-4


@pytest.mark.parametrize("names", ["given,retuned,lqr,bernoulli", "retuned"])
def test_no_retuning_is_advised_where_the_link_does_no_harm(cli, names):
    keys = {
        "period_s": 0.01,
        "plant": {"num": [1], "den": [1, 3, 2]},
        "controller": {"pid": {"kp": 15}},
    }
    options = write(keys, shifting(3, 3000) / 4)
    for more in ("", "--details"):
        found, printed = record(cli, f"loop.yaml {options} --controllers {names} {more}")
        assert "Keep your" in printed and "controller: {" not in printed
    assert found["rows"][found["recommended"]]["controller"] == names.split(",")[0]
    assert [row["settings"] for row in found["rows"] if row["settings"]] == [keys["controller"]] * 2


def test_the_advised_command_saves_the_row_of_the_best_period(cli):
    line = "--on-loss hold --controllers bernoulli --periods 0.02,0.04"
    printed = cli(f"check {line}", EXAMPLES / "servo.yaml", EXAMPLES / "ping.txt")[2]
    (command,) = re.findall("fadetree (design .*)", printed)
    assert cli("", *shlex.split(command))[0] == 0
    assert ft.load_controller("controller.json").loop.plant.period_s == 0.02


def test_design_and_export_say_a_bad_verdict_and_can_refuse_it(cli):
    line = f"design loop.yaml {write(LOOPS[0], np.full(1500, 2.0))} --on-loss hold --controller"
    assert cli(f"{line} given --require holds -o c.json")[0] == 1 and not Path("c.json").exists()
    assert "it fails, as it diverges" in cli(f"{line} given -o c.json")[2]
    assert json.loads(Path("c.json").read_text())["verdict"] == "fails"
    assert cli("export c.json --to c -o c --require holds")[0] == 1 and not Path("c").exists()
    assert "it fails, as it diverges" in cli("export c.json --to c -o c")[2]
    assert cli(f"{line} retuned --require holds -o c.json")[0] == 0
    status, _, messages = cli("export c.json --to c -o c --require holds")
    assert status == 0 and "Mind" not in messages


def test_a_design_that_leaves_out_the_delays_is_judged_with_them():
    plant = ft.LinearPlant([[0, 1], [0, -1]], [0, 1000], time="continuous", period_s=0.01)
    loop, ones = ft.Loop(plant, [1, 0], 1e-3), np.ones(2000)
    assert ft.design(loop, ft.fit_memory(ft.Trace(ones, delivered=ones))).verdict == "holds"
    assert ft.design(loop, ft.fit_memory(log(4 * ones, 0.01))).verdict == "fails"
    assert ft.design(loop, ft.lossless_chain()).verdict is None


def test_a_version_3_controller_keeps_its_verdict_and_its_packets():
    controller = ft.load_controller(Path(__file__).parents[1] / "formats/controller_v3.json")
    assert (controller.verdict, controller.reason) == ("at_risk", "short_log")
    assert controller.step([1.0]) == pytest.approx(-(6 + 6 / 120 + 30 / 1.5))
