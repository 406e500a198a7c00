"""The input that the actuator is expected to apply, given the planned ones.

The plan is u = [u(k), …, u(k + N − 1)], and the expected applied input is ū = S u. Under `zero`,
S = diag(ν̂), as in the paper.

Under `hold` and `buffer`, the packet sent at k + b carries the plan from there on, and the newest
one to have arrived decides. The plan is made on the condition that the present packet arrives,
since otherwise its content does not matter. Without that condition, a plan would aim its mean at
the right input by overshooting 1/ν̂-fold, and the actuator would hold the overshoot through a fade.
"""

from typing import NamedTuple

import numpy as np

from fadetree.channels.markov.model import ChannelModel
from fadetree.jump.model.actuator import Policy
from fadetree.support.arrays import Floats

_RARE = 1e-12  # a mode that rules out the next delivery is taken as the limit of a rare one


class Expectation(NamedTuple):
    """For each mode, and for a single input."""

    applied: Floats
    """S, shape (modes, horizon, horizon)."""
    stored: Floats
    """From the plan to what the actuator stores at k + N, shape (modes, slots, horizon)."""
    charges: Floats
    """For how many steps each planned input pays R: its expected use, and at least 1."""
    last_mode: Floats
    """The law of the mode at k + N, shape (modes, modes)."""


def expectation(channel: ChannelModel, policy: Policy, horizon: int) -> Expectation:
    """What the channel model expects of a plan over this horizon."""
    forecasts = channel.forecast(range(1, horizon + 1))  # ν̂, (modes, horizon)
    next_mode = channel.transition
    if policy.holds:
        next_mode = next_mode * np.maximum(channel.delivery, _RARE)
        next_mode /= next_mode.sum(axis=1, keepdims=True)
        forecasts = np.column_stack([np.ones(len(forecasts)), next_mode @ forecasts[:, :-1]])
        uses = _uses(forecasts, policy.length)
    else:
        uses = forecasts[:, :, None] * np.eye(horizon)
    applied, stored = uses[:, :horizon], uses[:, horizon:]
    last_mode = next_mode @ np.linalg.matrix_power(channel.transition, horizon - 1)
    return Expectation(applied, stored, np.maximum(applied.sum(axis=1), 1), last_mode)


def _uses(forecasts: Floats, length: int) -> Floats:
    """The chance that each planned input is the one applied at each step, for independent losses.

    The steps past the horizon, in which nothing more is sent, give the actuator's queue.
    """
    modes, horizon = forecasts.shape
    uses = np.zeros((modes, horizon + max(length - 1, 1), horizon))
    newest = np.zeros((modes, horizon))  # the chance that each packet is the newest to arrive
    for step in range(uses.shape[1]):
        if step < horizon:
            newest *= 1 - forecasts[:, step, None]
            newest[:, step] = forecasts[:, step]
        for packet in range(horizon):
            uses[:, step, min(step, packet + length - 1, horizon - 1)] += newest[:, packet]
    return uses
