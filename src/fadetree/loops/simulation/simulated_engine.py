"""The engine for what has no closed form: a task, limits, a real zero, and the user's code.

With a task, its missions start evenly along the log, taken as a ring. Without one,
each runs along the whole log from rest, as the exact engine does, with other noise. Each mission
has a twin on a perfect link, with the same noise and the same plant.
"""

import math
from collections.abc import Iterator, Sequence
from copy import copy
from functools import cached_property

import numpy as np

from fadetree.jump.model.events import Side
from fadetree.jump.replay.risk import mission_starts
from fadetree.loops.simulation.missions.building import link_of
from fadetree.loops.simulation.missions.simulator import Aim, Mission, Ring, Simulator
from fadetree.loops.simulation.missions.world import SQUARES
from fadetree.loops.simulation.responses import Along, Missions, Wired
from fadetree.loops.simulation.ring import ring_of
from fadetree.loops.simulation.step_size import enough_substeps
from fadetree.loops.spec.link_log import Logged
from fadetree.loops.spec.loop import Loop
from fadetree.loops.spec.samples import sample
from fadetree.loops.synthesis.candidate import Candidate
from fadetree.support.arrays import Floats, Ints
from fadetree.support.errors import CannotSimulate
from fadetree.support.progress import progress
from fadetree.support.words import counted, duration

BUDGET = 4_000_000
"""For all the missions of one controller, in periods of a small loop: see `Simulator.effort`."""
RUNAWAY = 100.0  # with limits on the inputs alone, so many standard deviations count as a breach

_LONGEST = 50_000_000  # the same for one mission, at the most
_FEWEST, _USUAL, _MOST = 12, 100, 5000  # missions of a task, unless the log needs more to cover it
_DRAWS = (2, 100)  # missions along the whole log
_ABRIDGED, _MOST_RUN = (6, 24), 20_000  # missions of a task, and packets without one
_GOLDEN = (math.sqrt(5) - 1) / 2
_GOES_ON, _UNSTABLE = 5, 1e8  # times a mission's length, and the growth by then


class SimulatedEngine:
    """See `Engine`. It chooses the step size of a plant in Python, and keeps it in `designs`."""

    _aim: Aim = "judge"
    _picked: tuple[Ints, Floats, int] | None = None
    """If it is abridged: the numbers of its missions, their weights, and how many there were."""

    def __init__(self, loop: Loop, designs: Sequence[Candidate], side: Side = "actuator") -> None:
        self.loop, self.side = loop, side
        self._twins: dict[tuple[int, int, int], Mission] = {}
        needs_steps = bool(loop.dynamics) and loop.plant.time == "continuous"
        self._take([own._replace(substeps=own.substeps or 1 * needs_steps) for own in designs])
        if needs_steps and not designs[-1].substeps:
            while self._is_refined(self.perfect_links[-1], 0, self._steps(1000), 0):
                pass

    def _take(self, designs: Sequence[Candidate]) -> None:
        self.designs = tuple(designs)
        self.simulator = Simulator(self.loop, designs, self.side)
        vars(self).pop("perfect_links", None)
        self._twins = {}

    def along(self, log: Sequence[Logged], unknown: float = 1.0) -> Along:
        ring = self.simulator.link(log)
        numbers, starts, weights = self._missions(ring.packets, ring.is_drawn)
        steps = self._steps(ring.packets)
        pairs = [*zip(starts.tolist(), numbers.tolist(), strict=True)]
        try:
            found = Missions.of(starts, weights, self._each(ring, pairs, steps))
        except CannotSimulate:  # which too long a step may have caused
            first, number = self._running
            if self._is_refined(ring, first, steps, number):
                return self.along(log)
            raise
        first, number = pairs[int(np.argmax(found.peaks))]
        if self._aim == "judge" and self._is_refined(ring, first, steps, number):
            return self.along(log)
        return Along(
            _mean(found, found.costs), found.costs, found.peaks, self._errors(found), found
        )

    def wired(self, log: Sequence[Logged]) -> Wired:
        packets = len(ring_of(self.loop, log)[0])
        is_drawn = any(np.any(part.packets.delivery % 1 > 0) for part in log)
        (numbers, starts, weights), steps = self._missions(packets, is_drawn), self._steps(packets)
        turns = np.minimum(starts / packets / 0.35, len(self.designs) - 1).astype(int)
        each = (self.twin(turn, steps, number) for turn, number in zip(turns, numbers, strict=True))
        twins = Missions.of(starts, weights, each)
        cost, errors, growth = _mean(twins, twins.costs), self._errors(twins), self._growth(steps)
        has_limits = np.isfinite(self.simulator.job.limits).any()
        if any(own.decay == math.inf for own in self.designs) or (
            growth > _UNSTABLE and not has_limits
        ):
            cost = math.inf
        return Wired(cost, float(twins.peaks.max()), cost, errors, errors, twins, growth)

    def abridged(
        self, log: Sequence[Logged], worst: Sequence[int]
    ) -> tuple["SimulatedEngine", Sequence[Logged]]:
        other, packets = copy(self).unjudged(), len(ring_of(self.loop, log)[0])
        if not self.loop.task:
            other._picked = np.arange(_DRAWS[0]), np.full(_DRAWS[0], 1 / _DRAWS[0]), _DRAWS[0]
            return other, sample(log, _MOST_RUN)
        is_drawn = any(np.any(part.packets.delivery % 1 > 0) for part in log)
        count = self._picked[2] if self._picked else len(self._missions(packets, is_drawn)[0])
        few = int(np.clip(BUDGET / 40 / self.work, *_ABRIDGED))
        kept = np.array(worst[: few // 2], int)
        others = np.setdiff1d(np.arange(count), kept)
        others = np.unique(
            others[((np.arange(few) + 0.5) * len(others) / few).astype(int)]
            if len(others)
            else others
        )
        weights = np.append(
            np.ones(len(kept)), [(count - len(kept)) / max(len(others), 1)] * len(others)
        )
        other._picked = np.append(kept, others), weights / count, count
        return other, log

    def around(self, loop: Loop, design: Candidate) -> "SimulatedEngine":
        other = SimulatedEngine(
            loop, [design._replace(substeps=self.designs[-1].substeps)], self.side
        )
        other._picked, other._aim = self._picked, self._aim
        return other

    def unjudged(self) -> "SimulatedEngine":
        """With all its missions, but for a search: a fault in the user's code only fails one."""
        self._aim = "score"
        return self

    @property
    def count(self) -> int:
        """How many missions it runs, if it is abridged."""
        return len(self._picked[0]) if self._picked else 0

    @property
    def work(self) -> float:
        """For one mission of the task, in the unit of `BUDGET`."""
        return self._steps(1000) * self.simulator.effort

    def twin(self, turn: int, steps: int, number: int) -> Mission:
        """The mission of this number under one of the designs, on a perfect link."""
        key = turn, steps, number * self.simulator.is_random
        if key not in self._twins:
            self._twins[key] = self.simulator.run(
                self.perfect_links[turn], 0, steps, number, self._aim
            )
        return self._twins[key]

    def breaches(
        self, log: Sequence[Logged], starts: Ints, steps: int, spreads: Floats
    ) -> Iterator[bool]:
        """Whether each of these missions fails. `spreads` are those of `Wired`."""
        loop, simulator = self.loop, copy(self.simulator)
        if not (loop.task or np.isfinite(limits := simulator.job.limits.copy()).any()):
            spreads = spreads[: len(loop.c)]
            counts = (spreads > 0) & (np.diag(loop.Q) > 0 if loop.C is None else True)
            limits[:, : len(spreads)] = np.outer(
                [-RUNAWAY, RUNAWAY], np.where(counts, spreads, np.inf)
            )
            simulator.job = simulator.job._replace(limits=limits)
        ring = simulator.link(log)
        for number, first in enumerate(starts.tolist()):
            yield simulator.run(ring, first, steps, number, "breach").cost == math.inf

    def _each(self, ring: Ring, pairs: list[tuple[int, int]], steps: int) -> Iterator[Mission]:
        for self._running in progress(pairs, "Simulating", " missions"):
            yield self.simulator.run(ring, self._running[0], steps, self._running[1], self._aim)

    def _steps(self, packets: int) -> int:
        task, period_s, effort = self.loop.task, self.loop.plant.period_s, self.simulator.effort
        if task and task.steps(period_s) * effort > _LONGEST:
            most = int(float(f"{_LONGEST / effort:.2g}"))
            raise CannotSimulate(
                f"The task is too long to simulate: it has {counted(task.steps(period_s), 'period')}, "
                f"and for this loop the limit is {most:,} ({duration(most * period_s)}). Shorten "
                "duration_s."
            )
        return task.steps(period_s) if task else packets

    def _missions(self, packets: int, is_drawn: bool) -> tuple[Ints, Ints, Floats]:
        """The number, the start and the weight of each.

        Each starts somewhere within its own share of the ring. At exactly even distances they would
        meet a periodic fault in only a few of its phases.
        """
        if self._picked:
            numbers, weights, count = self._picked
        else:
            work = self._steps(packets) * self.simulator.effort
            count = int(np.clip(BUDGET / work, *_DRAWS))
            if self.loop.task:
                fewest = int(np.clip(10 * BUDGET / work, _FEWEST, _USUAL))
                affordable = min(BUDGET / work, _MOST) * self._steps(packets)
                count = len(mission_starts(packets, self._steps(packets), int(affordable), fewest))
                count = count if is_drawn or self.simulator.is_random else min(count, packets)
            numbers, weights = np.arange(count), np.full(count, 1 / count)
        places = (numbers + numbers * _GOLDEN % 1) * packets / count
        return numbers, places.astype(np.int64) * bool(self.loop.task), weights

    @cached_property
    def perfect_links(self) -> list[Ring]:
        """For each design, with its calm mode as the simulator numbers it."""
        rings, offset = [], 0
        for design in self.designs:
            link = link_of(self.loop, [design], self.side, [Logged.perfect(1)])
            rings.append(Ring.of(link._replace(modes=link.modes + offset), self.loop.motion.grid))
            offset += len(design.timed.law.on_output if design.timed else design.gains)
        return rings

    def _is_refined(self, ring: Ring, first: int, steps: int, number: int) -> bool:
        """Whether this mission has shown that a plant in Python needs shorter steps."""
        if not self.simulator.plant.substeps:
            return False
        mission = self.simulator.run(ring, first, steps, number, "score", track_from=0)
        substeps = enough_substeps(self.simulator, mission.failed_s)
        if is_refined := substeps > self.simulator.plant.substeps:
            self._take([own._replace(substeps=substeps) for own in self.designs])
        return is_refined

    def _growth(self, steps: int) -> float:
        """Poles tell this of a linear loop. A function that cannot go on so long tells nothing."""
        if not self.loop.has_code:
            return 1.0
        ring, peak = self.perfect_links[-1], self.twin(len(self.designs) - 1, steps, 0).peak
        longer = self.simulator.run(ring, 0, _GOES_ON * steps, 0, "score")
        if longer.peak == math.inf:  # then go by how far its signals came
            reach = [
                np.abs(own.tally[:2]).max()
                for own in (longer, self.twin(len(self.designs) - 1, steps, 0))
            ]
            return float(min(reach[0] / reach[1], 1e100) ** 2) if reach[1] else 1.0
        return longer.peak / peak if peak > 0 else 1.0

    def _errors(self, found: Missions) -> Floats:
        return np.sqrt(found.weights @ found.tallies[:, SQUARES, : len(self.loop.c)])


def _mean(found: Missions, values: Floats) -> float:
    return float(found.weights @ values)
