"""A made-up gantry crane: a trolley, from which a load swings on a rope."""

from typing import Any

import numpy as np


def motion(t: float, x: Any, u: Any, params: Any) -> list[float]:
    """dx/dt for x = [trolley, speed, swing, swing rate]. The input accelerates the trolley."""
    _, speed, swing, rate = x
    spin = -(9.81 * np.sin(swing) + u[0] * np.cos(swing)) / params["rope_m"] - 0.02 * rate
    return [speed, u[0], rate, spin]
