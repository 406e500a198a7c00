"""Gains on the state and on the last packets, as a law that takes measured outputs.

x̄ = A x̂(k − 1) + B ū        x̂ = x̄ + L (y − C x̄)        packet = −K [x̂; h]
"""

import numpy as np

from fadetree.jump.model.law import Law
from fadetree.loops.loop import Loop
from fadetree.support.arrays import Floats


def observer_law(
    loop: Loop,
    gains: Floats,
    filter_gain: Floats | None,
    mean_input: Floats | None,
    may_be_blind: bool = False,
) -> Law:
    """The law's own state is x̂. With no filter, y is the state itself.

    Args:
        gains: K, shape (modes, len(packet), len(x) + len(h)).
        filter_gain: L.
        mean_input: the ū that is expected from h, where no acknowledgement tells the true one.
        may_be_blind: adds a mode with L = 0, for a period that has no sample.
    """
    n, modes = loop.plant.states, len(gains) + may_be_blind
    if filter_gain is None:
        return Law.of(-gains[:, :, :n], on_sent=-gains[:, :, n:])
    gains = np.broadcast_to(gains, (modes, *gains.shape[1:]))
    corrections = np.array(
        [filter_gain] * (modes - may_be_blind) + [0 * filter_gain] * may_be_blind
    )
    on_estimate = np.concatenate([-gains[:, :, :n], np.tile(np.eye(n), (modes, 1, 1))], axis=1)
    on_prediction = on_estimate @ (np.eye(n) - corrections @ loop.c)
    on_applied = on_prediction @ loop.plant.held_b
    on_sent = np.pad(-gains[:, :, n:], [(0, 0), (0, n), (0, 0)])
    if mean_input is not None:
        longer = [(0, 0), (0, 0), (0, mean_input.shape[1] - on_sent.shape[2])]
        on_sent = np.pad(on_sent, longer) + on_applied @ mean_input
        on_applied = on_applied[:, :, :0]
    return Law(on_estimate @ corrections, on_applied, on_prediction @ loop.plant.a, on_sent)
