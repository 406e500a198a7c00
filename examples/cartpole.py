"""The rig and the controller of cartpole.yaml.

The numbers are from ustutt-ipvs-vs/physical_testbed_MKFirm at d399254.
"""

import numpy as np

PERIOD_S, GRAVITY, MOST_ACCELERATION = 0.075, 9.8088, 18.0
VISCOUS, AIR = 0.027, 0.020  # the pole's friction

# The observer has a column for each of: its last four estimates, the last command, three errors.
OBSERVER = np.array(
    [
        [0.495097, -0.019309, 0, 0, -0.002897, 0.504903, 0.056936, 0],
        [-0.018840, 0.497310, 0, 0, 0.037850, 0.018840, 0.501259, 0],
        [0, 0, -0.201220, -0.014893, -0.000803, 0, 0, 1.193343],
        [0, 0, -4.087366, 0.658331, 0.089421, 0, 0, 4.964482],
    ]
)
TRUST = 0.9  # in the observer, against the bare samples
# The angle and its rate 8 ms later, from those two and the last command.
LOOK_AHEAD = np.array([[1.000448, 0.008001, 4.572e-5], [0.112117, 1.000448, 0.011430]])
ON_ESTIMATES, ON_INTEGRAL = np.array([3.783872, 4.520233, -36.106466, -9.573231]), 0.945968
COMMAND, ANGLE, INTEGRAL = 4, 5, 6  # places in `memory`, after the four estimates


def motion(t: float, x: np.ndarray, u: np.ndarray, params: dict) -> list[float]:
    """A stepper motor drives the cart, so the input is its acceleration."""
    _, speed, angle, rate = x
    tipping = params["pole"] * (np.sin(angle) + np.cos(angle) * u[0] / GRAVITY)
    return [speed, u[0], rate, tipping - rate * (VISCOUS + AIR * abs(rate))]


def measure(t: float, x: np.ndarray, u: np.ndarray, params: dict) -> list[float]:
    """The pole's rate has no sensor."""
    return [x[0], x[1], x[2]]


def balance(t: float, y: np.ndarray, r: np.ndarray, memory: np.ndarray, params: dict) -> float:
    """State feedback with an integral, cut so that the cart stays below its top speed."""
    errors = y - r
    observed = OBSERVER @ np.concatenate((memory[:ANGLE], errors))
    bare = np.append(errors, (errors[2] - memory[ANGLE]) / PERIOD_S)
    memory[:COMMAND] = TRUST * observed + (1 - TRUST) * bare
    memory[2:COMMAND] = LOOK_AHEAD @ memory[2:ANGLE]
    memory[ANGLE] = errors[2]
    memory[INTEGRAL] += PERIOD_S * errors[0]

    command = ON_ESTIMATES @ memory[:COMMAND] + ON_INTEGRAL * memory[INTEGRAL]
    command = np.clip(command, -MOST_ACCELERATION, MOST_ACCELERATION)
    top = params["top_speed"]
    memory[COMMAND] = np.clip(command, (-top - y[1]) / PERIOD_S, (top - y[1]) / PERIOD_S)
    return memory[COMMAND]
