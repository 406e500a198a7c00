"""Properties on drawn plants, which are unstable and badly scaled, and those of `exact` alone."""

import logging
from dataclasses import replace
from typing import NamedTuple

import cvxpy as cp
import numpy as np
import pytest
from scipy import linalg

import fadetree as ft
from fadetree.controllers.mpc.stability import linear_law
from fadetree.controllers.mpc.terminal_cost import design
from fadetree.plants.sarx import Sarx

FORMULATIONS = ["paper", "exact"]
PERFECT = ft.lossless_chain()
CART = ft.LinearPlant([[0, 1], [0, -0.1]], [0, 1], time="continuous", period_s=0.1)
LEAN = ft.LinearPlant([[0, 1], [25, 0]], [0, 1], time="continuous", period_s=0.05)


class Drawn(NamedTuple):
    """A plant of three states and two inputs, with other units for each."""

    a: np.ndarray
    b: np.ndarray
    q: np.ndarray
    r: np.ndarray
    of_states: np.ndarray
    of_inputs: np.ndarray

    @classmethod
    def of(cls, seed, radius):
        rng = np.random.default_rng(seed)
        a = rng.normal(size=(3, 3))
        a *= radius / np.abs(np.linalg.eigvals(a)).max()
        weights = (np.diag(10 ** rng.uniform(-1, 1, size)) for size in (3, 2))
        units = (10 ** rng.uniform(-4, 4, size) for size in (3, 2))
        return cls(a, rng.normal(size=(3, 2)), *weights, *units)

    def plain(self):
        return self._replace(of_states=np.ones(3), of_inputs=np.ones(2))

    def plant(self):
        x, u = self.of_states, self.of_inputs
        a, b = x[:, None] * self.a / x, x[:, None] * self.b / u
        return ft.LinearPlant(a, b, time="discrete", period_s=1)

    def problem(self, **more):
        q, r = np.diag(self.q) / self.of_states**2, np.diag(self.r) / self.of_inputs**2
        return ft.Problem(target=[0] * 3, state_weights=q, input_weight=r, **more)

    def gain_of(self, controller, signal=None):
        controller.step([0] * 3)
        columns = [controller.step(x, signal) for x in np.diag(self.of_states)]
        return -np.transpose(columns) / self.of_inputs[:, None]


def posed(target, formulation="exact", **more):
    keys = {"state_weights": [1, 0.1], "input_weight": 0.5} | more
    return ft.Problem(target=target, formulation=formulation, **keys)


def run(plant, controller, x, steps, load=0.0):
    states = [np.array(x, float)]
    for _ in range(steps):
        states.append(plant.step(states[-1], controller.step(states[-1]) + load))
    return np.array(states)


@pytest.mark.parametrize("formulation", FORMULATIONS)
@pytest.mark.parametrize(("seed", "radius"), [*enumerate([0.7, 1.0, 1.3, 3.0])])
def test_with_no_loss_and_no_limit_it_is_the_lqr_at_every_horizon(seed, radius, formulation):
    drawn = Drawn.of(seed, radius)
    cost = linalg.solve_discrete_are(*drawn[:4])
    wanted = np.linalg.solve(drawn.r + drawn.b.T @ cost @ drawn.b, drawn.b.T @ cost @ drawn.a)
    plant, problem = drawn.plant(), drawn.problem(formulation=formulation)
    first = design(Sarx.of_linear(plant.a, plant.b, None, 1), PERFECT, problem)[0]
    for horizon in range(1, 101):
        longer = replace(first, plant=first.plant.iterated(horizon), correction=None)
        found = linear_law(longer)[0] * drawn.of_states / drawn.of_inputs[:, None]
        assert found == pytest.approx(wanted, rel=1e-6, abs=1e-8), horizon
    for backend in ("compiled", "cvxpy"):
        problem = drawn.problem(formulation=formulation, horizon=100)
        found = drawn.gain_of(ft.Controller(plant, PERFECT, problem, backend))
        assert found == pytest.approx(wanted, rel=1e-5, abs=1e-7)


@pytest.mark.parametrize("formulation", FORMULATIONS)
@pytest.mark.parametrize("seed", range(6))
def test_a_change_of_units_changes_no_motion(seed, formulation):
    """The start is beyond a limit, which is then softened."""
    chain, motions = ft.markov_chain([[1]], [0.8]), []
    for drawn in (scaled := Drawn.of(seed, 1.05), scaled.plain()):
        limits = {"limits": np.outer(drawn.of_states, [-1, 1])}
        limits["input_limits"] = np.outer(drawn.of_inputs, [-0.6, 0.4])
        plant, problem = drawn.plant(), drawn.problem(formulation=formulation, **limits)
        controller = ft.Controller(plant, chain, problem)
        motions.append(run(plant, controller, [4, -4, 4] * drawn.of_states, 25) / drawn.of_states)
        assert controller.softened_steps
    assert motions[0] == pytest.approx(motions[1], abs=1e-4)


@pytest.mark.parametrize("seed", range(6))
def test_exact_is_the_solution_of_the_coupled_riccati_equations(seed):
    """They are iterated here as Costa, Fragoso and Marques (2005) write them."""
    drawn, rng = Drawn.of(seed, 1.1), np.random.default_rng(seed)
    (a, b, q, r), p, nu = drawn[:4], rng.dirichlet([1] * 3, 3), rng.uniform(0.4, 1, 3)
    x = np.array([q] * 3)
    for _ in range(2000):
        arrived, lost = (np.einsum("ij,jab->iab", p * share, x) for share in (nu, 1 - nu))
        gains = np.linalg.solve(r + b.T @ arrived @ b, b.T @ arrived @ a)
        x = q + a.T @ lost @ a + a.T @ arrived @ (a - b @ gains)
    problem = drawn.problem(formulation="exact")
    controller = ft.Controller(drawn.plant(), ft.markov_chain(p, nu), problem)
    for mode, wanted in enumerate(gains):
        assert drawn.gain_of(controller, mode) == pytest.approx(wanted, rel=1e-5, abs=1e-7)


@pytest.mark.parametrize("on_loss", ["zero", "hold", "buffer:3"])
def test_a_packet_that_arrives_never_drives_the_plant_over_a_limit(on_loss):
    rng, peaks = np.random.default_rng(0), {}
    for formulation in FORMULATIONS:
        problem = posed(
            [9, 0], formulation, limits=[None, (-0.5, 0.5)], input_limit=9, on_loss=on_loss
        )
        controller = ft.Controller(CART, ft.markov_chain([[1]], [0.7]), problem)
        states = rng.uniform([0, -0.5], [18, 0.5], (100, 2))
        packets = [np.ravel(controller.step(x))[:1] for x in states]
        peaks[formulation] = np.abs([*map(CART.step, states, packets)])[:, 1].max()
    assert peaks["exact"] == pytest.approx(0.5, abs=1e-9)
    assert (peaks["paper"] > 0.55) == (on_loss == "zero")


@pytest.mark.parametrize("seed", range(5))
def test_from_any_rest_it_reaches_any_target_within_its_limits_at_a_horizon_of_1(seed):
    rng = np.random.default_rng(seed)
    (start, target), speed = rng.uniform(-0.39, 0.39, 2), 10 ** rng.uniform(-1.5, 0)
    problem = posed([0, 0], limits=[(-0.4, 0.4), (-speed, speed)], input_limit=10, horizon=1)
    controller = ft.Controller(LEAN, PERFECT, problem)
    controller.setpoint = [target, 0]
    states = run(LEAN, controller, [start, 0], 800)
    assert states[-1] == pytest.approx([target, 0], abs=1e-6) and not controller.softened_steps
    assert np.all(np.abs(states) <= np.array([0.4, speed]) * (1 + 1e-9))


@pytest.mark.parametrize(("start", "wall"), [([0, 0], 15), ([12.5, 3], 15.3)])
def test_it_costs_little_more_than_one_long_plan_and_brakes_in_time(start, wall):
    """The first target is on its limit. The second start is saved only by full braking."""
    problem = posed([15, 0], limits=[(None, wall), (-3, 3)], input_limit=1.5)
    controller, x, cost = ft.Controller(CART, PERFECT, problem), np.array(start, float), 0
    for _ in range(250):
        x = CART.step(x, u := controller.step(x))
        cost += [1, 0.1] @ (x - [15, 0]) ** 2 + 0.5 * u @ u
        assert x[0] <= wall + 1e-9 and abs(x[1]) <= 3 + 1e-9
    xs, us = cp.Variable((2, 251)), cp.Variable((1, 250))
    limits = [xs[:, 0] == start, xs[:, 1:] == CART.a @ xs[:, :-1] + CART.b @ us]
    limits += [xs[0] <= wall, cp.abs(xs[1]) <= 3, cp.abs(us) <= 1.5]
    total = cp.sum_squares(xs[0, 1:] - 15) + 0.1 * cp.sum_squares(xs[1, 1:])
    least = cp.Problem(cp.Minimize(total + 0.5 * cp.sum_squares(us)), limits).solve(cp.CLARABEL)
    assert least * (1 - 1e-6) <= cost <= 1.02 * least


def test_with_a_speed_limit_it_keeps_the_paper_s_pendulum_up(sarx, problem, simulate):
    wire, limits = ft.Link(power_dbm=120), [None, (-1, 1), None, None]
    paper, exact = (
        simulate(sarx, PERFECT, problem(limits=limits, formulation=name), wire, 6000)[0].outputs
        for name in FORMULATIONS
    )
    assert len(paper) < 6000 and exact[-1] == pytest.approx([5, 0, np.pi, 0], abs=0.1)
    assert exact[:, 1].max() == pytest.approx(1, abs=0.005)


@pytest.mark.parametrize("formulation", FORMULATIONS)
def test_a_new_setpoint_is_as_a_new_problem_s_target(formulation):
    chain, limits = ft.markov_chain([[1]], [0.7]), {"limits": [(-0.4, 0.4), (-1, 1)]}
    moved, made = (
        ft.Controller(LEAN, chain, posed(target, formulation, input_limit=10, **limits))
        for target in ([0, 0], [0.2, 0])
    )
    moved.setpoint[0] = 0.2
    moved.reset()
    for x in np.random.default_rng(0).normal(0, 0.3, (30, 2)):
        assert moved.step(x) == pytest.approx(made.step(x), abs=1e-6)
    with pytest.raises(ft.InputError, match="setpoint must be 2 finite numbers"):
        moved.setpoint = [1]


@pytest.mark.parametrize("formulation", FORMULATIONS)
@pytest.mark.parametrize(("load", "pole"), [(1.0, 25), (0.0, 28)])
def test_offset_free_removes_the_offset_of_a_load_or_a_wrong_model(formulation, load, pole):
    true = ft.LinearPlant([[0, 1], [pole, 0]], [0, 1], time="continuous", period_s=0.05)
    plain, free = (
        run(true, ft.Controller(LEAN, PERFECT, problem), [0, 0], 400, load)[-1, 0]
        for problem in (posed([0.2, 0], formulation, offset_free=way) for way in (False, True))
    )
    assert abs(plain - 0.2) > 0.02 and free == pytest.approx(0.2, abs=1e-8)


@pytest.mark.parametrize("is_told", [False, True])
def test_it_is_offset_free_in_the_mean_on_a_lossy_link(is_told):
    problem = posed([1, 0], offset_free=True)
    controller = ft.Controller(CART, ft.markov_chain([[1]], [0.7]), problem)
    states, news = [np.zeros(2)], None
    for arrives in np.random.default_rng(0).random(20_000) < 0.7:
        command = controller.step(states[-1], delivered=news)
        states.append(CART.step(states[-1], command * arrives - 0.5))
        news = arrives if is_told else None
    assert np.mean(states[500:], axis=0)[0] == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize(
    ("changes", "warning"),
    [
        ({"input_limit": 15}, None),
        ({"input_limit": 7}, r"steady input [-5.], and so commands of [-10.] with 50% lost"),
        ({"limits": [(-0.1, 0.1), None]}, "The target 0.2 of output 1 is outside its limits"),
    ],
)
def test_a_target_that_cannot_be_held_gets_a_warning(changes, warning, caplog):
    with caplog.at_level(logging.WARNING):
        ft.Controller(LEAN, ft.markov_chain([[1]], [0.5]), posed([0.2, 0], **changes))
    assert warning in caplog.text if warning else not caplog.text


def test_a_plant_that_has_run_away_is_an_input_error_that_names_its_state():
    controller = ft.Controller(LEAN, PERFECT, posed([0, 0], "paper", input_limit=1))
    with pytest.raises(ft.InputError, match=r"run so far away.*for the state \[.*e\+1"):
        run(LEAN, controller, [1, 0], 400)


def test_a_given_chain_takes_no_sinr_for_a_state():
    controller = ft.Controller(CART, ft.markov_chain(np.full((2, 2), 0.5), [0, 1]), posed([0, 0]))
    for signal in (-7.3, 23.4, 2):
        with pytest.raises(ft.InputError, match="number of its state, from 0 to 1"):
            controller.step([0, 0], signal)


def test_where_no_controller_is_stable_delivery_is_raised_to_its_critical_value(caplog):
    """x⁺ = 2 x + u can be stabilised if and only if over 3/4 of the packets arrive."""
    plant = Sarx.of_linear(np.array([[2.0]]), np.eye(1), None, 10)
    problem = ft.Problem(target=[0], state_weights=[1], input_weight=1)
    cost = design(plant, ft.markov_chain([[1]], [0.6]), problem)[1]
    assert (cost.status, cost.discount) == ("diverged", 1) and "are raised by" in caplog.text
    assert 0.75 < 0.6 + 0.4 * cost.delivery_raise <= 0.75 + 0.4 / 127


def test_a_setpoint_that_is_no_rest_gets_a_warning(caplog):
    cart = ft.LinearPlant([[0, 1], [0, 0]], [0, 1], time="continuous", period_s=0.1)
    problem = ft.Problem(target=[0, 0], state_weights=[1, 1], input_weight=0.1)
    controller = ft.Controller(cart, ft.lossless_chain(), problem)
    controller.setpoint = [3, 0]
    assert not caplog.text
    controller.setpoint = [3, 1]
    assert "No steady input" in caplog.text
