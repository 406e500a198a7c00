"""The plant and the controller of car.yaml: a kinematic bicycle, measured from its lane."""

import math

import numpy as np

WHEELBASE_M = 2.7
BEND_BEGINS_S, BEND_ENDS_S, EASING_S = 5.0, 11.0, 0.4


def curvature(t: float, radius: float) -> float:
    """Of the road where the car is at that time."""
    return np.clip(min(t - BEND_BEGINS_S, BEND_ENDS_S - t) / EASING_S, 0, 1) / radius


def motion(t: float, x: np.ndarray, u: np.ndarray, params: dict) -> list[float]:
    """The rate of change of each state."""
    offset, heading, wheels = x
    speed, bend = params["speed"], curvature(t, params["radius"])
    road_turns = bend * speed * math.cos(heading) / (1 - bend * offset)
    car_turns = speed * math.tan(wheels) / WHEELBASE_M
    return [speed * math.sin(heading), car_turns - road_turns, (u[0] - wheels) / params["lag_s"]]


def steer(t: float, y: np.ndarray, r: np.ndarray, memory: np.ndarray, params: dict) -> float:
    """The angle that the road ahead needs, less a correction."""
    ahead = math.atan(WHEELBASE_M * curvature(t + params["preview_s"], params["radius"]))
    return ahead - params["on_offset"] * (y[0] - r[0]) - params["on_heading"] * y[1]
