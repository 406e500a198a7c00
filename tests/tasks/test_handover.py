"""A saved controller does on its own, and as C, what it did in the missions."""

import json
from pathlib import Path

import numpy as np
import pytest

import fadetree as ft
from fadetree.controllers.timed import TimedController
from fadetree.export.c99 import write_c
from tests.export import test_c
from tests.tasks.loops import HEATER, linear, outages, trace, trajectory

FORMATS = Path(__file__).parents[1] / "formats"
ARRIVES = outages(1000, (5, 3), (40, 6), (90, 2), (300, 4))
TASK = {"duration_s": 120, "reference": [[0, 60], [60, 35]]}


def warmer(**keys):
    """x⁺ = 0.9 x + 0.1 u, about 30 degrees at a power of 20."""
    plant = ft.LinearPlant(0.9, 0.1, time="discrete", period_s=1)
    point = {"inputs": [20], "states": [30]}
    return ft.Loop(plant, 1, 0.1, operating_point=point, input_limits=[(0, 70)], task=TASK, **keys)


PID = {"controller": {"pid": {"kp": 3, "ki": 0.6, "anti_windup": True}}}
CASES = {
    "a PID": (PID, "given", "hold"),
    "a PID and a real zero": (PID, "given", "zero"),
    "a given gain": ({"K": 2}, "given", "zero"),
    "gains on the state": ({}, "bernoulli", "hold"),
    "a filter": ({"C": 1} | PID, "lqr", "zero"),
}


def saved(case, folder):
    keys, name, on_loss = CASES[case]
    made = ft.design(warmer(**keys), ft.fit_bernoulli(trace(ARRIVES)), on_loss, controller=name)
    ft.save_controller(made, folder / "controller.json")
    return ft.load_controller(folder / "controller.json")


def closed_loop(command, on_loss):
    """The temperatures under a function of y, r, the last input and the last packet's fate."""
    found, power, fate = [30.0], 20.0, None
    for k, arrives in enumerate(ARRIVES[:119]):
        sent = command(found[-1], 60 if k < 60 else 35, power, fate)
        power, fate = sent if arrives else power * (on_loss == "hold"), arrives
        found.append(30 + 0.9 * (found[-1] - 30) + 0.1 * (power - 20))
    return found


def stepping(controller):
    def command(y, r, power, fate):
        controller.setpoint = [r]
        news = {"applied": [power]} if isinstance(controller, TimedController) else {}
        return controller.step([y], delivered=fate, **news).item()

    return command


def test_a_saved_pid_has_its_operating_point_and_its_anti_windup(tmp_path):
    integral = [0.0]

    def by_hand(y, r, *_):
        wanted = 20 + 3.6 * (r - y) + integral[0]
        integral[0] += 0.6 * (r - y) * (0 <= wanted <= 70)
        return np.clip(wanted, 0, 70)

    controller = saved("a PID", tmp_path)
    assert controller.setpoint == pytest.approx([60])
    assert closed_loop(stepping(controller), "hold") == pytest.approx(closed_loop(by_hand, "hold"))


@pytest.mark.parametrize("case", CASES)
def test_a_saved_controller_repeats_its_mission(tmp_path, case):
    keys, name, on_loss = CASES[case]
    wanted = trajectory(warmer(**keys), trace(ARRIVES), on_loss, name)[:, 0]
    assert closed_loop(stepping(saved(case, tmp_path)), on_loss) == pytest.approx(wanted, rel=1e-4)


@test_c.pytestmark
@pytest.mark.parametrize(("number", "case"), list(enumerate(CASES)))
def test_the_c_does_what_python_does(tmp_path, number, case):
    write_c(saved(case, tmp_path), tmp_path, "x", ["float", "double"][number % 2])
    done = test_c.self_test(tmp_path, *test_c.SANITISERS, "-Wdouble-promotion", "-Wshadow")
    assert done.returncode == 0 and done.stdout.startswith("passed"), done.stdout + done.stderr


def test_a_controller_in_python_is_not_saved(cli):
    Path("mine.py").write_text("def law(t, y, r, memory, params):\n    return r - y\n")
    Path("loop.yaml").write_text(json.dumps(HEATER | {"controller": {"python": "mine.py:law"}}))
    np.savetxt("log.csv", ARRIVES, "%d", header="ok", comments="")
    status, _, said = cli("design loop.yaml log.csv --delivered ok --controller given -o c.json")
    assert status == 2 and "in Python cannot be saved" in said and not Path("c.json").exists()


def test_a_loop_file_of_version_4_means_what_it_did():
    task = {"duration_s": 300, "start": [25], "between": "linear", "repeat_s": 200}
    task |= {"reference": [[0, 60], [100, 40]], "disturbance": [[50, -5]]}
    wanted = linear(HEATER, task=task, uncertain={"gain": (0.8, 1.2)})
    assert np.array_equal(trajectory(ft.load_loop(FORMATS / "loop_v4.yaml")), trajectory(wanted))


def test_a_controller_of_version_4_steps_as_it_did():
    """20 + 3 e + 0.6 Σe, where the sum leaves out the first step, which is cut to 70."""
    controller = ft.load_controller(FORMATS / "controller_v4.json")
    assert [controller.step([y]).item() for y in (30, 55, 58)] == pytest.approx([70, 38, 30.2])
