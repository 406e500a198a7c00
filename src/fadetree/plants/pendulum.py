"""The nonlinear inverted pendulum on a cart (the paper's Section VI.1)."""

import math
from typing import Any, NamedTuple

import numpy as np

from fadetree.plants.settings import PendulumSettings
from fadetree.support.arrays import Floats
from fadetree.support.compiled import kernel


class Mechanics(NamedTuple):
    """A pendulum's settings, in a form that compiled code can read."""

    cart_mass_kg: float
    pendulum_mass_kg: float
    length_m: float
    friction_n_s_m: float
    gravity_m_s2: float
    period_s: float


@kernel
def euler_step(mechanics: Mechanics, output: Any, force: Any) -> tuple[Any, Any, Any, Any]:
    """y(k+1) = y(k) + T f(y(k), u_a(k))."""
    cart, mass, length, friction, gravity, period = mechanics
    position, velocity, angle, rate = output[0], output[1], output[2], output[3]
    sin, cos = np.sin(angle), np.cos(angle)
    inertia = cart + mass * (1 - cos * cos)
    push = mass * length * rate * rate * sin + force - friction * velocity
    acceleration = (push - mass * gravity * cos * sin) / inertia
    spin = ((mass + cart) * gravity * sin - cos * push) / (inertia * length)
    return (
        position + period * velocity,
        velocity + period * acceleration,
        angle + period * rate,
        rate + period * spin,
    )


def at_rest(position_m: float, tilt_rad: float = 0.0) -> Floats:
    """The output of a still cart, with the pendulum `tilt_rad` from upright."""
    return np.array([position_m, 0.0, math.pi + tilt_rad, 0.0])


class Pendulum(PendulumSettings):
    """The true plant. Its output is position, velocity, angle (π is upright) and angular rate."""

    @property
    def mechanics(self) -> Mechanics:
        """The settings for compiled code."""
        return Mechanics(**self.__dict__)

    def step(self, output: Any, force_n: Any) -> Floats:
        """The next output. Shapes are (4,) and a number, or (4, runs) and (runs,)."""
        return np.array(euler_step(self.mechanics, output, force_n))

    def linearised(self) -> tuple[Floats, Floats]:
        """A and B of one step at the upright rest, shapes (4, 4) and (4,)."""
        nudge = 1e-20j * np.eye(5)  # the complex step gives derivatives to full precision
        jacobian = self.step(at_rest(0)[:, None] + nudge[:4], nudge[4]).imag / 1e-20
        return jacobian[:, :4], jacobian[:, 4]
