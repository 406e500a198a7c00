"""The engine for linear loops at rest: exact second moments."""

import math
from collections.abc import Sequence
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from fadetree.controllers.candidate import Candidate, timing_of
from fadetree.jump.model.actuator import Policy
from fadetree.jump.model.events import Side, event_gains, event_system
from fadetree.jump.model.law import LawShape, Layout
from fadetree.jump.model.losses import DELIVERED
from fadetree.jump.model.path import Path
from fadetree.jump.model.schedule import Timing, event_path
from fadetree.jump.model.system import JumpSystem
from fadetree.jump.replay.moments import Response, replay
from fadetree.loops.loop import Loop
from fadetree.simulation.link_log import Logged
from fadetree.simulation.packets import Sent, sent_along
from fadetree.simulation.responses import Along, Wired
from fadetree.simulation.samples import mean_over, sample
from fadetree.support.arrays import Floats

_MOST_REPLAYED = 60_000  # packets, of a log that is abridged
_TIME_CONSTANTS = 20  # after which a variance is within e⁻⁴⁰ of its limit, but for a slow start
_SETTLING = 5  # the perfect link is followed for this many times the log's length too,
_LONGEST_SETTLING = 100_000  # up to so many steps, to see whether the log outlasts its start
_MOST_CACHED = 10_000  # packets
_last_path: list[Any] = [None] * 3
"""A search for gains replays one short log over and over. With one mode, its path is the same."""


@lru_cache(maxsize=4)
def _events(
    loop: Loop, grid: int, shape: LawShape, policy: Policy, side: Side
) -> tuple[JumpSystem, Layout]:
    """Laws of one shape share their events, so a search for gains builds them once."""
    return event_system(loop.motion.on_grid(grid), shape, policy, side, loop.wasted)


class ExactEngine:
    """An `Engine` that carries the state's covariance from packet to packet.

    Attributes:
        gains: those of all the designs. A path numbers their modes one after another.
        timing: None for gains on the state, behind a link that only loses packets.
    """

    def __init__(self, loop: Loop, designs: Sequence[Candidate], side: Side = "actuator") -> None:
        self.loop, self.designs, self.side, policy = loop, tuple(designs), side, designs[0].policy
        self.timing: Timing | None = None
        if designs[0].is_state_gain:
            self.system = loop.system(policy, pays_as_it_acts=True)
            self.gains = np.concatenate([design.gains for design in designs])
        else:
            self.timing, laws = timing_of(loop, designs[0], side), [each.law for each in designs]
            self.system, layout = _events(loop, self.timing.grid, LawShape.of(laws), policy, side)
            self.gains = event_gains(layout, laws, side)

    def along(self, log: Sequence[Logged], unknown: float = 1.0) -> Along:
        each = [self.response(part, unknown) for part in log]
        costs = np.concatenate([response.costs for response in each])
        variances = np.average([response.mean_variances for response in each], 0, _weights(log))
        mean = mean_over(log, [response.costs for response in each])
        is_positive = all(response.is_positive for response in each)
        return Along(mean, costs, costs, np.sqrt(variances), None, is_positive)

    def wired(self, log: Sequence[Logged]) -> Wired:
        each, lengths = self._on_a_perfect_link, [part.steps for part in log]
        means = np.mean(
            [np.average([*map(link.means, lengths)], 0, _weights(log)) for link in each], 0
        )
        settles = all(design.decay < math.inf for design in self.designs)
        cost = float(means[0]) if settles else math.inf
        settling = min(_SETTLING * max(*lengths, 200), _LONGEST_SETTLING)
        return Wired(
            cost,
            cost,
            float(np.mean([link.means(settling)[0] for link in each])),
            np.sqrt(each[-1].response(settling).variances[0]),
            np.sqrt(means[1:]),
        )

    def abridged(
        self, log: Sequence[Logged], worst: Sequence[int]
    ) -> tuple["ExactEngine", Sequence[Logged]]:
        return self, sample(log, _MOST_REPLAYED, worst[:1])

    def around(self, loop: Loop, design: Candidate) -> "ExactEngine":
        return ExactEngine(loop, [design], self.side)

    @cached_property
    def _on_a_perfect_link(self) -> list["_OnAPerfectLink"]:
        return [_OnAPerfectLink(self.around(self.loop, design)) for design in self.designs]

    def response(
        self, log: Logged, unknown: float = 1.0, first: int = 0, keep: int = 0
    ) -> Response:
        """Replay from rest at the packet `first`, and keep the last `keep` steps' `signals`."""
        key = self.loop, self.timing, self.system.mail, self.designs[0].earliest, unknown, first
        known_log, known_key, path = _last_path
        if not (log is known_log and key == known_key and len(self.gains) == 1):
            path = self.path(log, unknown, slice(first, None))
            if len(self.gains) == 1 and log.steps <= _MOST_CACHED:
                _last_path[:] = log, key, path
        return replay(self.system, self.gains, path, keep, self.loop.signals.matrix)

    def path(self, log: Logged, unknown: float, rows: slice) -> Path:
        """List the events of some rows of a sequence, from rest. Modes go by the whole of it."""
        sent = sent_along(self.loop, self.designs, self.side, log, unknown)
        modes, delivery, delays, earliest = Sent._make(series[rows] for series in sent)
        if not (self.timing and len(modes)):
            return Path.of(modes, DELIVERED, delivery)
        timing = timing_of(self.loop, self.designs[0], self.side, log.is_perfect)
        has_ends = self.loop.cost == "sampled"
        return event_path(timing, self.system.mail, modes, delivery, delays, earliest, has_ends)


class _OnAPerfectLink:
    """One design from rest. Once it has settled every step is the same, and none is replayed."""

    def __init__(self, engine: ExactEngine) -> None:
        (design,), self._engine = engine.designs, engine
        self._responses: dict[int, Response] = {}
        self._settled = math.inf
        if design.decay < 1 and engine.loop.wasted is None:
            self._settled = 100 + 4 * engine.loop.own_delay + _TIME_CONSTANTS / (1 - design.decay)

    def response(self, steps: int) -> Response:
        """Replay so many steps, or as many of them as it takes to settle."""
        if (steps := int(min(steps, self._settled))) not in self._responses:
            self._responses[steps] = self._engine.response(Logged.perfect(steps), keep=1)
        return self._responses[steps]

    def means(self, steps: int) -> Floats:
        """Average the cost, and then each signal's variance, over so many steps."""
        response = self.response(steps)
        replayed = np.append(response.costs.mean(), response.mean_variances)
        if (rest := 1 - len(response.costs) / steps) == 0:
            return replayed
        return (1 - rest) * replayed + rest * np.append(response.costs[-1], response.variances[0])


def _weights(log: Sequence[Logged]) -> list[float]:
    return [part.weight * part.steps for part in log]
