"""What real clocks, reboots and dead links do to firmware."""

import math
from collections.abc import Sequence

import numpy as np

from fadetree.controllers.following import first_setpoint
from fadetree.firmware.bench import Bench
from fadetree.firmware.exchange import Slot, Trouble
from fadetree.jump.model.schedule import in_parts
from fadetree.loops.loop import Loop
from fadetree.simulation.link_log import LinkLog
from fadetree.simulation.missions.simulator import Mission, Simulator
from fadetree.support.arrays import Floats
from fadetree.support.seeds import generator
from fadetree.verdict.assessment.grading import DEGRADED_COST, FAILING_PEAK
from fadetree.verdict.assessment.performance import harm
from fadetree.verdict.assessment.trial import Trial

CLOSED_WITHIN = 20  # periods after a reboot, besides the link's delay
_STEPS, _HOUR_S, _MOST_WORK = 3000, 3600, 10**7
_MOMENTS = np.linspace(0.1, 0.8, 24).tolist()  # of a mission
_SETTLED, _AFTERWARD, _FOR_EVER = 100, 100, 17_000  # periods of a run with no plant


def troubles_of(loop: Loop, trial: Trial, log: LinkLog) -> dict[str, bool | None]:
    """Whether it survives each that can befall it. None if it fails even without."""
    firmware, test = trial.designs[0].firmware, _Ordeal(loop, trial, log)
    assert firmware
    found: dict[str, bool | None] = {}
    if not (firmware.steps or firmware.by_ticks):
        found["early_clock"] = test.plant_survives([Trouble.EARLY_CLOCK], [0])
    for trouble in (Trouble.SENDER_REBOOT, Trouble.RECEIVER_REBOOT):
        is_heard = test.is_heard_after(trouble)
        found[trouble.name.lower()] = is_heard and test.plant_survives([trouble], _MOMENTS)
    if not (firmware.steps or firmware.waits):
        found["old_burst"] = test.drops_old_packets()
    if not firmware.steps:
        both = [Trouble.FAST_CRYSTAL, Trouble.SLOW_CRYSTAL]
        found["drift"] = test.plant_survives(both, [0], _HOUR_S / loop.plant.period_s)
    return found | {"dead_link": test.stops_on_a_dead_link()}


def has_another_setpoint(loop: Loop, trial: Trial) -> bool:
    """Missions give it the task's reference, so they would not show what it begins with."""
    bench = Simulator(loop, trial.designs, trial.side).bench
    assert bench
    bench.begin()
    bench.period(loop.rest.outputs, first_setpoint(loop), True, 0)
    return bool(bench.numbers[Slot.OTHER_SETPOINT])


class _Ordeal:
    """One trial's firmware, put through one trouble after another."""

    def __init__(self, loop: Loop, trial: Trial, log: LinkLog) -> None:
        self._loop, self._log, self._trial = loop, log, trial
        self._simulator = Simulator(loop, trial.designs, trial.side)
        assert self._simulator.bench
        self._bench: Bench = self._simulator.bench
        self._wait = max(int(in_parts(log.usual_delay, loop.motion.grid)), 1)
        self._delay = math.ceil(log.usual_delay + loop.own_delay) + 1
        if loop.task:  # so that it keeps the loop busy for an hour
            repeat_s = min(loop.task.repeat_s, loop.task.duration_s)
            self._simulator.job = self._simulator.job._replace(repeat_s=repeat_s)

    def plant_survives(
        self, troubles: list[Trouble], moments: Sequence[float], steps: float = 0
    ) -> bool | None:
        """Whether it keeps its limits along the log, and these troubles cost under five-fold."""
        loop, simulator = self._loop, self._simulator
        usual = loop.task.steps(loop.plant.period_s) if loop.task else _STEPS
        steps = int(min(steps or usual, _MOST_WORK / simulator.effort))
        ring = simulator.link(self._log.logged)

        def mission(trouble: Trouble, moment: float) -> Mission:
            self._bench.trouble, self._bench.moment = trouble, int(moment * steps)
            return simulator.run(ring, 0, steps, 0, "score")

        calm, negligible = mission(Trouble.NONE, 0), self._trial.evidence.performance.negligible
        if self._trial.grade.verdict == "fails" or calm.cost == math.inf:
            return None
        moments = moments[:: math.ceil(len(moments) * steps * simulator.effort / _MOST_WORK)]
        for troubled in (mission(trouble, moment) for trouble in troubles for moment in moments):
            is_harmed = not harm(troubled.cost, calm.cost, negligible) < DEGRADED_COST
            is_harmed |= not harm(troubled.peak, calm.peak, negligible) < FAILING_PEAK
            if is_harmed or (troubled.limit >= 0 > calm.limit):
                return False
        return True

    def is_heard_after(self, reboot: Trouble) -> bool:
        """Whether the loop is closed again in time, which a stable plant would not show."""
        self._without_a_plant(reboot, _SETTLED + 2 * self._delay + _AFTERWARD)
        waited = self._bench.numbers[Slot.HEARD] - self._bench.moment
        return bool(0 <= waited <= CLOSED_WITHIN + self._delay)

    def drops_old_packets(self) -> bool:
        self._without_a_plant(Trouble.OLD_BURST, _SETTLED + 2 * self._delay + _AFTERWARD)
        return not self._bench.numbers[Slot.TOOK_OLD]

    def stops_on_a_dead_link(self) -> bool:
        """Whether it applies the loop's fail-safe in time or, if the loop has none, ends at 0."""
        failsafe, period_s = self._loop.failsafe, self._loop.plant.period_s
        silent = failsafe.steps(period_s) + 2 * self._delay + 2 if failsafe else _FOR_EVER
        inputs = self._without_a_plant(Trouble.NONE, _SETTLED + self._delay, silent)
        return np.allclose(inputs, failsafe.input if failsafe else 0, rtol=1e-6, atol=0)

    def _without_a_plant(self, trouble: Trouble, delivered: int, lost: int = 0) -> Floats:
        """Feed it slight noise at the log's usual delay, and return its last input."""
        bench, rest, rng = self._bench, self._loop.rest.outputs, generator(0, "troubles")
        bench.trouble, bench.moment = trouble, _SETTLED + self._delay
        bench.begin()
        for k in range(delivered + lost):
            y = rest + 1e-3 * rng.normal(size=len(rest))
            inputs = bench.period(y, rest, k < delivered, self._wait)
        return inputs
