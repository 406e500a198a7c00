"""The plant of pendulum.yaml: the paper's Euler step, written as a user would write it."""

import math
from typing import Any

import numpy as np


def motion(t: float, x: Any, u: Any, params: Any) -> Any:
    """x(k + 1), for x = [position, velocity, angle, rate]. The angle is π upright."""
    cart, bob, length, g = params["cart"], params["bob"], params["length"], params["g"]
    sin, cos = math.sin(x[2]), math.cos(x[2])
    push = u[0] + bob * length * x[3] ** 2 * sin - params["friction"] * x[1]
    acceleration = (push + bob * g * sin * cos) / (cart + bob * sin**2)
    spin = -(g * sin + acceleration * cos) / length
    return x + 0.001 * np.array([x[1], acceleration, x[3], spin])
