"""The periods of a mission under the user's C, whose harness has the link and the dead time."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from fadetree.firmware.bench import Bench
from fadetree.firmware.exchange import Slot
from fadetree.firmware.folder import Firmware
from fadetree.jump.model.events import Side
from fadetree.jump.model.schedule import in_parts
from fadetree.loops.loop import Loop
from fadetree.simulation.link_log import Logged
from fadetree.simulation.missions.periods import go_on, move, take_sample
from fadetree.simulation.missions.world import (
    NEVER,
    RUNNING,
    Ends,
    Function,
    Job,
    LoopState,
    Traffic,
)
from fadetree.simulation.plant import Plant
from fadetree.simulation.ring import ring_of
from fadetree.support.arrays import Floats
from fadetree.support.compiled import call_at, entry_point

_ARRIVES, _DELAY, _WAIT = int(Slot.ARRIVES), int(Slot.DELAY), int(Slot.WAIT)
_CHANGES, _READINGS = int(Slot.CHANGES), int(Slot.READINGS)
_LONGEST_WAIT = 10**7  # periods


def bench_for(loop: Loop, firmware: Firmware, side: Side) -> Bench:
    """A discrete plant feels its input only at the samples."""
    grid, period_us = loop.motion.grid, round(1e6 * loop.plant.period_s)
    settings = [grid, in_parts(loop.own_delay, grid), period_us % 2**32, side == "actuator"]
    return Bench(firmware, [*settings, loop.acknowledged], loop.rest.inputs)


def firmware_link(loop: Loop, firmware: Firmware, log: Sequence[Logged]) -> Traffic:
    """Make the traffic from the link's delays. One that must meet a tick is never rounded down."""
    (rows, is_filler), grid = ring_of(loop, log), loop.motion.grid
    chances, delays = (
        np.concatenate(series)[rows] for series in zip(*(p.fates(0) for p in log), strict=True)
    )
    chances[is_filler], delays[is_filler] = 1, np.median(delays)
    delays = delays.clip(max=_LONGEST_WAIT)
    waits = in_parts(delays, grid)
    if firmware.by_ticks or firmware.waits or firmware.steps:
        waits = np.maximum(
            np.ceil(grid * delays - 1e-9), firmware.by_ticks and not log[0].is_perfect
        )
    readings = np.full((len(rows), 1 + firmware.context), np.nan)
    if not log[0].is_perfect:
        known = np.vstack([np.column_stack([p.packets.signal, p.packets.context]) for p in log])
        width = min(known.shape[1], readings.shape[1])
        readings[:, :width] = known[rows, :width]
    blank = np.zeros(len(rows), np.int64)
    return Traffic(chances, delays, waits.astype(np.int64), blank, blank, readings)


def firmware_periods(bench: Bench) -> Callable[..., None]:
    """What takes the place of `run_periods`."""

    def run_periods(
        plant: Plant, job: Job, ends: Ends, _: Any, link: Traffic, run: LoopState, *draws: Any
    ) -> None:
        if not run.status[0]["step"]:
            bench.begin()
            run.status[0]["lapses"] = NEVER
        _run_periods(Function(bench.address, bench.numbers), plant, job, ends, link, run, *draws)

    return run_periods


@entry_point
def _run_periods(
    harness: Function,
    plant: Plant,
    job: Job,
    ends: Ends,
    link: Traffic,
    run: LoopState,
    normal: Floats,
    fates: Floats,
) -> None:
    """Nothing within a period depends on the plant, so the harness gives all its inputs at once."""
    status, numbers, p, m = run.status[0], harness.numbers, len(run.reference), len(run.applied)
    at_y = _READINGS + link.readings.shape[1]
    for k in range(len(normal)):
        packet, began = take_sample(plant, job, ends, link, run, normal[k]), status.now
        numbers[_ARRIVES] = fates[k] < link.chances[packet]
        numbers[_DELAY], numbers[_WAIT] = link.delays[packet], link.waits[packet]
        for i in range(link.readings.shape[1]):
            numbers[_READINGS + i] = link.readings[packet, i]
        for i in range(p):
            numbers[at_y + i] = run.reading[i] + plant.rest_outputs[i]
            numbers[at_y + p + i] = run.reference[i] + plant.rest_outputs[i]
        call_at(harness.address, numbers)
        for change in range(min(int(numbers[_CHANGES]), plant.grid)):
            place = at_y + 2 * p + change * (1 + m)
            while status.outcome == RUNNING and status.now < began + numbers[place]:
                parts = began + int(numbers[place]) - status.now
                move(plant, job, run, parts, began + plant.grid, normal[k])
            for i in range(m):
                run.applied[i] = numbers[place + 1 + i] - plant.rest_inputs[i]
        go_on(plant, job, ends, run, normal[k])
        if status.outcome != RUNNING:
            return
