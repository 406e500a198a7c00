import numpy as np
import pytest

from fadetree import Pendulum
from fadetree.jump.actuator import Policy
from fadetree.jump.riccati import solve_riccati
from fadetree.jump.stability import mean_square_radius, radius_and_cost
from fadetree.jump.system import Chain, JumpSystem


def second_moment_matrix(system, chain, gains):
    """From the second moments of z in each mode to those one step on."""
    (p, nu), lost = chain, np.kron(system.a_lost, system.a_lost)
    closed = [np.kron(m, m) for m in system.closed(gains)]
    modes = range(len(nu))
    return np.block(
        [[p[i, j] * (nu[j] * closed[i] + (1 - nu[j]) * lost) for i in modes] for j in modes]
    )


def test_the_radius_of_a_scalar_loop_has_a_closed_form():
    one = np.eye(1)
    system, chain = JumpSystem.of(1.5 * one, one, one, one), Chain(one, np.array([0.7]))
    assert mean_square_radius(system, chain, one[None]) == pytest.approx(
        0.3 * 1.5**2 + 0.7 * 0.5**2
    )


@pytest.mark.parametrize("seed", range(12))
def test_radius_and_cost_are_those_of_the_second_moments(random_case, seed):
    system, chain = random_case(seed, most_modes=14)
    gains, noise = solve_riccati(system, chain).gains * (0.7 + seed / 20), np.eye(1)
    matrix = second_moment_matrix(system, chain, gains)
    radius, cost = radius_and_cost(system, chain, gains, noise)
    assert radius == pytest.approx(np.abs(np.linalg.eigvals(matrix)).max(), rel=1e-5)
    if radius >= 1:
        assert cost == np.inf
        return
    share = np.linalg.matrix_power(chain.transition, 10_000)[0]
    moments = np.linalg.solve(
        np.eye(len(matrix)) - matrix, np.kron(share, system.padded(noise).ravel())
    )
    arrives = chain.next_delivery[:, None, None]
    lost, delivered = system.stage_weights(gains)
    assert cost == pytest.approx(((1 - arrives) * lost + arrives * delivered).ravel() @ moments)


@pytest.mark.parametrize("policy", ["zero", "hold"])
@pytest.mark.parametrize("weaker", [1, 0.2])  # stable, and not
def test_the_radius_is_right_where_fast_sampling_crowds_the_eigenvalues(policy, weaker):
    a, b = Pendulum().linearised()
    system = JumpSystem.of(a, b[:, None], np.eye(4), np.eye(1), Policy.parse(policy))
    rng = np.random.default_rng(0)
    chain = Chain(0.98 * np.eye(25) + 0.02 * rng.dirichlet(np.ones(25), 25), rng.random(25))
    gains = weaker * solve_riccati(system, chain).gains
    wanted = np.abs(np.linalg.eigvals(second_moment_matrix(system, chain, gains))).max()
    assert (wanted < 1) == (weaker == 1)
    assert mean_square_radius(system, chain, gains) == pytest.approx(wanted, abs=5e-6)
