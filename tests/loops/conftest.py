"""A loop with two inputs, and a plain simulation of it that shares no code with fadetree.jump."""

import numpy as np
import pytest

import fadetree as ft


@pytest.fixture(scope="session")
def make_loop():
    def make(delay_s=0.0, **more):
        a, b = [[0.5, 1, 0], [0, -1, 1], [1, 0, -2]], [[0, 0], [2, 0], [0.5, 1]]
        plant = ft.LinearPlant(a, b, time="continuous", period_s=0.1, delay_s=delay_s)
        q = [[2, 0.5, 0], [0.5, 1, 0], [0, 0, 1]]
        return ft.Loop(plant, q, [[0.5, 0.1], [0.1, 0.3]], [0.02, 0.01, 0.03], **more)

    return make


@pytest.fixture(scope="session")
def bursty():
    """Mild enough that the cost has a variance, which Monte Carlo needs."""
    return ft.markov_chain(
        [[0.55, 0.25, 0.2], [0.3, 0.4, 0.3], [0.02, 0.08, 0.9]], [0.05, 0.6, 0.98]
    )


@pytest.fixture(scope="session")
def simulate():
    """Costs (steps, runs) and states (steps, runs, n) along modes and outcomes (steps, runs)."""

    def run(loop, gains, on_loss, modes, delivered, rng):
        plant, runs = loop.plant, modes.shape[1]
        x, last = np.zeros((runs, plant.states)), np.zeros((runs, plant.inputs))
        queue, costs, states = (
            np.zeros((runs, gains.shape[1] // plant.inputs, plant.inputs)),
            [],
            [],
        )
        for mode, arrives in zip(modes, delivered, strict=True):
            known = x if plant.b_late is None else np.hstack([x, last])
            packet = -np.einsum("rij,rj->ri", gains[mode, :, : known.shape[1]], known)
            packet = np.clip(packet.reshape(queue.shape), *loop.input_limits)
            kept = np.concatenate([queue[:, 1:], queue[:, -1:]], axis=1) * (on_loss != "zero")
            queue = np.where(arrives[:, None, None], packet, kept)
            u, wasted = (
                queue[:, 0],
                packet[:, 0] * (~arrives[:, None] & (loop.input_cost == "sent")),
            )
            terms = [(x, loop.Q), (u, loop.R), (wasted, loop.R)]
            costs.append(sum(np.sum(value @ weight * value, axis=1) for value, weight in terms))
            x = x @ plant.a.T + u @ plant.b.T + rng.normal(size=x.shape) * np.sqrt(np.diag(loop.W))
            x += 0 if plant.b_late is None else last @ plant.b_late.T
            last = u
            states.append(x)
        return np.array(costs), np.array(states)

    return run
