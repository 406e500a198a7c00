"""The nonlinear inverted pendulum on a cart (the paper's Section VI.1)."""

import math
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from fadetree.support.arrays import Floats
from fadetree.support.compiled import kernel
from fadetree.support.settings import NonNegative, Number, Positive, Settings


class PendulumSettings(Settings):
    """The paper's Table I."""

    cart_mass_kg: Positive = 0.5
    pendulum_mass_kg: Positive = 0.2
    length_m: Positive = 0.3
    friction_n_s_m: NonNegative = 0.1
    gravity_m_s2: Annotated[Number, Field(lt=0)] = -9.81
    period_s: Annotated[Positive, Field(le=0.1)] = 0.001


@kernel
def motion(t: float, x: Any, u: Any, params: Any) -> tuple[Any, Any, Any, Any]:
    """y(k+1) = y(k) + T f(y(k), u_a(k)), in the form of any plant in a loop file."""
    cart, mass, length = params["cart_mass_kg"], params["pendulum_mass_kg"], params["length_m"]
    friction, gravity, period = params["friction_n_s_m"], params["gravity_m_s2"], params["period_s"]
    position, velocity, angle, rate = x[0], x[1], x[2], x[3]
    sin, cos = np.sin(angle), np.cos(angle)
    inertia = cart + mass * (1 - cos * cos)
    push = mass * length * rate * rate * sin + u[0] - friction * velocity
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

    def step(self, output: Any, force_n: Any) -> Floats:
        """The next output. Shapes are (4,) and a number, or (4, runs) and (runs,)."""
        return np.array(motion(0.0, output, [force_n], vars(self)))

    def linearised(self) -> tuple[Floats, Floats]:
        """A and B of one step at the upright rest, shapes (4, 4) and (4,)."""
        nudge = 1e-20j * np.eye(5)  # the complex step gives derivatives to full precision
        jacobian = self.step(at_rest(0)[:, None] + nudge[:4], nudge[4]).imag / 1e-20
        return jacobian[:, :4], jacobian[:, 4]
