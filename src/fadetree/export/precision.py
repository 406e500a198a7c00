"""A law in a form that single precision can carry, and the proof that it can."""

from typing import Any, NamedTuple, Self

import numpy as np

from fadetree.controllers.timed import TimedController
from fadetree.jump.model.law import Law
from fadetree.jump.model.schedule import in_parts
from fadetree.loops.task import Task
from fadetree.simulation.perfect_link import closed_loop
from fadetree.support.arrays import Floats
from fadetree.support.bases import better_basis
from fadetree.support.errors import InputError
from fadetree.support.seeds import generator

_SLOW = 0.01  # a pole this near to 1
_STEPS, _TIME_CONSTANTS = (1000, 20_000), 5
_TOLERANCE = 0.05  # of the outputs' own motion
_STABLE = 1 + 1e-7


class Form(NamedTuple):
    """The same law as the controller's, with other states.

    States that cancel each other, as those of a direct form do, are exchanged for a triangular
    form's. If one is slow, the rows for ξ give ξ⁺ − ξ. A pole at 0.99999 is then stored as −10⁻⁵,
    which keeps all its digits.
    """

    law: Law
    on_reference: Floats
    is_slow: bool

    @classmethod
    def of(cls, controller: TimedController) -> Self:
        """Under an anti-windup the states stay, but a PID's are apart already."""
        law, size = controller.candidate.law, controller.candidate.law.packet_size
        parts = [own.copy() for own in (*law, controller.following.on_reference)]
        if not (own := parts[2][0, size:]).size:
            return cls(law, parts[-1], False)
        if found := better_basis(own):
            parts[2] = parts[2] @ found[0]
            for part in parts:
                part[:, size:] = found[1] @ part[:, size:]
        if is_slow := bool(np.abs(np.linalg.eigvals(parts[2][0, size:]) - 1).min() < _SLOW):
            parts[2][:, size:] -= np.eye(len(own))
        return cls(Law._make(parts[:-1]), parts[-1], is_slow)


def check_single_precision(controller: TimedController) -> None:
    """Refuse a law that `float` would make unstable, or whose loop it would move by over 5%.

    The loop is run on a perfect link in both precisions, with the same noise and the C's sums.
    """
    form, exact = Form.of(controller), controller.candidate
    mode, size = exact.calm_mode, form.law.packet_size
    if (radius := closed_loop(controller.loop, exact, mode)[0].radius) > _STABLE:
        return  # no precision would help, or a linearisation does not tell
    with np.errstate(all="ignore"):
        law = Law._make(own.astype(np.float32).astype(float) for own in form.law)
        law.on_own[:, size:] += form.is_slow * np.eye(law.on_own.shape[2])
        rounded = exact._replace(law=law)
        is_sound = all(np.isfinite(own).all() for own in law)
        is_sound = is_sound and closed_loop(controller.loop, rounded, mode)[0].radius <= _STABLE
        steps = int(np.clip(_TIME_CONSTANTS / max(1 - radius, 1e-9), *_STEPS))
        double, single = (_run(controller, form, mode, steps, real) for real in (float, np.float32))
        if not np.isfinite(motion := np.sqrt(np.mean(double**2, axis=0))).all():
            return
        moved = np.sqrt(np.mean((single - double) ** 2, axis=0))
    if not (is_sound and np.all(moved <= _TOLERANCE * np.fmax(motion, 1e-4 * motion.max()))):
        raise InputError(
            "A float has too few digits for this controller: its rounding would change how the "
            "loop behaves. Give --precision double. On an AVR, whose double is a float, sample "
            "more slowly or measure from the set-point instead."
        )


def _run(controller: TimedController, form: Form, mode: int, steps: int, real: Any) -> Floats:
    """The outputs' distance from the set-point at each step, without input limits.

    With a task, it goes from its start to its farthest set-point, under its largest disturbance.
    """
    loop, (n, m), size = controller.loop, controller.loop.plant.B.shape, form.law.packet_size
    rng, grid, whole = generator(0, "precision"), loop.motion.grid, loop.motion.whole
    late, parts = divmod(int(in_parts(loop.own_delay, grid)), grid)
    late = max(late, controller.candidate.earliest)
    newer = loop.motion.pieces[grid - parts].moves[:, n:]  # what the later of two inputs does
    process = rng.multivariate_normal(np.zeros(n), whole.noise, steps, check_valid="ignore")
    sensor = rng.multivariate_normal(0 * loop.c[:, 0], loop.V, steps, check_valid="ignore")
    gains = np.concatenate([*form.law, form.on_reference], axis=2)[mode].astype(real)
    task = loop.task or Task.at_rest(0, loop.rest)
    setpoint = loop.rest.outputs + _farthest(task.reference) if loop.task else controller.setpoint
    process += whole.moves[:, n:] @ _farthest(task.disturbance)
    rest_y, rest_u, wanted = (own.astype(real) for own in (*loop.rest[1::-1], setpoint))
    (own, carry) = np.zeros((2, len(gains) - size), real)
    sent = np.zeros(form.law.on_sent.shape[2], real)
    x, inputs, errors = task.start, np.zeros((steps + late + 2, m)), np.zeros((steps, len(loop.c)))
    for k in range(steps):
        y = loop.rest.outputs + loop.c @ x
        felt = inputs[k] + parts / grid * (inputs[k - 1] - inputs[k])
        sample = (
            (y + sensor[k]).astype(real) - rest_y,
            felt[: form.law.on_applied.shape[2]].astype(real),
        )
        result = gains @ np.concatenate([*sample, own, sent, wanted - rest_y])
        if form.is_slow:
            change = result[size:] + carry
            own, carry = own + change, change - ((own + change) - own)
        else:
            own = result[size:]
        sent = np.append(result[:size], sent)[: len(sent)]
        inputs[k + late + 1] = (result[:m] + rest_u).astype(float) - loop.rest.inputs
        x = whole.moves @ np.append(x, inputs[k]) + newer @ (inputs[k + 1] - inputs[k]) + process[k]
        errors[k] = y - setpoint
    return errors


def _farthest(rows: Floats) -> Floats:
    """Of a task's rows, each of a time and values: the value of each column that is largest."""
    return np.take_along_axis(rows, np.abs(rows).argmax(axis=0)[None], axis=0)[0, 1:]
