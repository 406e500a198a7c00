"""How a linear law follows a reference r, and keeps its integral from winding up."""

from typing import NamedTuple, Self

import numpy as np

from fadetree.jump.model.law import Law
from fadetree.loops import pid
from fadetree.loops.loop import Loop
from fadetree.support.arrays import Floats, Ints

UNGUARDED = -1


def first_setpoint(loop: Loop) -> Floats:
    """The real reference as the task begins, or else the operating point."""
    if not loop.task:
        return loop.rest.outputs.copy()
    rows = loop.task.reference
    return loop.rest.outputs + rows[rows[:, 0] == 0][-1, 1:]


class Following(NamedTuple):
    """The user's controller acts on y − r. One of ours steers to the steady state X r, U r:

        packet = U r + on_output (y − r) + on_applied (ū − U r)
                     + on_own (ξ − X r) + on_sent (h − U r)

    Its own state ξ estimates x, so the rows that update ξ do not depend on r.
    """

    on_reference: Floats
    """What is added to the law's rows for r, shape (modes, len(packet) + len(ξ), outputs)."""
    guards: Ints
    """For each entry of ξ, the input whose saturation stops it, or `UNGUARDED`."""

    @classmethod
    def of(cls, loop: Loop, law: Law, is_the_user_s: bool, sees_the_state: bool = False) -> Self:
        """Work out the terms for a law. One that sees x in the place of y acts on x − X r."""
        guards, size = np.full(law.on_own.shape[2], UNGUARDED), law.packet_size
        if is_the_user_s:
            if loop.controller and loop.controller.anti_windup:
                integrated = np.flatnonzero(pid.parallel_form(loop.controller.numbers)[1])
                guards[: len(integrated)] = integrated
            return cls(-law.on_output, guards)
        states, inputs = (loop.nominal or loop).steady_state

        def repeated(rows: int) -> Floats:
            return np.tile(inputs, (rows // len(inputs), 1))

        seen = states if sees_the_state and loop.C is not None else np.eye(inputs.shape[1])
        at_rest = [seen, repeated(law.on_applied.shape[2])]
        at_rest += [states[: len(guards)], repeated(law.on_sent.shape[2])]
        on_reference = -np.concatenate(law, axis=2) @ np.vstack(at_rest)
        on_reference[:, :size] += repeated(size)
        on_reference[:, size:] = 0
        return cls(on_reference, guards)
