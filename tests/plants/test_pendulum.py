import numpy as np
import pytest

from fadetree import Pendulum
from fadetree.plants.pendulum import at_rest


def test_the_upright_poles_are_the_known_ones():
    a, _ = Pendulum().linearised()
    poles = np.sort(np.log(np.linalg.eigvals(a).real) / 0.001)
    assert poles == pytest.approx([-6.82, -0.143, 0, 6.72], abs=0.005)


def test_the_open_loop_falls_at_the_rate_of_its_unstable_pole():
    plant, output, tilts = Pendulum(), at_rest(0, 1e-6), []
    for _ in range(3000):
        output = plant.step(output, 0.0)
        tilts.append(abs(output[2] - np.pi))
    assert np.log(tilts[1500] / tilts[1000]) / 0.5 == pytest.approx(6.72, rel=0.01)
    assert max(tilts) > np.pi / 2


def test_a_step_is_the_papers_equations():
    m, big_m, length, g, delta = 0.2, 0.5, 0.3, -9.81, 0.1
    for *y, u in np.random.default_rng(0).normal(0, 3, (20, 5)):
        sin, cos = np.sin(y[2]), np.cos(y[2])
        d = m * length**2 * (big_m + m * (1 - cos**2))
        swing, force = m * length * y[3] ** 2 * sin, u - delta * y[1]
        f2 = m * length**2 / d * (-m * g * cos * sin + swing + force)
        f4 = m * length / d * ((m + big_m) * g * sin - cos * swing - cos * force)
        assert Pendulum().step(y, u) == pytest.approx(y + 0.001 * np.array([y[1], f2, y[3], f4]))


def test_energy_is_kept_without_friction():
    plant, output = Pendulum(friction_n_s_m=0, period_s=1e-5), at_rest(0, 0.5)

    def energy(_, velocity, angle, rate):
        kinetic = 0.35 * velocity**2 + 0.06 * velocity * rate * np.cos(angle) + 0.009 * rate**2
        return kinetic - 0.06 * 9.81 * np.cos(angle)

    before = energy(*output)
    for _ in range(30_000):
        output = plant.step(output, 0.0)
    assert output[2] > np.pi + 1
    assert energy(*output) == pytest.approx(before, abs=1e-4)
