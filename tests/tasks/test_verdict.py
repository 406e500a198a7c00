"""What `check` says of a task, and what it proposes."""

import json
from pathlib import Path

import numpy as np
import pytest

import fadetree as ft
from tests.tasks.loops import PERFECT, given_row, linear, missions, outages, trace, trajectory

# A fast heater. With its PI, an outage in the warm-up takes it beyond 70.
KETTLE = {
    "period_s": 1,
    "plant": {"num": [1], "den": [20, 1]},
    "outputs": ["temperature"],
    "operating_point": {"inputs": [10], "outputs": [30]},
    "controller": {"pid": {"kp": 4, "ki": 0.2, "anti_windup": True}},
    "input_limits": [[0, 100]],
    "output_limits": [[None, 70]],
    "task": {"duration_s": 150, "reference": [[0, 60]]},
}
ARRIVES = outages(1200, *((first, 14) for first in range(50, 1200, 100)))
GAPS, BLIPS = trace(ARRIVES), trace(np.arange(1200) % 50 > 0)


def grade(row):
    return row["verdict"], row["reason"]


def test_a_breach_on_a_perfect_link_is_not_the_link_s_fault():
    loop = linear(KETTLE, output_limits=[[None, 55]])
    found = ft.check(loop, BLIPS, controllers=["given"], on_loss=["hold"])
    (row,) = found.record["rows"]
    assert grade(row) == ("fails", "task") and row["breach"]["wired_share"] == 1
    assert "perfect link" in found.verdict[0]


def test_a_task_in_which_nothing_moves_shows_nothing():
    assert grade(given_row(linear(KETTLE, task={"duration_s": 50}), BLIPS)) == ("at_risk", "idle")


def tank(t, x, u, params):
    return [params["keeps"] * x[0] + u[0]]


def valve(t, y, r, memory, params):
    return params["opening"] * (r[0] - y[0]) + (1 - params["keeps"]) * r[0]


def tank_loop(keeps=0.95, opening=0.9, **keys):
    task = {"duration_s": 60, "start": [0], "reference": [[0, 1]]}
    keys = {"controller": valve, "task": task, "states": ["level"]} | keys
    params = {"keeps": keeps, "opening": opening}
    return ft.Loop(tank, time="discrete", period_s=1, params=params, **keys)


def test_a_slow_divergence_within_the_limits_does_not_hold():
    loop = tank_loop(keeps=1.03, opening=0.01, limits=[(-100, 100)])
    assert grade(given_row(loop, BLIPS)) == ("at_risk", "grows")


def test_tight_tracking_within_wide_limits_is_no_false_alarm():
    """An outage multiplies its tiny error, and leaves it tiny."""
    rows = [[0, 0], [5, 0.001], [10, 0]]
    ramp = {"duration_s": 200, "between": "linear", "repeat_s": 10, "reference": rows}
    row = given_row(tank_loop(1.0, 1.0, task=ramp, limits=[(-10, 10)]), GAPS)
    assert row["cost"] > 5 * row["wired_cost"] and row["extremes"]["level"][1] < 0.02
    assert row["verdict"] == "holds"


def retuned(loop):
    found = ft.check(loop, GAPS, controllers=["given", "retuned"], on_loss=["hold"])
    rows = {row["controller"]: row for row in found.record["rows"]}
    assert rows["given"]["risk"] > 0 == rows["retuned"]["risk"]
    assert 0 < rows["retuned"]["tuning_missions"] <= 10_000
    return rows["retuned"]


def test_a_retuned_pid_does_what_its_row_says_when_it_is_pasted_back():
    row = retuned(linear(KETTLE))
    assert row["settings"]["pid"]["anti_windup"] is True
    again = missions(linear(KETTLE, controller=row["settings"]), GAPS)
    assert again.risk == 0
    assert 30 + again.extremes[:, 0] == pytest.approx(row["extremes"]["temperature"])


def test_only_the_names_under_tune_are_retuned():
    row = retuned(tank_loop(tune=["opening"], limits=[(-2, 2)]))
    assert row["settings"]["keeps"] == 0.95 and row["settings"]["opening"] != 0.9
    again = missions(tank_loop(opening=row["settings"]["opening"], limits=[(-2, 2)]), GAPS)
    assert again.risk == 0 and again.extremes[:, 0] == pytest.approx(row["extremes"]["level"])


@pytest.mark.parametrize("on_loss", ["hold", "buffer:3", "plan:3"])
@pytest.mark.parametrize("name", ["lqr", "bernoulli", "memory"])
def test_our_designs_follow_the_reference(name, on_loss):
    task = {"duration_s": 400, "reference": [[0, 60], [200, 40]]}
    found = trajectory(linear(KETTLE, task=task), BLIPS, on_loss, name)
    assert found[[190, 390], 0] == pytest.approx([60, 40], abs=0.01)


@pytest.mark.parametrize("name", ["lqr", "gilbert"])
def test_a_design_for_a_function_follows_the_reference(name):
    point = {"states": [4], "inputs": [0.2]}
    loop = tank_loop(controller=None, operating_point=point, input_limits=[(-1, 0.4)])
    assert trajectory(loop, BLIPS, "hold", name)[45, 0] == pytest.approx(1, abs=0.001)


def test_the_mpc_follows_a_task_and_only_the_exact_one_removes_a_load():
    task = {"duration_s": 30, "reference": [[1, 10, 0]], "disturbance": [[15, 0.3]]}
    cart = ft.LinearPlant([[0, 1], [0, 0]], [0, 1], time="continuous", period_s=0.1)
    loop = ft.Loop(cart, [1, 1], 0.1, limits=[None, (-1, 1)], input_limits=[(-2, 2)], task=task)
    paper, exact = (trajectory(loop, BLIPS, "hold", name) for name in ("mpc", "mpc_exact"))
    assert paper[140, 0] == pytest.approx(10, abs=0.05) and paper[-1, 0] > 10.05
    assert exact[-1, 0] == pytest.approx(10, abs=1e-3)
    assert 0.99 < exact[:150, 1].max() <= 1


def propeller(t, x, u, params):
    return [x[0] + params["bite"] * u[0] * abs(u[0])]


@pytest.mark.parametrize("bite", [0.0, 1.0])
def test_a_design_that_cannot_be_made_is_left_out_with_its_reason(bite):
    """At rest, the input has no effect to first order."""
    keys = {"task": {"duration_s": 30, "start": [1]}, "controller": {"pid": {"kp": 0.5}}}
    loop = ft.Loop(propeller, time="discrete", period_s=1, params={"bite": bite}, **keys)
    record = ft.check(loop, PERFECT, controllers=["given", "lqr"], on_loss=["hold"]).record
    assert [row["controller"] for row in record["rows"]] == ["given"]
    (missing,) = record["left_out"]
    assert missing["controller"] == "lqr" and "operating_point" in missing["why"]


def test_the_command_compares_periods_and_writes_its_answer_and_its_page(cli):
    Path("loop.yaml").write_text(json.dumps(KETTLE))
    np.savetxt("log.csv", ARRIVES, "%d", header="ok", comments="")
    line = "check loop.yaml log.csv --delivered ok --controllers given --on-loss hold"
    status, _, said = cli(line, "--json", "one.json", "--plot", "page.svg")
    assert status == 0 and "temperature rises above its limit of 70" in said
    assert Path("page.svg").stat().st_size > 10_000
    (one,) = json.loads(Path("one.json").read_text())["rows"]

    assert cli(line, "--periods", "1,2", "--json", "two.json")[0] == 0
    rows = {row["period_s"]: row for row in json.loads(Path("two.json").read_text())["rows"]}
    assert [*sorted(rows)] == [1, 2] and rows[1]["risk"] == pytest.approx(one["risk"], abs=0.005)
    slower = trajectory(linear(KETTLE, period_s=2)).max()
    assert rows[2]["wired_extremes"]["temperature"][1] == pytest.approx(slower, abs=0.01)
    assert cli(line, "--mission", 10)[0] == 2
