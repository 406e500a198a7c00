"""A scenario with a loop file, against simulations that share no code with ours."""

import json
import logging

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, linalg, signal

import fadetree as ft
from fadetree.loops.controllability import observability_index
from fadetree.study.channels import saved_channel
from fadetree.study.fading import drawn_fading
from fadetree.study.trials import Trials
from tests.study.conftest import ROOT

A, B, PERIOD_S = np.array([[0, 1], [2, -0.5]]), np.array([[0], [1.5]]), 0.1
CART = {"time": "continuous", "period_s": PERIOD_S, "A": A.tolist(), "B": B.tolist()}
CART |= {"states": ["place", "speed"], "Q": [4, 1], "R": 0.3}
GAIN = """
class Gain:
    def __init__(self, plant, channel, problem, gain=(4, 2), bias=0):
        self.gain, self.bias = gain, bias
    def reset(self):
        pass
    def step(self, output, news):
        return self.bias - sum(k * e for k, e in zip(self.gain, output - news.reference))
"""
OUTCOMES = np.random.default_rng(0).random(1000) < 0.75
FILES = {"gain.py": GAIN, "log.csv": "ok\n" + "".join(f"{ok:d}\n" for ok in OUTCOMES)}
WIRE = {"offset_m": -100, "power_dbm": 60}  # no packet is lost


def with_gain(scenario, loop, changes=None, options=None, files=None):
    entry = {"python": "gain.py:Gain", "options": options or {}}
    return scenario(
        {"loop": "loop.yaml", "link": {"log": "mine"}} | (changes or {}),
        FILES | {"loop.yaml": json.dumps(loop)} | (files or {}),
        logs={"mine": {"files": ["log.csv"], "delivered": "ok"}},
        controllers=["gain"],
        controller_settings={"gain": entry},
    )


def runs_of(made):
    made.summary()
    return pd.read_csv(made.folder / "runs.csv")


@pytest.mark.parametrize("on_loss", ["zero", "hold"])
@pytest.mark.parametrize(("delay_s", "input_cost"), [(0, "applied"), (0.13, "sent")])
def test_each_run_on_a_log_is_that_of_a_plain_simulation(scenario, on_loss, delay_s, input_cost):
    """With a dead time, an operating point, input limits, a load and a reference that changes."""
    task = {"duration_s": 5, "start": [10.2, 0], "reference": [[1, 10.3, 0], [3, 9.9, 0]]}
    loop = CART | {"task": task | {"disturbance": [[2, 0.2]]}, "input_limits": [[-1, 2]]}
    loop |= {"operating_point": {"states": [10, 0], "inputs": [0.4]}}
    loop |= {"delay_s": delay_s, "input_cost": input_cost}
    made = with_gain(scenario, loop, {"control": {"on_loss": on_loss}}, {"bias": 0.4})
    fine = linalg.expm(0.01 * np.block([[A, B], [np.zeros((1, 3))]]))[:2]
    for _, row in runs_of(made).iterrows():
        x, applied, cost = np.array([0.2, 0]), [0.4] * 3, 0
        for k, arrives in enumerate(stretch := OUTCOMES[700 + 50 * row["stretch"] :][:50]):
            r = np.array([0 if k < 10 else 0.3 if k < 30 else -0.1, 0])
            sent = np.clip(0.4 - [4, 2] @ (x - r), -1, 2)
            applied.append(sent if arrives else applied[-1] * (on_loss == "hold"))
            for part in range(10):
                felt = applied[-1 + (part - round(100 * delay_s)) // 10]
                x = fine @ [*x, felt - 0.4 + 0.2 * (k >= 20)]
            charged = sent if input_cost == "sent" else applied[-1]
            cost += [4, 1] @ (x - r) ** 2 + 0.3 * (charged - 0.4) ** 2
        assert (row["cost"], row["end_place"]) == pytest.approx((cost, 10 + x[0]), rel=1e-7)
        assert row["lost"] == 50 - stretch.sum()


def test_a_plant_in_python_moves_as_scipy_integrates_it(scenario):
    code = (
        "import math\ndef f(t, x, u, params):\n    return [x[1], 9 * math.sin(x[0]) + 5 * u[0]]\n"
    )
    loop = {key: value for key, value in CART.items() if key not in "AB"}
    loop |= {"plant": {"python": "arm.py:f"}, "task": {"duration_s": 2, "start": [0.8, 0]}}
    made = with_gain(scenario, loop, {"link": WIRE}, {"gain": [4, 1]}, {"arm.py": code})
    x = np.array([0.8, 0])
    for _ in range(20):
        arm = lambda t, x, u=-x @ [4, 1]: [x[1], 9 * np.sin(x[0]) + 5 * u]  # noqa: E731
        x = integrate.solve_ivp(arm, (0, PERIOD_S), x, rtol=1e-11, atol=1e-13).y[:, -1]
    assert runs_of(made)["end_place"][0] == pytest.approx(x[0], abs=2e-5)


def test_the_noise_gives_the_cost_of_the_lyapunov_equation(scenario):
    loop, changes = CART | {"W": [0.01, 0.04], "V": [0.02, 0.01]}, {"link": WIRE}
    made = with_gain(scenario, loop, changes | {"task": {"steps": 20_000}})
    a, b, *_ = signal.cont2discrete((A, B, np.eye(2), 0 * B), PERIOD_S)
    k, v = np.array([[4, 2]]), np.diag([0.02, 0.01])
    spread = linalg.solve_discrete_lyapunov(
        a - b @ k, np.diag([0.01, 0.04]) + b @ k @ v @ k.T @ b.T
    )
    wanted = np.diag(spread) @ [4, 1] + 0.3 * (k @ (spread + v) @ k.T).item()
    assert runs_of(made)["cost"].mean() / 20_000 == pytest.approx(wanted, rel=0.03)


@pytest.mark.parametrize("units", [(1, 1), (1e4, 1e-3)])
def test_on_a_wire_the_mpc_has_the_lqr_s_cost_in_any_units(scenario, units):
    scale, start = np.diag(units), np.array([1, 0.5])
    loop = CART | {"A": (scale @ A @ linalg.inv(scale)).tolist(), "B": (scale @ B).tolist()}
    loop |= {"Q": [4 / units[0] ** 2, 1 / units[1] ** 2]}
    loop |= {"task": {"duration_s": 20, "start": [*scale @ start]}}
    files = {"loop.yaml": json.dumps(loop)}
    made = scenario({"loop": "loop.yaml", "link": WIRE}, files, controllers=["deterministic"])
    a, b, *_ = signal.cont2discrete((A, B, np.eye(2), 0 * B), PERIOD_S)
    cost_to_go = linalg.solve_discrete_are(a, b, np.diag([4, 1]), 0.3) - np.diag([4, 1])
    assert made.summary()["cost_mean"].item() == pytest.approx(start @ cost_to_go @ start, rel=1e-6)


def test_a_breach_is_a_fall_and_so_is_running_away_with_no_limit(scenario):
    loop = CART | {"task": {"duration_s": 20, "start": [1, 0]}}
    limited, free = (
        runs_of(with_gain(scenario, loop | limits, {"link": WIRE}, {"gain": [0, 0]}))
        for limits in ({"limits": [[None, 2], None]}, {})
    )
    a = linalg.expm(A * PERIOD_S)
    steps = next(k for k in range(200) if np.linalg.matrix_power(a, k)[0, 0] > 2)
    assert limited[["fell", "failed", "steps"]].drop_duplicates().to_numpy().tolist() == [
        [1, 1, steps]
    ]
    assert free["fell"].all() and (free["steps"] < 200).all()


def test_the_mpc_has_the_loop_s_limits_but_for_those_that_the_scenario_names(scenario):
    loop = CART | {"limits": [[-3, 3], [-2, 2]], "input_limits": [[-9, 5]]}
    made = with_gain(scenario, loop, {"link": WIRE, "control": {"limits": {"place": [None, 0]}}})
    problem = made.trials("gain").controllers.problem()
    assert np.allclose(problem.bounds(1), [[-np.inf, -1.998], [0, 1.998]])
    assert problem.input_bounds(1).tolist() == [[-9], [5]]
    with pytest.raises(ft.InputError, match=r"no output 'plaice'.*place and speed"):
        with_gain(scenario, loop, {"link": WIRE, "control": {"limits": {"plaice": None}}}).summary()


def test_an_mpc_that_rides_the_loop_s_limit_does_not_fall(scenario):
    loop = CART | {"limits": [None, [-0.3, 0.3]], "task": {"duration_s": 6, "start": [1, 0]}}
    files = {"loop.yaml": json.dumps(loop)}
    made = scenario({"loop": "loop.yaml", "link": WIRE}, files, controllers=["deterministic"])
    assert made.summary()["fell"].item() == 0
    assert np.load(made.folder / "bands.npz")["bands"][0, 0, 1].min() < -0.299


def test_a_noisy_sensor_gets_enough_lags_to_predict_as_a_kalman_filter_does(scenario):
    loop = CART | {"C": [[1, 0]], "W": [1e-4, 1e-3], "V": 0.25}
    made = with_gain(scenario, loop, {"link": WIRE})
    made.plant()
    a, c = linalg.expm(A * PERIOD_S), np.array([[1, 0]])
    spread = linalg.solve_discrete_are(a.T, c.T, np.diag([1e-4, 1e-3]), 0.25)
    error = pd.read_csv(made.folder / "errors.csv")["rms_y1"][0]
    assert error == pytest.approx(np.sqrt(spread[0, 0] + 0.25), rel=0.015)


def test_a_measured_output_with_a_dead_time_is_identified_exactly(scenario):
    loop = {"period_s": 0.1, "plant": {"num": [2], "den": [1, 1, 3, -1]}, "delay_s": 0.25}
    made = with_gain(scenario, loop | {"task": {"duration_s": 20, "reference": [[0, 1]]}})
    model = made.trials("deterministic").controllers.plant
    assert (model.output_lags, model.input_lags, model.horizon) == (2, 5, 13)
    a, _, _, steady = model.linearised([1.0])
    poles = sorted(np.linalg.eigvals(a), key=abs)[-3:]
    assert np.sort(poles) == pytest.approx(np.sort(np.exp(0.1 * np.roots([1, 1, 3, -1]))))
    assert steady == pytest.approx([-0.5])


def test_a_controller_that_fails_on_a_wire_gives_way_to_an_lqr(scenario, caplog):
    with caplog.at_level(logging.WARNING):
        made = with_gain(scenario, CART | {"K": [[0.1, 0]]}, {"link": WIRE})
        a = made.trials("deterministic").controllers.plant.linearised([0, 0])[0]
    assert "fails on a wire" in caplog.text
    assert a == pytest.approx(linalg.expm(A * PERIOD_S), abs=0.01)


@pytest.mark.parametrize("seed", range(5))
def test_the_observability_index_is_where_the_rank_stops_growing(seed):
    rng = np.random.default_rng(seed)
    a, c = rng.normal(size=(6, 6)), rng.normal(size=(1 + seed, 6))
    blocks = [c @ np.linalg.matrix_power(a, k) for k in range(6)]
    wanted = next(k for k in range(1, 7) if np.linalg.matrix_rank(np.vstack(blocks[:k])) == 6)
    units = 10.0 ** rng.integers(-3, 4, 6)
    plant = ft.LinearPlant(a * units / units[:, None], np.ones((6, 1)), time="discrete", period_s=1)
    assert observability_index(plant, c * units) == wanted


@pytest.mark.parametrize(
    ("loop", "changes", "cause"),
    [
        ({"failsafe": {"after_s": 1, "input": [0]}}, {}, "cannot honour `failsafe`"),
        ({"link": "Sensor"}, {}, "cannot honour `link`"),
        ({"acknowledged": False}, {}, "cannot honour `acknowledged`"),
        ({"task": {"duration_s": 1}}, {"task": {"steps": 9}}, "task.steps is the pendulum's"),
        ({}, {"control": {"input_weight": 1}}, "input_weight is the pendulum's.*file's R"),
        ({"task": {"duration_s": 1e9}}, {}, "from 2 to 10,000,000 steps"),
        ({"period_s": "fast"}, {}, "period_s must be a time"),
        ({}, {"evaluation": {"tolerance": {"plaice": 1}}}, "no output 'plaice'"),
        ({}, {"baseline": "physics"}, "baseline: `physics` is left out"),
        ({}, {"loop": "absent.yaml"}, "absent.yaml: cannot be read"),
        ({}, {"link": {"log": "other"}}, "'other' is not under `logs`"),
        ({}, {"link": {"log": "mine", "offset_m": 3}}, "offset_m is for our radio"),
    ],
)
def test_what_the_study_cannot_honour_is_refused_before_any_job(scenario, loop, changes, cause):
    with pytest.raises(ft.InputError, match=f"scenario_settings.mine: .*{cause}"):
        with_gain(scenario, CART | loop, changes)


def test_the_pendulum_as_a_loop_file_gives_the_paper_s_states(scenario):
    """It has the models, the MPC and the draws of the built-in one."""
    paper = scenario({"task": {"steps": 6000}})
    loop = str(ROOT / "benchmarks/loops/pendulum.yaml")
    theirs = scenario({"loop": loop, "control": {"formulation": "paper"}})
    ours, channel = paper.trials("tree"), saved_channel(paper.channel("tree"))
    job = theirs.job("simulate_batch", paper.inputs("tree"), {}, model="tree")
    job.load = lambda path: dict(np.load(path)) | {"substeps": 0, "reach": np.zeros(8)}
    other = Trials(job)
    runs = [*drawn_fading(ours.link, 7, range(3))]

    variants = ours.variant(channel), other.variant(channel, steady_input=None)
    outcomes = ours.outcomes(variants[:1], runs), other.outcomes(variants[1:], runs)
    for (built_in,), (from_file,) in zip(*outcomes, strict=True):
        assert len(built_in.history.states) == 6001 and 0 < built_in.history.delivered.mean() < 0.3
        assert from_file.history.states == pytest.approx(built_in.history.states, abs=1e-6)


def test_a_loop_file_of_version_5_means_what_it_did():
    loop = ft.load_loop(ROOT / "tests/formats/loop_v5.yaml")
    assert (loop.position, loop.states, loop.task.duration_s) == ("along", ("along", "speed"), 10)
