"""A loop's own controller on a wire, or else an LQR, with a dither on its commands."""

import math

import numpy as np

from fadetree.controllers.timed import TimedController
from fadetree.jump.model.actuator import HOLD
from fadetree.loops.loop import Loop
from fadetree.simulation.lockstep.called import News
from fadetree.support.arrays import Floats
from fadetree.synthesis.designs import designed
from fadetree.synthesis.training import without_a_log
from fadetree.user_code.function import Call


class Wired:
    """A controller for `CalledDriver`.

    Args:
        name: "given" for the loop's own controller, or "lqr".

    Attributes:
        dither: what is added to the next run's commands, shape (steps, inputs).
    """

    def __init__(self, loop: Loop, name: str) -> None:
        self._loop, self.dither = loop, np.zeros((0, loop.plant.inputs))
        self._limits = loop.input_limits + loop.rest.inputs
        self._law = None
        if not (name == "given" and loop.program):
            design = designed(without_a_log(loop), name, HOLD)
            self._law = TimedController(loop, design, math.nan, math.nan)

    def reset(self) -> None:
        loop = self._loop
        self._memory: Floats = np.zeros(loop.program.memory if loop.program else 0)
        self._sent = [loop.rest.inputs] * (math.floor(loop.own_delay) + 2)
        if self._law:
            self._law.reset()

    def step(self, output: Floats, news: News) -> Floats:
        command = self._by_the_law(output, news) if self._law else self._by_the_code(output, news)
        self._sent.append(np.clip(command + self.dither[news.step], *self._limits))
        return self._sent[-1]

    def _by_the_law(self, output: Floats, news: News) -> Floats:
        """Its filter takes the mean input that the plant felt in the last period."""
        assert self._law
        whole, part = divmod(self._loop.own_delay, 1)
        felt = (1 - part) * self._sent[-1 - int(whole)] + part * self._sent[-2 - int(whole)]
        self._law.setpoint = news.reference
        return self._law.step(output, felt)

    def _by_the_code(self, output: Floats, news: News) -> Floats:
        loop = self._loop
        assert loop.program
        time_s, params = news.step * loop.plant.period_s, loop.parameters.values
        result = loop.program.function(Call(time_s, output, news.reference, self._memory, params))
        command, self._memory = np.split(result, [loop.plant.inputs])
        return command
