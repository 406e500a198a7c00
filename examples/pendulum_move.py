"""The plant of pendulum_move.yaml: the paper's pendulum, with its tilt measured from upright."""

import math

import numpy as np

GRAVITY = 9.81


def motion(t: float, x: np.ndarray, u: np.ndarray, params: dict) -> list[float]:
    """The rate of change of each state, under the force u."""
    _, velocity, tilt, rate = x
    cart, bob, length = params["cart_kg"], params["bob_kg"], params["length_m"]
    sin, cos = math.sin(tilt), math.cos(tilt)
    push = u[0] - params["friction"] * velocity - bob * length * rate**2 * sin
    acceleration = (push + bob * GRAVITY * sin * cos) / (cart + bob * sin**2)
    return [velocity, acceleration, rate, (GRAVITY * sin + acceleration * cos) / length]
