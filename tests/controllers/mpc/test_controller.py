import logging

import numpy as np
import pytest
from scipy import linalg

import fadetree as ft
from fadetree.controllers.mpc.constrained import ConstrainedSolver
from fadetree.controllers.mpc.stability import linear_law
from fadetree.controllers.mpc.terminal_cost import design
from fadetree.plants.pendulum import at_rest


def test_on_a_linear_plant_without_losses_the_input_is_the_lqrs(problem):
    a, b = ft.Pendulum().linearised()
    rng = np.random.default_rng(0)
    errors, inputs = [rng.normal(size=(400, 4))], rng.normal(size=(11, 400))
    for u in inputs[:-1]:
        errors.append(errors[-1] @ a.T + np.outer(u, b))
    plant = ft.fit_sarx(np.stack(errors, axis=1) + at_rest(5), inputs.T, leaves=1)
    cost = linalg.solve_discrete_are(a, b[:, None], np.diag([5, 0.5, 50, 0.5]), 0.1)
    gain = -b @ cost @ a / (0.1 + b @ cost @ b)
    controller = ft.Controller(plant, ft.lossless_chain(), problem())
    for error in rng.normal(0, 0.1, (5, 4)):
        assert controller.step(at_rest(5) + error) == pytest.approx(gain @ error, rel=1e-5)


def test_the_linear_law_is_what_the_controller_does_in_each_mode(sarx, problem, slow_link):
    channel = ft.physics_chain(slow_link, 5, 0.001)
    gains = -linear_law(design(sarx, channel, problem())[0])[:, 0]
    controller, nudge = ft.Controller(sarx, channel, problem()), 1e-6 * np.array([1, -2, 3, 1])
    controller.step(at_rest(5))
    for sinr_db in (-10, 0, 20):
        change = controller.step(at_rest(5) + nudge, sinr_db) - controller.step(at_rest(5), sinr_db)
        assert change == pytest.approx(gains[channel.states([sinr_db])[0]] @ nudge, rel=1e-5)


@pytest.mark.parametrize("by_curve", [True, False])
def test_a_users_loop_is_the_compiled_loop(sarx, problem, simulate, link_traces, by_curve):
    link = ft.Link(offset_m=4, shadowing_time_s=0.02)
    channel = ft.fit_memory(link_traces(link, 4, 2000), link.curve if by_curve else None, leaves=12)
    arguments = sarx, channel, problem(input_limit=10), link, 1500
    compiled, stepped = (simulate(*arguments, compiled=way)[0] for way in (True, False))
    assert np.array_equal(compiled.delivered, stepped.delivered)
    assert compiled.outputs == pytest.approx(stepped.outputs, abs=1e-8)

    controller = ft.Controller(*arguments[:3])
    news = [None, *compiled.sinr_db], [None, *(None if by_curve else d for d in compiled.delivered)]
    for _ in range(2):
        inputs = list(map(controller.step, compiled.outputs[:-1], *news))
        assert inputs == pytest.approx(compiled.inputs, abs=1e-8)
        controller.reset()


def test_the_mode_comes_from_the_last_packet_and_the_output_before(sarx, problem, simulate):
    link = ft.Link(offset_m=4)
    history, _ = simulate(sarx, ft.lossless_chain(), problem(), link, 800)
    trace = ft.Trace(history.sinr_db + 40 * history.outputs[:-1, 3], history.outputs[:-1])
    channel = ft.fit_tree(trace, link.curve, leaves=20)
    assert np.any(channel.partition.feature >= 2)  # it splits on the plant
    _, planner = simulate(sarx, channel, problem(), link, 1)
    planner.reset()
    modes = []
    for output, sinr_db in zip(history.outputs, [np.nan, *trace.signal], strict=True):
        planner.step(output, sinr_db, None)
        modes.append(planner.mode)
    assert modes[1:] == channel.states(trace).tolist()


def test_knowing_of_losses_keeps_the_pendulum_up(sarx, problem, simulate):
    link = ft.Link()
    blind, _ = simulate(sarx, ft.lossless_chain(), problem(), link, 6000)
    aware, _ = simulate(sarx, ft.physics_chain(link, 5, 0.001), problem(), link, 6000)
    assert abs(blind.outputs[-1, 2] - np.pi) > np.pi / 2 >= abs(blind.outputs[-2, 2] - np.pi)
    assert np.all(np.abs(blind.inputs) <= 100 + 1e-9)
    assert aware.outputs[-1] == pytest.approx(at_rest(5), abs=0.15)
    assert np.mean(aware.delivered) < 0.25


def test_a_hopeless_link_is_reported_and_still_gets_an_input(sarx, problem, caplog):
    rare = ft.fit_bernoulli(ft.Trace(np.zeros(1000), delivered=np.arange(1000) < 2))
    with caplog.at_level(logging.WARNING):
        controller = ft.Controller(sarx, rare, problem())
    assert "no controller is mean-square stable" in caplog.text
    assert 0 < abs(controller.step(at_rest(5, 0.01))) <= 100


def test_a_failed_solver_stops_the_run(sarx, problem, simulate, monkeypatch):
    def fail(_):
        raise ArithmeticError("no input")

    monkeypatch.setattr(ConstrainedSolver, "solve", fail)
    too_stiff = problem(limits=[(4, 6), None, None, None], softening=1e30)  # so DAQP is asked
    with pytest.raises(ArithmeticError, match="no input"):
        simulate(sarx, ft.lossless_chain(), too_stiff, ft.Link(), 10)


def test_wild_states_get_a_finite_input_within_the_limit(sarx, problem, slow_link):
    controller = ft.Controller(sarx, ft.physics_chain(slow_link, 5, 0.001), problem())
    rng = np.random.default_rng(0)
    for scale in np.repeat([0.1, 1, 10, 1000], 200):
        output = at_rest(5) + rng.normal(0, scale, 4)
        assert abs(controller.step(output, rng.normal(0, 10))) <= 100 + 1e-6
    assert controller.softened_steps > 300


@pytest.mark.parametrize(
    "arguments", [([0, 0, np.nan, 0],), ([0, 0, 3],), ([0, 0, 3, 0], np.inf)], ids=str
)
def test_a_bad_measurement_is_refused_and_leaves_no_trace(sarx, problem, arguments):
    controller = ft.Controller(sarx, ft.lossless_chain(), problem())
    wanted = controller.step(at_rest(4))
    with pytest.raises(ft.InputError, match="finite"):
        controller.step(*arguments)
    assert controller.step(at_rest(4)) == wanted
