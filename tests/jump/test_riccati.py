import numpy as np
import pytest
from fadetree.mpc.cost_to_go import JumpSystem, cost_to_go, iterate_riccati
from scipy import linalg

from fadetree import Pendulum
from fadetree.mpc.stability import mean_square_radius


def scalar(a, loss):
    return JumpSystem(np.array([[a]]), np.ones(1), np.ones((1, 1)), np.array([1 - loss]))


def test_without_losses_it_is_scipys_riccati_solution():
    (a, b), q = Pendulum().linearised(), np.diag([5, 0.5, 50, 0.5])
    cost = cost_to_go(JumpSystem(a, b, np.full((2, 2), 0.5), np.ones(2)), q, 0.1)
    assert (cost.verdict, cost.discount) == ("converged", 1)
    for matrix in cost.matrices:
        assert matrix == pytest.approx(linalg.solve_discrete_are(a, b[:, None], q, 0.1), rel=1e-6)


@pytest.mark.parametrize("a", [1.1, 1.5, 3])
def test_a_scalar_plant_has_the_critical_loss_rate(a):
    assert iterate_riccati(scalar(a, 0.99 / a**2), np.eye(1), 1)[1] == "converged"
    assert iterate_riccati(scalar(a, 1.01 / a**2), np.eye(1), 1)[1] == "diverged"


def test_the_critical_rate_itself_is_not_called_converged():
    assert iterate_riccati(scalar(2, 0.25), np.eye(1), 1)[1] == "undecided"


def test_past_the_critical_rate_the_mildest_discount_is_used():
    cost = cost_to_go(scalar(2, 0.3), np.eye(1), 1)
    assert (cost.verdict, cost.discount) == ("diverged", 0.75)  # 0.875 · 0.3 · 4 is above 1
    assert np.isfinite(cost.matrices).all()


def test_it_is_the_mean_cost_of_simulating_its_own_law():
    a, transition, delivery = 1.1, np.array([[0.6, 0.4], [0.1, 0.9]]), np.array([0.2, 0.9])
    system = JumpSystem(np.array([[a]]), np.ones(1), transition, delivery)
    x_of_mode = cost_to_go(system, np.eye(1), 0.5).matrices.ravel()
    arrived = transition @ (delivery * x_of_mode)
    gains = -a * arrived / (0.5 + arrived)
    rng, runs = np.random.default_rng(0), 100_000
    for first in (0, 1):
        x, mode, total = np.ones(runs), np.full(runs, first), 0
        for _ in range(60):
            u = gains[mode] * x
            total += np.mean(x**2 + 0.5 * u**2)
            mode = (rng.random(runs) < transition[mode, 1]).astype(int)
            x = a * x + (rng.random(runs) < delivery[mode]) * u
        assert total == pytest.approx(x_of_mode[first], rel=0.02)


def test_the_radius_of_a_scalar_loop_has_a_closed_form():
    radius = mean_square_radius(scalar(1.5, 0.3), np.array([[-1.0]]))
    assert radius == pytest.approx(0.3 * 1.5**2 + 0.7 * 0.5**2)


@pytest.mark.parametrize("modes", [3, 50])  # the dense and the iterative way
def test_the_radius_is_that_of_the_second_moment_matrix(modes):
    rng = np.random.default_rng(modes)
    a, b, gains = rng.normal(0, 0.5, (3, 3)), rng.normal(size=3), rng.normal(size=(modes, 3))
    p, nu = rng.dirichlet(np.ones(modes), modes), rng.random(modes)
    closed = [np.kron(m := a + np.outer(b, gain), m) for gain in gains]
    blocks = [
        [p[i, j] * (nu[j] * closed[i] + (1 - nu[j]) * np.kron(a, a)) for i in range(modes)]
        for j in range(modes)
    ]
    wanted = np.abs(np.linalg.eigvals(np.block(blocks))).max()
    assert mean_square_radius(JumpSystem(a, b, p, nu), gains) == pytest.approx(wanted)
