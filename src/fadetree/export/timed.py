"""What the templates of a `TimedController` use, with a run of it in Python for the self-test."""

from typing import Any, NamedTuple

import numpy as np

from fadetree.export.vectors import size_of_offsets
from fadetree.jump.model.actuator import Policy
from fadetree.jump.model.law import Law
from fadetree.jump.model.system import spectral_radius
from fadetree.loops.runtime.timed_controller import TimedController
from fadetree.loops.synthesis.following import UNGUARDED
from fadetree.support.arrays import Flags, Floats, Ints
from fadetree.support.errors import InputError
from fadetree.support.seeds import generator

_STEPS, _MOST_GROWTH = 60, 30
_SOURCES = ("sample->output", "sample->applied", "controller->own", "controller->sent")


class Run(NamedTuple):
    """All but the last have a row for each step."""

    outputs: Floats
    applied: Floats
    ages: Ints
    arrives: Flags
    modes: Ints
    packets: Floats
    scale: float
    """The size of the terms that were summed, whose rounding errors the packets carry."""


def timed_facts(controller: TimedController) -> dict[str, Any]:
    """By their names in templates/timed/."""
    timed, stamped = controller.timed, Policy.parse(controller.on_loss).stamped
    period_us = round(1e6 * controller.loop.plant.period_s)
    if not stamped and not 1 <= period_us < 2**31:
        raise InputError(
            "The actuator's clock takes periods from 1 µs to half an hour. Use plan:1."
        )
    is_limited = np.isfinite(controller.loop.input_limits).any()
    terms = zip((name.upper() for name in timed.law._fields), _SOURCES, timed.law, strict=True)
    return {
        "law": timed.law,
        "terms": [term for term in terms if term[2].size],
        "own": timed.law.on_own.shape[2],
        "sent": timed.law.on_sent.shape[2],
        "guards": [own for own in controller.following.guards if own != UNGUARDED and is_limited],
        "first_age": timed.earliest,
        "ring": 1 << (timed.earliest + 1).bit_length(),
        "waits": timed.waits_for_samples,
        "stale_age": timed.stale_age,
        "follows_model": len(controller.model.delivery) > 1,
        "period_us": period_us,
        "clock": "uint16_t tick" if stamped else "uint32_t now",
        "run": _closed_loop_run(controller),
    }


def _closed_loop_run(controller: TimedController) -> Run:
    """On a perfect link, with noise. The ages and the losses that it is told of are made up."""
    loop, timed, rng = controller.loop, controller.timed, generator(0, "self-test")
    x, applied, rows = np.zeros(loop.plant.states), loop.rest.inputs, []
    late: list[Any] = [applied] * (timed.earliest + 1)
    controller.reset()
    for _ in range(_STEPS):
        y = loop.rest.outputs + loop.c @ x + rng.normal(size=len(loop.c)) * np.sqrt(np.diag(loop.V))
        y, applied = (
            own.clip(-1e15, 1e15).astype(np.float32).astype(float) for own in (y, applied)
        )
        age, arrives = (timed.stale_age or 0) + int(rng.integers(2)), bool(rng.random() < 0.8)
        sample = y if arrives or not timed.waits_for_samples else None
        packet = controller.step(sample, applied, age, delivered=arrives).ravel()
        rows.append((y, applied, age, arrives, controller.mode, packet))
        late = [packet[: loop.plant.inputs], *late[:-1]]
        applied = late[-1]
        noise = rng.multivariate_normal(0 * x, loop.motion.whole.noise, check_valid="ignore")
        x = loop.plant.a @ x + loop.plant.held_b @ (applied - loop.rest.inputs) + noise
    controller.reset()
    outputs, means, ages, arrivals, modes, packets = map(np.array, zip(*rows, strict=True))
    direct = np.abs(timed.law.on_output[:, : packets.shape[1]]) @ np.abs(outputs).max(axis=0)
    parts = outputs, means, ages, arrivals, modes, packets
    offsets = size_of_offsets(controller, timed.law.on_output)
    steps = _steps_within_rounding(timed.law)
    return Run._make(
        [*(part[:steps] for part in parts), max(np.abs(packets).max(), direct.max(), offsets)]
    )


def _steps_within_rounding(law: Law) -> int:
    """A good controller may be unstable by itself. With no plant, its rounding errors then grow."""
    size, sent = law.packet_size, law.on_sent.shape[2]
    growth = 1.0
    for rows in np.concatenate([law.on_own, law.on_sent], axis=2):
        remembered = np.vstack([rows[:size], np.eye(rows.shape[1])[rows.shape[1] - sent :]])[:sent]
        if rows.size:
            growth = max(growth, spectral_radius(np.vstack([rows[size:], remembered])))
    return int(np.clip(np.log(_MOST_GROWTH) / np.log(growth + 1e-9), 3, _STEPS))
