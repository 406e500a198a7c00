"""What a controller knows at step k: κ, which holds the SARX state x(k), and the link's last mode.

`workspace` declares every field of `qp`.
"""

from typing import NamedTuple

import numpy as np

from fadetree.channels.markov.summaries import Summaries, update
from fadetree.controllers.mpc.design import Design
from fadetree.controllers.mpc.workspace import Workspace, at_known
from fadetree.support.arrays import Floats
from fadetree.support.compiled import kernel
from fadetree.trees.partition import Partition, leaf_of


class Observer(NamedTuple):
    """The memory of one run."""

    summaries: Summaries
    partition: Partition
    values: Floats
    """The running summaries."""
    past_outputs: int
    """How many entries of x are outputs,"""
    past_inputs: int
    """and how many after those are inputs."""


class LastPacket(NamedTuple):
    """What is known of packet k − 1. NaN is no news."""

    signal: float
    delivery: float
    """As the channel model takes it: the curve's probability, or else the outcome."""
    acknowledged: float
    """1 or 0 if the controller is told the outcome."""


def new_observer(design: Design) -> Observer:
    """An observer that has seen nothing yet."""
    channel, lagged = design.channel, design.plant.lagged_inputs
    modes = channel.summaries, channel.partition, channel.summaries.fresh()
    return Observer(*modes, design.plant.states - lagged, lagged)


@kernel
def start(qp: Workspace, observer: Observer, output: Floats) -> int:
    """Take the plant to have rested at y(0), and return the mode of a link not yet heard.

    The actuator's queue has the input under which it rested.
    """
    state, first = qp.known[1:], observer.past_outputs
    for s in range(first + observer.past_inputs):
        state[s] = output[s % len(output)] if s < first else qp.queue[s - first]
    update(observer.summaries, observer.values, np.nan, np.nan, state)
    return leaf_of(observer.partition, observer.values)


@kernel
def advance(qp: Workspace, observer: Observer, output: Floats, packet: LastPacket) -> int:
    """Move on to y(k), and return the mode given by Γ(k − 1) and y(k − 1)."""
    state, first = qp.known[1:], observer.past_outputs
    update(observer.summaries, observer.values, packet.signal, packet.delivery, state)
    if observer.past_inputs or qp.filter_rate:
        chance = packet.acknowledged
        if np.isnan(chance):
            chance = 1.0 * _has_arrived(qp, output) if observer.past_inputs else qp.arrival
        _actuate(qp, chance)
        if qp.filter_rate:
            learn_offset(qp, output)
        for s in range(observer.past_inputs - 1, -1, -1):
            state[first + s] = qp.queue[s] if s < _inputs(qp) else state[first + s - _inputs(qp)]
    for s in range(first - 1, -1, -1):
        state[s] = output[s] if s < len(output) else state[s - len(output)]
    return leaf_of(observer.partition, observer.values)


@kernel
def _actuate(qp: Workspace, chance: float) -> None:
    """The actuator's step in the mean, after which `queue` begins with the applied input."""
    for a in range(qp.packet_size):
        kept = qp.queue[a + _inputs(qp) if a + _inputs(qp) < qp.packet_size else a]
        qp.queue[a] = chance * qp.plan[a] + (1 - chance) * qp.holds * kept


@kernel
def learn_offset(qp: Workspace, output: Floats) -> None:
    """d ← d + rate · (y(k) − its prediction), before κ moves on. `queue` has the applied input."""
    for i in range(len(output)):
        predicted = at_known(qp, qp.next_output[i]) + _effect(qp, i, qp.queue)
        qp.known[len(qp.known) - len(output) + i] += qp.filter_rate * (output[i] - predicted)


@kernel
def _has_arrived(qp: Workspace, output: Floats) -> bool:
    """Whether y(k) is nearer to the model's prediction with the last input than without it."""
    evidence = 0.0
    for i in range(len(output)):
        effect = _effect(qp, i, qp.plan)
        evidence += effect * (output[i] - at_known(qp, qp.next_output[i]) - effect / 2)
    return evidence > 0


@kernel
def _effect(qp: Workspace, output: int, inputs: Floats) -> float:
    """What the first input among these adds to an output, one step later."""
    total = 0.0
    for a in range(_inputs(qp)):
        total += qp.next_output[output, len(qp.known) + a] * inputs[a]
    return total


@kernel
def _inputs(qp: Workspace) -> int:
    return qp.next_output.shape[1] - len(qp.known)
