"""Loops with a task, made-up logs, and short ways to run the one along the other."""

import numpy as np
from scipy.signal import TransferFunction

import fadetree as ft
from fadetree.jump.model.actuator import Policy
from fadetree.simulation.link_log import Logged
from fadetree.simulation.simulated_engine import SimulatedEngine
from fadetree.synthesis.designs import designed
from fadetree.synthesis.training import Training

# A first-order fit of the TCLab heater, in a room at 23 °C.
HEATER = {
    "period_s": 1,
    "plant": {"num": [0.9], "den": [175, 1]},
    "delay_s": 15,
    "inputs": ["power"],
    "outputs": ["temperature"],
    "operating_point": {"inputs": [0], "outputs": [23]},
    "controller": {"pid": {"kp": 5.983, "ki": 0.03419, "anti_windup": True}},
    "input_limits": [[0, 100]],
    "output_limits": [[None, 70]],
    "task": {"duration_s": 1000, "reference": [[0, 60]]},
}
# It hovers at 1 m.
DRONE = {
    "period_s": 0.02,
    "plant": {"num": [0.00024525], "den": [0.05, 1, 0, 0]},
    "inputs": ["thrust"],
    "outputs": ["height"],
    "operating_point": {"inputs": [40_000], "outputs": [1]},
    "controller": {"pid": {"kp": 5000, "ki": 3500, "kd": 6000}},
    "input_limits": [[10_000, 60_000]],
    "output_limits": [[0.5, 1.5]],
    "W": 1e6,
    "task": {"duration_s": 20},
}


def linear(keys, **changes):
    """A loop of a transfer function. A key that is changed to None is left out."""
    keys = {key: own for key, own in (keys | changes).items() if own is not None}
    plant = keys.pop("plant")
    return ft.Loop(TransferFunction(plant["num"], plant["den"]), **keys)


def outages(packets, *spans):
    """Whether each packet arrives. A span is an outage's first packet and its length."""
    arrives = np.ones(packets, bool)
    for first, length in spans:
        arrives[first : first + length] = False
    return arrives


def trace(arrives, delays_s=None):
    delays_s = None if delays_s is None else np.where(arrives, delays_s, np.nan)
    return ft.Trace(np.full(len(arrives), np.nan), delivered=arrives, delay_s=delays_s)


PERFECT = trace(outages(1000))


def given_row(loop, log, on_loss="hold"):
    """The record of the user's own controller, from a whole check."""
    (row,) = ft.check(loop, log, controllers=["given"], on_loss=[on_loss]).record["rows"]
    return row


def candidate(loop, log, on_loss="hold", name="given"):
    return designed(Training(loop, [log], None), name, Policy.parse(on_loss))


def engine_along(loop, log, on_loss="hold", name="given", substeps=0):
    """The engine, and the log as it takes it. With no `substeps` it chooses its own."""
    design = candidate(loop, log, on_loss, name)._replace(substeps=substeps)
    engine = SimulatedEngine(loop, [design], loop.sides[0])
    return engine, [Logged.of(log, None, loop.plant.period_s)]


def missions(loop, log, on_loss="hold", name="given"):
    engine, logged = engine_along(loop, log, on_loss, name)
    return engine.along(logged).missions


def trajectory(loop, log=PERFECT, on_loss="hold", name="given", substeps=0):
    """The real outputs at each sample of the mission that starts at the log's first packet."""
    engine, logged = engine_along(loop, log, on_loss, name, substeps)
    simulator, steps = engine.simulator, loop.task.steps(loop.plant.period_s)
    simulator.run(simulator.link(logged), 0, steps, 0, "judge", track_from=0)
    return simulator.track[:, 1 : 1 + len(loop.c)] + loop.rest.outputs
