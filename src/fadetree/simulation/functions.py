"""A loop's functions, made ready for missions."""

from collections.abc import Iterator

import numpy as np

from fadetree.loops.loop import Loop
from fadetree.loops.task import Task
from fadetree.support.arrays import Floats
from fadetree.support.seeds import generator
from fadetree.user_code.callee import Callee, Prepared
from fadetree.user_code.function import Call, UserFunction

_PROBES = 40


def prepare(loop: Loop) -> None:
    """Try each in plain Python, and compile it as it is now, with its globals' present values."""
    for function in filter(None, _functions(loop)):
        function.prepared = Prepared(function, [*_probes(loop, function)])


def callees(loop: Loop, runs_the_program: bool, is_plain: bool) -> list[Callee | None]:
    """Return a callee, or None, for the plant's motion, its measurement and the controller."""
    functions = _functions(loop)
    if any(function and not function.prepared for function in functions):
        prepare(loop)
    functions[2] = functions[2] if runs_the_program else None
    return [Callee(function.prepared, is_plain) if function else None for function in functions]


def _functions(loop: Loop) -> list[UserFunction | None]:
    return [*(loop.dynamics or (None, None)), loop.program and loop.program.function]


def _probes(loop: Loop, function: UserFunction) -> Iterator[Call]:
    """The first call of a mission, and then some all over the task, near it and far from it."""
    task, rest = loop.task or Task.at_rest(1000 * loop.plant.period_s, loop.rest), loop.rest
    first, second, memory = rest.states + task.start, rest.inputs, np.zeros(0)
    if function.role == "controller" and loop.program:
        first, second = rest.outputs + loop.c @ task.start, rest.outputs + task.reference[0, 1:]
        memory = np.zeros(loop.program.memory)
    params, rng = loop.parameters.values, generator(0, "probes")
    yield Call(0.0, first, second, memory, params)
    for size in np.geomspace(1e-3, 10, _PROBES):

        def near(values: Floats, size: float = size) -> Floats:
            return values + size * np.maximum(np.abs(values), 1) * rng.normal(size=len(values))

        yield Call(rng.uniform(0, task.duration_s), near(first), near(second), near(memory), params)
