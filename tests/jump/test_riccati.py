import numpy as np
import pytest
from scipy import linalg

from fadetree import InputError, Pendulum
from fadetree.jump.actuator import Policy
from fadetree.jump.riccati import solve_riccati
from fadetree.jump.stability import mean_square_radius
from fadetree.jump.system import PERFECT_LINK, Chain, JumpSystem

ONE = np.eye(1)
PENDULUM_Q = np.diag([5, 0.5, 50, 0.5])


def independent(loss):
    return Chain(ONE, np.array([1 - loss]))


def scalar(a, policy="zero"):
    return JumpSystem.of(a * ONE, ONE, ONE, ONE, Policy.parse(policy))


def value_iteration(system, chain, steps=3000):
    """The equations as they are printed, mode by mode. None if they run away."""
    a0, a1, b1, q0, q1, r1, sent, _ = system
    x = np.array([q1] * len(chain.delivery))
    for _ in range(steps):
        following = []
        for row in chain.transition:
            n = row @ chain.delivery
            f, g = (np.tensordot(row * nu, x, 1) for nu in (chain.delivery, 1 - chain.delivery))
            k = np.linalg.solve(
                (1 if sent else n) * r1 + b1.T @ f @ b1 + 1e-13 * np.eye(len(r1)), b1.T @ f @ a1
            )
            own = n * q1 + (1 - n) * q0 + a0.T @ g @ a0 + a1.T @ f @ (a1 - b1 @ k)
            following.append((own + own.T) / 2)
        x, change = np.array(following), np.abs(np.array(following) - x).max()
        if x.max() > 1e13 or change < 1e-11 * x.max():
            break
    return x if change < 1e-11 * x.max() else None


@pytest.mark.parametrize("period_s", [1e-3, 5e-5])
def test_without_losses_it_is_scipys_riccati_solution(period_s):
    a, b = Pendulum(period_s=period_s).linearised()
    system = JumpSystem.of(a, b[:, None], PENDULUM_Q, 0.1 * ONE)
    optimum = solve_riccati(system, Chain(np.full((2, 2), 0.5), np.ones(2)))
    assert (optimum.verdict, optimum.discount) == ("converged", 1)
    for x in optimum.matrices:
        assert x == pytest.approx(linalg.solve_discrete_are(a, b[:, None], PENDULUM_Q, 0.1), 1e-7)


def test_an_unstable_mode_with_no_weight_gets_scipys_stabilising_solution():
    a, b, q = np.diag([1.05, 0.5]), np.ones((2, 1)), np.diag([0.0, 1])
    optimum = solve_riccati(JumpSystem.of(a, b, q, ONE), PERFECT_LINK)
    assert optimum.matrices[0] == pytest.approx(linalg.solve_discrete_are(a, b, q, 1))


@pytest.mark.parametrize(("b", "critical"), [(np.ones((2, 1)), 0.528926), (np.eye(2), 0.64)])
def test_schenato_s_critical_loss_rates(b, critical):
    system = JumpSystem.of(np.diag([1.25, 1.1]), b, np.eye(2), np.eye(b.shape[1]))
    assert solve_riccati(system, independent(critical - 1e-4)).verdict == "converged"
    assert solve_riccati(system, independent(critical + 1e-4)).verdict == "diverged"


@pytest.mark.parametrize("policy", ["zero", "hold", "buffer:3"])
@pytest.mark.parametrize("a", [1.1, 1.5])
def test_no_policy_survives_outages_that_outlast_the_growth(a, policy):
    def verdict(product):
        stay = product / a**2
        chain = Chain(np.array([[stay, 1 - stay], [0.1, 0.9]]), np.array([0.0, 1]))
        return solve_riccati(scalar(a, policy), chain).verdict

    assert (verdict(0.99), verdict(1.01)) == ("converged", "diverged")


def test_the_gain_and_radius_of_zacchia_lun_and_d_innocenzo():
    a = np.array(
        [[1, 0.01, 0, 0], [0, 0.998, 0.027, 0], [0, 0, 1.002, 0.01], [0, -0.005, 0.312, 1.002]]
    )
    b = np.array([[0], [0.018], [0], [0.045]])
    system = JumpSystem.of(a, b, np.diag([5000.0, 0, 100, 0]), ONE, charges_sent=True)
    p = [[0.977796210152340, 0.022203789847661], [0.977775207555400, 0.022224792444600]]
    chain = Chain(np.array(p), np.array([0.215528451788801, 1]))
    gains = solve_riccati(system, chain).gains
    assert gains[0, 0] == pytest.approx([-41.310371, -31.497616, 147.607757, 28.493452], abs=1e-6)
    assert mean_square_radius(system, chain, gains) == pytest.approx(0.964, abs=5e-4)


def test_the_critical_rate_itself_is_not_called_converged():
    assert solve_riccati(scalar(2), independent(0.25)).verdict == "undecided"


def test_past_the_critical_rate_the_mildest_discount_is_used():
    optimum = solve_riccati(scalar(2), independent(0.3))
    assert (optimum.verdict, optimum.discount) == ("diverged", 0.75)  # 0.875 · 0.3 · 4 is above 1
    same = solve_riccati(
        JumpSystem.of(*[np.sqrt(0.75) * m for m in (2 * ONE, ONE)], ONE, ONE), independent(0.3)
    )
    assert optimum.gains == pytest.approx(same.gains)


@pytest.mark.parametrize("seed", range(40))
def test_on_random_plants_it_is_value_iteration_s_limit(random_case, seed):
    system, chain = random_case(seed)
    optimum, wanted = solve_riccati(system, chain), value_iteration(system, chain)
    radius = mean_square_radius(system, chain, optimum.gains)
    assert (optimum.verdict == "converged") == (radius < 1)
    if wanted is None:
        assert radius > 0.99
    else:
        assert optimum.verdict == "converged"
        assert optimum.matrices == pytest.approx(wanted, abs=1e-6 * wanted.max())


@pytest.mark.parametrize("seed", range(10))
def test_the_units_of_the_states_do_not_matter(seed):
    rng = np.random.default_rng(seed)
    a, b, unit = (
        np.eye(3) + rng.normal(0, 0.05, (3, 3)),
        rng.normal(size=(3, 2)),
        10.0 ** rng.integers(-4, 5, 3),
    )
    chain = Chain(rng.dirichlet(np.ones(4), 4), rng.uniform(0.3, 1, 4))
    plain = solve_riccati(JumpSystem.of(a, b, np.eye(3), np.eye(2)), chain)
    scaled = JumpSystem.of(
        unit[:, None] * a / unit, unit[:, None] * b, np.diag(unit**-2), np.eye(2)
    )
    assert solve_riccati(scaled, chain).gains * unit == pytest.approx(plain.gains, abs=1e-6)


@pytest.mark.parametrize("length", [2, 8, 32])
def test_with_no_loss_a_buffer_holds_the_lqr_s_predicted_sequence(length):
    a, b = np.array([[1.1, 0.2], [0, 0.9]]), np.array([[0.0], [1]])
    x = linalg.solve_discrete_are(a, b, np.eye(2), 1)
    k = b.T @ x @ a / (1 + b.T @ x @ b)
    wanted = np.vstack([k @ np.linalg.matrix_power(a - b @ k, step) for step in range(length)])
    system = JumpSystem.of(a, b, np.eye(2), ONE, Policy(True, length))
    assert solve_riccati(system, PERFECT_LINK).gains[0, :, :2] == pytest.approx(wanted, abs=1e-6)
    assert system.predicted_sequence(k)[0, :, :2] == pytest.approx(wanted)


def test_a_mode_after_which_nothing_arrives_still_gets_a_gain():
    chain = Chain(np.array([[0.0, 1], [1, 0]]), np.array([0.0, 1]))
    assert np.all(solve_riccati(scalar(1.2), chain).gains > 0.5)


def test_equations_too_large_for_memory_are_refused():
    system = JumpSystem.of(np.eye(100), np.eye(100, 2), np.eye(100), np.eye(2))
    with pytest.raises(InputError, match="would not fit in memory"):
        solve_riccati(system, Chain(np.eye(1000), np.ones(1000)))
