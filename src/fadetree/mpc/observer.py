"""What a controller knows at step k: the SARX state x(k) and the link's last mode."""

from typing import Any, NamedTuple

import numpy as np

from fadetree.markov.summaries import Summaries, update
from fadetree.mpc.condensed import free_error, gain
from fadetree.mpc.design import Design
from fadetree.support.arrays import Floats
from fadetree.support.compiled import kernel
from fadetree.trees.partition import Partition, leaf_of


class Observer(NamedTuple):
    """The memory of one run."""

    summaries: Summaries
    partition: Partition
    values: Floats
    """The running summaries."""
    input_lags: int


def observer(design: Design) -> Observer:
    """An observer that has seen nothing yet."""
    channel = design.channel
    return Observer(
        channel.summaries, channel.partition, channel.summaries.fresh(), design.plant.input_lags
    )


@kernel
def start(qp: Any, seen: Observer, output: Floats) -> int:
    """Take the plant to have rested at y(0), and return the mode of a link not yet heard."""
    for s in range(len(qp.state)):
        qp.state[s] = output[s % len(output)] if s < len(qp.state) - seen.input_lags else 0.0
    update(seen.summaries, seen.values, np.nan, np.nan, output)
    return leaf_of(seen.partition, seen.values)


@kernel
def advance(qp: Any, seen: Observer, output: Floats, sinr_db: float, delivery: float) -> int:
    """Move on to y(k), and return the mode given by Γ(k − 1) and y(k − 1)."""
    update(seen.summaries, seen.values, sinr_db, delivery, qp.state)
    inputs = len(qp.state) - seen.input_lags
    if seen.input_lags:
        applied = qp.plan[0] if _arrived(qp, output) else 0.0
        for s in range(len(qp.state) - 1, inputs, -1):
            qp.state[s] = qp.state[s - 1]
        qp.state[inputs] = applied
    for s in range(inputs - 1, -1, -1):
        qp.state[s] = output[s] if s < len(output) else qp.state[s - len(output)]
    return leaf_of(seen.partition, seen.values)


@kernel
def _arrived(qp: Any, output: Floats) -> bool:
    """Whether y(k) is nearer to the model's prediction with the last input than without it."""
    evidence = 0.0
    for i in range(len(output)):
        effect = gain(qp, i, 0) * qp.plan[0]
        evidence += effect * (output[i] - qp.target[i] - free_error(qp, i) - effect / 2)
    return evidence > 0
