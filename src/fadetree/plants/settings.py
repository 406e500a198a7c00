"""The parameters of the plant, and of the experiments on it."""

from typing import Annotated, Literal

from pydantic import Field

from fadetree.support.settings import Count, NonNegative, Number, Positive, Settings

Output = Literal["position_m", "velocity_m_s", "tilt_rad", "tilt_rate_rad_s"]
OUTPUTS: tuple[Output, ...] = ("position_m", "velocity_m_s", "tilt_rad", "tilt_rate_rad_s")
Weights = tuple[NonNegative, NonNegative, NonNegative, NonNegative]


class PendulumSettings(Settings):
    """The paper's Table I."""

    cart_mass_kg: Positive = 0.5
    pendulum_mass_kg: Positive = 0.2
    length_m: Positive = 0.3
    friction_n_s_m: NonNegative = 0.1
    gravity_m_s2: Annotated[Number, Field(lt=0)] = -9.81
    period_s: Annotated[Positive, Field(le=0.1)] = 0.001


class Commissioning(Settings):
    """The wired LQR that holds the pendulum up while data are taken."""

    state_weights: tuple[Positive, NonNegative, NonNegative, NonNegative]
    input_weight: Positive


class Excitation(Settings):
    """How the identification runs are stirred."""

    position_range_m: tuple[Number, Number]
    max_move_m: NonNegative
    hold_steps: Count
    max_start_tilt_rad: Annotated[NonNegative, Field(le=1)]
    dither_n: Positive
