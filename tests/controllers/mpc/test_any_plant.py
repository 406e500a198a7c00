"""Several inputs, full weights, open limits, steady inputs, delays and the three policies."""

import copy
import itertools
import logging

import numpy as np
import pytest
from scipy import linalg

import fadetree as ft
from fadetree.controllers.mpc.expectation import expectation
from fadetree.jump.model.actuator import Policy

A, B = np.array([[1.05, 0.1], [0, 0.8]]), np.array([[0.1, 0.3], [0.5, -0.1]])
Q, R = np.array([[2, 0.5], [0.5, 1]]), np.array([[0.5, 0.1], [0.1, 0.3]])
CHAIN = ft.markov_chain([[0.6, 0.4], [0.1, 0.9]], [0.2, 0.95])
POLICIES = ["zero", "hold", "buffer:3"]


def plant(delay_s=0):
    return ft.LinearPlant(A, B, time="discrete", period_s=1, delay_s=delay_s)


def posed(**changes):
    return ft.Problem(**{"target": [0, 0], "state_weights": Q, "input_weight": R} | changes)


def test_on_a_perfect_link_it_is_the_lqr_around_its_steady_input():
    x, target = linalg.solve_discrete_are(A, B, Q, R), np.array([1.0, -2])
    gain, steady = (
        np.linalg.solve(R + B.T @ x @ B, B.T @ x @ A),
        np.linalg.solve(B, target - A @ target),
    )
    rng = np.random.default_rng(0)
    inputs, outputs = rng.normal(size=(300, 11, 2)), [rng.normal(size=(300, 2))]
    for k in range(10):
        outputs.append(outputs[-1] @ A.T + inputs[:, k] @ B.T)
    for model in (plant(), ft.fit_sarx(np.stack(outputs, axis=1), inputs, leaves=1)):
        for on_loss in POLICIES:
            controller = ft.Controller(
                model, ft.lossless_chain(), posed(target=target, on_loss=on_loss)
            )
            first = np.atleast_2d(controller.step([3, 1]))[0]
            assert first == pytest.approx(steady - gain @ ([3, 1] - target), rel=1e-5)


@pytest.mark.parametrize("on_loss", POLICIES)
@pytest.mark.parametrize("delay_s", [0, 1])
@pytest.mark.parametrize("more", [{}, {"formulation": "exact", "offset_free": True}], ids=str)
def test_both_back_ends_agree(on_loss, delay_s, more):
    limits = {"limits": [(None, 3.2), (-1.2, np.inf)], "input_limits": [(-2, None), (-1.5, 0.7)]}
    problem, rng = (
        posed(target=[1, -1], on_loss=on_loss, **limits, **more),
        np.random.default_rng(0),
    )
    pair = [
        ft.Controller(plant(delay_s), CHAIN, problem, backend) for backend in ("compiled", "cvxpy")
    ]
    packets = []
    for _ in range(25):
        news = rng.normal([1, -0.5], 1.2), rng.integers(2), rng.random() < 0.6
        ours, theirs = (controller.step(*news) for controller in pair)
        assert ours == pytest.approx(theirs, abs=2e-5)
        packets.append(ours)
    assert pair[0].softened_steps == pair[1].softened_steps
    assert np.max(np.array(packets)[..., 1]) == pytest.approx(0.7)


@pytest.mark.parametrize("on_loss", ["hold", "buffer:3"])
def test_where_no_limit_binds_a_held_packet_is_the_jump_system_s_optimum(on_loss):
    optimal = ft.design(ft.Loop(plant(1), Q, R, [1, 1]), CHAIN, on_loss)
    controller, rng = (
        ft.Controller(plant(1), CHAIN, posed(on_loss=on_loss)),
        np.random.default_rng(0),
    )
    assert controller.radius == pytest.approx(optimal.radius)
    assert controller.step([1, 2]) == pytest.approx(optimal.step([1, 2]))
    for _ in range(20):
        news = rng.normal(size=2), rng.integers(2), rng.random() < 0.5
        assert controller.step(*news) == pytest.approx(optimal.step(*news), abs=1e-7)
    with pytest.raises(ft.InputError, match="delivered"):
        controller.step([0, 0], 1)


@pytest.mark.parametrize("on_loss", POLICIES)
def test_it_settles_at_a_set_point_that_needs_a_steady_input(on_loss):
    controller = ft.Controller(
        plant(), ft.markov_chain([[1]], [0.7]), posed(target=[1, -2], on_loss=on_loss)
    )
    rng, x, queue, states = np.random.default_rng(0), np.zeros(2), np.zeros((1, 2)), []
    for _ in range(6000):
        packet = np.atleast_2d(controller.step(x))
        queue = (
            packet if rng.random() < 0.7 else queue[min(1, len(queue) - 1) :] * (on_loss != "zero")
        )
        states.append(x := plant().step(x, queue[0]))
    assert np.mean(states[200:], axis=0) == pytest.approx([1, -2], abs=0.03)


@pytest.mark.parametrize("length", [1, 3])
def test_the_expected_input_is_the_mean_over_all_patterns_of_loss(length):
    """On a chain with bursts, each pattern has the chance of all the paths that give it."""
    p, nu = CHAIN.transition, CHAIN.delivery
    wanted = np.zeros((2, 5, 5))
    for later in itertools.product([0, 1], repeat=4):
        chances = p * nu / (p @ nu)[:, None]
        for fate in later:
            chances = chances @ p * (nu if fate else 1 - nu)
        arrived = [0, *(1 + np.flatnonzero(later))]
        for step in range(5):
            newest = max(packet for packet in arrived if packet <= step)
            wanted[:, step, min(step, newest + length - 1)] += chances.sum(axis=1)
    assert expectation(CHAIN, Policy(True, length), 5).applied == pytest.approx(wanted)
    bursts = ft.markov_chain([[0.9, 0.1], [0.1, 0.9]], [1, 0])
    assert expectation(bursts, Policy(True, 1), 6).applied[0, 5, 0] == pytest.approx(0.1 * 0.9**4)


def test_a_copy_goes_on_as_the_original_and_leaves_it_alone():
    controller = ft.Controller(plant(1), CHAIN, posed(input_limit=0.5))
    controller.step([1, 2])
    twin = copy.deepcopy(controller)
    packets = [each.step([2, 1], 0, True) for each in (twin, controller)]
    assert np.array_equal(*packets) and np.abs(packets[0]).max() == pytest.approx(0.5)


@pytest.mark.parametrize("backend", ["compiled", "cvxpy"])
def test_a_state_far_beyond_its_limits_gets_the_strongest_input(backend):
    problem = posed(limits=[(-4, 4)] * 2, input_limit=3)
    assert ft.Controller(plant(), CHAIN, problem, backend).step([1e4, 0]) == pytest.approx(
        [-3, -3], 1e-4
    )


def test_an_unstable_mode_with_no_weight_does_not_grow():
    unseen = ft.LinearPlant(np.diag([1.05, 0.5]), [1, 1], time="discrete", period_s=1)
    controller = ft.Controller(
        unseen, ft.lossless_chain(), posed(state_weights=[0, 1], input_weight=1)
    )
    x = np.ones(2)
    for _ in range(300):
        x = unseen.step(x, controller.step(x))
    assert np.abs(x).max() < 1e-4


def test_it_warns_of_its_own_radius_and_of_a_target_that_is_no_rest(sarx, problem, caplog):
    with caplog.at_level(logging.WARNING):
        ft.Controller(sarx, ft.markov_chain([[1]], [0.5]), problem())
        assert not caplog.text
        assert ft.Controller(sarx, ft.markov_chain([[1]], [0.02]), problem()).radius > 1
        assert "not mean-square stable under its own models" in caplog.text
        one_input = ft.LinearPlant(A, B[:, 0], time="discrete", period_s=1)
        ft.Controller(one_input, ft.lossless_chain(), posed(target=[1, 1], input_weight=1))
        assert "No steady input" in caplog.text


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"limits": [(1, 0), None]}, "limits, entry 1"),
        ({"limits": [(0, np.nan), None]}, "limits, entry 1"),
        ({"state_weights": [[1, 2], [2, 1]]}, "state_weights must be positive"),
        ({"input_weight": 0}, "input_weight"),
        ({"on_loss": "keep"}, "no policy"),
        ({"horizn": 3}, "Did you mean 'horizon'"),
    ],
)
def test_a_bad_problem_is_an_input_error(changes, cause):
    with pytest.raises(ft.InputError, match=cause):
        posed(**changes)


def double_integrator(backend, unit=1.0, of_cost=1.0, softening=1e6):
    """ẍ = unit · u, with the same limits and costs whatever the unit."""
    plant = ft.LinearPlant([[0, 1], [0, 0]], [0, unit], time="continuous", period_s=0.1)
    problem = ft.Problem(
        target=[0, 0],
        state_weights=[of_cost, of_cost],
        input_weight=0.1 * of_cost * unit**2,
        input_limit=1 / unit,
        limits=[None, (-0.6, 0.6)],
        softening=softening * of_cost,
    )
    return ft.Controller(plant, CHAIN, problem, backend)


@pytest.mark.parametrize("backend", ["compiled", "cvxpy"])
@pytest.mark.parametrize(("unit", "of_cost"), [(1e6, 1), (1e-6, 1), (1, 1e-12), (1e3, 1e12)])
def test_units_and_the_scale_of_the_weights_change_nothing(backend, unit, of_cost):
    plain, scaled = double_integrator("compiled"), double_integrator(backend, unit, of_cost)
    for state in [[0.1, 0], [0.62, 0], [2, -0.58], [-3, 0.55], [0, 2], [1e-9, 0]]:
        wanted = plain.step(state, 1)
        assert unit * scaled.step(state, 1) == pytest.approx(wanted, rel=1e-5)
    assert scaled.softened_steps == plain.softened_steps == 1


def test_a_state_far_past_its_limit_gets_the_full_input():
    assert double_integrator("compiled").step([0, 1e12]) == pytest.approx([-1])


def test_a_solver_that_gives_up_is_not_taken_for_infeasibility(monkeypatch):
    controller = double_integrator("compiled", softening=1e30)  # so stiff that DAQP is asked
    monkeypatch.setattr("daqp.solve", lambda *_, **settings: (np.zeros(10), 0, -4, {}))
    with pytest.raises(ArithmeticError, match="not decided"):
        controller.step([5, 2])
    assert controller.softened_steps == 0
