"""What the Python controller does, for the exported code's self-test to compare with."""

from typing import NamedTuple

import numpy as np

from fadetree.channels.markov.model import ChannelModel
from fadetree.channels.markov.summaries import CONTEXT
from fadetree.channels.markov.trace import Trace
from fadetree.controllers.scheduled import ScheduledController
from fadetree.controllers.storage import AnyController
from fadetree.support.arrays import Flags, Floats, Ints
from fadetree.support.seeds import generator

_STEPS = 400
NEAR = 1e-4  # of a summary's size. Nearer to a split than this, rounding may decide the mode


class SelfTest(NamedTuple):
    """One run of the tracker, the gains and the actuator together. A row for each step."""

    states: Floats
    packets: Floats
    delivered: Ints
    applied: Floats
    signal: Floats
    context: Floats
    modes: Ints
    """After the step's packet."""
    near_split: Flags


def example_run(controller: ScheduledController) -> SelfTest:
    """Its states are drawn so that some packets meet the input limits, and most do not."""
    model, plant, rng = controller.model, controller.loop.plant, generator(0, "self-test")
    link = model.simulate(_STEPS, seed=0)
    delivered, context = np.asarray(link.delivered, int), _context(model, rng)
    signal = link.signal.astype(np.float32).astype(float)  # so that both precisions get the same
    signal[rng.random(_STEPS) < 0.05] = np.nan
    states = rng.normal(size=(_STEPS, plant.states)) * _scales(controller)[: plant.states]
    states *= rng.choice([1, 30], (_STEPS, 1), p=[0.8, 0.2])
    states += controller.setpoint

    packets = []
    controller.reset()
    for k, state in enumerate(states):
        last = (signal[k - 1], bool(delivered[k - 1]), context[k - 1]) if k else ()
        packets.append(controller.step(state, *last).ravel())
    controller.reset()
    trace = Trace([*map(model.unless_refuted, signal, delivered)], context, delivered)
    return SelfTest(
        states,
        np.array(packets),
        delivered,
        _applied(controller, packets, delivered),
        signal,
        context,
        model.states(trace),
        near_split(model, trace),
    )


def _applied(controller: ScheduledController, packets: list[Floats], delivered: Ints) -> Floats:
    """The actuator's input at each step."""
    loop, holds, rows = controller.loop, controller.candidate.policy.holds, []
    plan, silent, has_begun = loop.rest.inputs[None], -1, False
    for packet, arrives in zip(packets, delivered, strict=True):
        silent += 1
        if arrives:
            plan, silent, has_begun = packet.reshape(-1, loop.plant.inputs), 0, True
        rows.append(plan[min(silent, len(plan) - 1)] * (holds or not (silent and has_begun)))
        if loop.failsafe and silent >= loop.failsafe.steps(loop.plant.period_s):
            rows[-1] = loop.failsafe.input
    return np.array(rows)


def gain_probes(controller: ScheduledController, known: int) -> tuple[Floats, Floats]:
    """For each mode, a z in which every gain matters, and the packets for z and for −z.

    z is measured from the operating point, and so the set-point is put there. Both signs are
    tried, since a one-sided limit hides one of them. The shapes are (modes, known) and
    (modes, 2, len(v)).
    """
    gains, rng = controller.gains[:, :, :known], generator(0, "self-test gains")
    sizes = np.abs(gains).max(axis=1)
    probes = rng.choice([-1, 1], sizes.shape) * rng.uniform(0.5, 1, sizes.shape)
    probes *= room(controller) / known / np.where(sizes > 1e-12 * sizes.max(), sizes, np.inf)
    commands = -np.einsum("ivz,iz->iv", gains, probes)
    limits = np.tile(controller.loop.input_limits, controller.candidate.policy.length)
    return probes, np.clip(np.stack([commands, -commands], axis=1), *limits) + np.resize(
        controller.loop.rest.inputs, commands.shape[1]
    )


def near_split(model: ChannelModel, trace: Trace) -> Flags:
    """After each packet, whether a summary is within `NEAR` of an edge of its mode's box."""
    values = model.summaries.table(model.observe(trace))
    lower, upper = (edge[model.states(trace)] for edge in model.partition.boxes(values.shape[1]))
    sizes = np.abs(values).max(axis=0)
    trends = np.abs(model.summaries.trends)  # a trend's error is that of its largest term
    sizes[model.summaries.plain :] = trends[:, 0] + trends[:, 1:] @ sizes[: model.summaries.plain]
    return np.any(np.minimum(values - lower, upper - values) < NEAR * sizes, axis=1)


def size_of_offsets(controller: AnyController, on_output: Floats) -> float:
    """Of the terms that the set-point and the operating point add, which carry rounding errors."""
    rest, outputs = controller.loop.rest, len(controller.setpoint)
    sizes = np.maximum(np.abs(controller.setpoint), np.abs(rest.outputs))
    return float((np.abs(on_output[..., :outputs]) @ sizes).max() + np.abs(rest.inputs).max())


def room(controller: ScheduledController) -> float:
    """The size of an input that no limit cuts, other than a limit at 0."""
    limits = np.abs(controller.loop.input_limits)
    return float(limits[limits > 0].min(initial=1.0))


def _scales(controller: ScheduledController) -> Floats:
    sizes = np.abs(controller.gains).max(axis=(0, 1))
    return room(controller) / len(sizes) / np.where(sizes > 1e-12 * sizes.max(), sizes, np.inf)


def _context(model: ChannelModel, rng: np.random.Generator) -> Floats:
    """Values on both sides of the thresholds that the tree has for each context column."""
    context = np.empty((_STEPS, len(model.context_names)))
    for i, column in enumerate(context.T, CONTEXT):
        marks = np.append(
            model.partition.threshold[model.partition.feature == i], model.summaries.start[i]
        )
        column[:] = rng.choice(marks, _STEPS) + rng.normal(0, np.ptp(marks) / 4 or 1, _STEPS)
    return context.astype(np.float32).astype(float)
