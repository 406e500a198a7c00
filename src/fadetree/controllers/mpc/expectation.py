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
    next_mode = channel.transition
    if policy.holds:
        next_mode = next_mode * np.maximum(channel.delivery, _RARE)
        next_mode /= next_mode.sum(axis=1, keepdims=True)
        uses = _uses(channel, next_mode, policy.length, horizon)
    else:
        uses = channel.forecast(range(1, horizon + 1))[:, :, None] * np.eye(horizon)
    applied, stored = uses[:, :horizon], uses[:, horizon:]
    last_mode = next_mode @ np.linalg.matrix_power(channel.transition, horizon - 1)
    return Expectation(applied, stored, np.maximum(applied.sum(axis=1), 1), last_mode)


def as_delivered(modes: int, horizon: int) -> Expectation:
    """That every packet arrives."""
    applied = np.tile(np.eye(horizon), (modes, 1, 1))
    return Expectation(applied, applied[:, :0], np.ones((modes, horizon)), np.eye(modes))


def _uses(channel: ChannelModel, next_mode: Floats, length: int, horizon: int) -> Floats:
    """The chance that each planned input is the one applied at each step.

    Packet b is the newest at step j if it arrives and the j − b after it are lost. With π the law
    of the mode after the first packet, that has the chance

        π P^b diag(ν) (P diag(1 − ν))^(j − b) 1        without diag(ν) for b = 0

    The steps past the horizon, in which nothing more is sent, give the actuator's queue.
    """
    transition, delivery = channel.transition, channel.delivery
    law, arrivals, outages = next_mode, [next_mode], [np.ones(len(delivery))]
    for _ in range(horizon - 1):
        arrivals.append((law := law @ transition) * delivery)
        outages.append(transition @ ((1 - delivery) * outages[-1]))
    newest = np.array(arrivals) @ np.transpose(outages)  # shape (packets, modes, losses since)
    uses = np.zeros((len(delivery), horizon + max(length - 1, 1), horizon))
    for step in range(uses.shape[1]):
        last = min(step, horizon - 1)
        for packet in range(last + 1):
            uses[:, step, min(last, packet + length - 1)] += newest[packet, :, last - packet]
    return uses
