"""What a controller knows at step k: the SARX state x(k) and the link's last mode.

`workspace.workspace` declares every field of `qp`.
"""

from typing import NamedTuple

import numpy as np

from fadetree.channels.markov.summaries import Summaries, update
from fadetree.controllers.mpc.condensed import free_error
from fadetree.controllers.mpc.design import Design
from fadetree.controllers.mpc.workspace import Workspace, gain
from fadetree.support.arrays import Floats
from fadetree.support.compiled import kernel
from fadetree.trees.partition import Partition, leaf_of


class Observer(NamedTuple):
    """The memory of one run."""

    summaries: Summaries
    partition: Partition
    values: Floats
    """The running summaries."""
    lagged_inputs: int
    """How many entries at the end of x are past inputs."""


class LastPacket(NamedTuple):
    """What is known of packet k − 1. NaN is no news."""

    signal: float
    delivery: float
    """As the channel model takes it: the curve's probability, or else the outcome."""
    acknowledged: float
    """1 or 0 if the controller is told the outcome."""


def new_observer(design: Design) -> Observer:
    """An observer that has seen nothing yet."""
    channel = design.channel
    return Observer(
        channel.summaries, channel.partition, channel.summaries.fresh(), design.plant.lagged_inputs
    )


@kernel
def start(qp: Workspace, observer: Observer, output: Floats) -> int:
    """Take the plant to have rested at y(0), and return the mode of a link not yet heard.

    The actuator's queue has the input under which it rested.
    """
    past_outputs = len(qp.state) - observer.lagged_inputs
    for s in range(len(qp.state)):
        qp.state[s] = output[s % len(output)] if s < past_outputs else qp.queue[s - past_outputs]
    update(observer.summaries, observer.values, np.nan, np.nan, qp.state)
    return leaf_of(observer.partition, observer.values)


@kernel
def advance(qp: Workspace, observer: Observer, output: Floats, packet: LastPacket) -> int:
    """Move on to y(k), and return the mode given by Γ(k − 1) and y(k − 1)."""
    update(observer.summaries, observer.values, packet.signal, packet.delivery, qp.state)
    past_outputs, inputs = len(qp.state) - observer.lagged_inputs, len(qp.steady_input)
    if observer.lagged_inputs:
        told = not np.isnan(packet.acknowledged)
        actuate(qp, qp.queue, packet.acknowledged == 1 if told else _arrived(qp, output))
        for s in range(len(qp.state) - 1, past_outputs - 1, -1):
            latest = s - past_outputs < inputs
            qp.state[s] = qp.queue[s - past_outputs] if latest else qp.state[s - inputs]
    for s in range(past_outputs - 1, -1, -1):
        qp.state[s] = output[s] if s < len(output) else qp.state[s - len(output)]
    return leaf_of(observer.partition, observer.values)


@kernel
def actuate(qp: Workspace, queue: Floats, delivered: bool) -> None:
    """The actuator's step, after which `queue` begins with the input that it applies."""
    inputs = len(qp.steady_input)
    for a in range(qp.packet_size):
        if delivered:
            queue[a] = qp.plan[a]
        elif not qp.holds:
            queue[a] = 0.0
        elif a + inputs < qp.packet_size:
            queue[a] = queue[a + inputs]


@kernel
def _arrived(qp: Workspace, output: Floats) -> bool:
    """Whether y(k) is nearer to the model's prediction with the last input than without it."""
    evidence = 0.0
    for i in range(len(output)):
        effect = 0.0
        for a in range(len(qp.steady_input)):
            effect += gain(qp, i, a) * qp.plan[a]
        evidence += effect * (output[i] - qp.target[i] - free_error(qp, i) - effect / 2)
    return evidence > 0
