"""What is known of each controller, and which of them to run."""

import math
from collections.abc import Callable
from typing import NamedTuple

from fadetree.controllers.candidate import HARMFUL_COST, HARMFUL_PEAK, Candidate
from fadetree.controllers.kinds import DESIGNS, GIVEN, Kind
from fadetree.jump.model.actuator import Policy
from fadetree.jump.replay.risk import Risk
from fadetree.loops.loop import Loop
from fadetree.simulation.forecast import Forecast
from fadetree.simulation.link_log import LinkLog
from fadetree.verdict.assessment.record import Diagnosis
from fadetree.verdict.assessment.trial import Trial

_COST_SLACK = 1.03  # a simpler controller is preferred unless it costs more than this many times
_NEW_CODE_SLACK = 1.25  # the same, where the user's controller would have to change its form


class Margins(NamedTuple):
    """How much more trouble a controller survives. The fields are those of `Row`."""

    outage_margin_s: float | None = None
    delay_margin_s: float | None = None
    gain_margin: tuple[float, float] | None = None
    open_ended: tuple[str, ...] = ()


class Entry(NamedTuple):
    """All that was found out about one controller under one policy."""

    design: Candidate
    """The final design, from the whole log."""
    forecast: Forecast
    final: list[Trial]
    """The final design's trials, one on each side of the link."""
    cross_fitted: list[Trial]
    """The trials of the folds' designs. There are none if it learns nothing, or has failed."""
    margins: Margins = Margins()

    @property
    def deciding(self) -> list[Trial]:
        """The final design's trials, unless the cross-fitted ones have a worse verdict."""
        is_worse = any(trial.rank > self.own_rank for trial in self.cross_fitted)
        return self.cross_fitted if is_worse else self.final

    @property
    def trial(self) -> Trial:
        """The deciding trial on the worse side of the link."""
        return max(self.deciding, key=lambda trial: trial.badness)

    @property
    def own_rank(self) -> int:
        """The rank of the final design's verdict, without the cross-fitted trials."""
        return max(trial.rank for trial in self.final)

    @property
    def cost(self) -> float:
        """The highest cost of a step in any trial, so that no design wins by seeing the log."""
        return max(trial.evidence.performance.cost for trial in self.final + self.cross_fitted)

    @property
    def risk(self) -> Risk | None:
        """The highest risk in any trial, or None if the loop has no limits."""
        risks = (trial.evidence.risk for trial in self.final + self.cross_fitted)
        return max(filter(None, risks), default=None)

    @property
    def peak_ratio(self) -> float:
        """The highest peak ratio of the deciding trials."""
        return max(trial.evidence.performance.peak_ratio for trial in self.deciding)

    @property
    def is_unharmed(self) -> bool:
        """Whether the link costs it too little to be worth any change."""
        each = [trial.evidence.performance for trial in self.deciding]
        evidence, peak = self.trial.evidence, max(p.peak_harm(p.window_peaks.max()) for p in each)
        mean = evidence.performance.harm(evidence.performance.cost)
        return mean < HARMFUL_COST and peak < HARMFUL_PEAK and not evidence.task.breaches


class Comparison(NamedTuple):
    """All the entries for one loop and log, at one period."""

    loop: Loop
    log: LinkLog
    mission: int | None
    entries: list[Entry]
    refusals: dict[tuple[Kind, Policy], Exception]
    """Why a controller has no entry under a policy."""
    diagnosis: Diagnosis = Diagnosis()

    @property
    def baseline(self) -> list[Entry]:
        """What would run without us: the simplest controller, under each policy."""
        return _simplest(self.entries)

    @property
    def present(self) -> Entry:
        """The best of the baseline. If all fail on a late link, it is one that holds its input."""
        entries = self.baseline
        if self.log.has_delays and all(entry.trial.grade.verdict == "fails" for entry in entries):
            entries = _preferring(entries, lambda entry: entry.design.policy.holds)
        return min(entries, key=lambda entry: (entry.trial.rank, entry.cost))

    @property
    def recommended(self) -> Entry:
        """The best verdict, the least risk, the least cost, and the simplest that is near those.

        A lower cost alone is no reason to replace a controller that the link does not harm, nor
        to give up its integral action, which our own designs lack.
        """
        entries = _preferring(self.entries, lambda entry: entry.design.decay < math.inf)
        entries = _near_the_least(entries, lambda entry: entry.trial.rank, 1)
        if entries[0].trial.grade.verdict == "fails":  # then what comes through this log is best
            entries = _near_the_least(entries, lambda entry: entry.own_rank, 1)
        entries = _near_the_least(entries, lambda e: max(e.risk.value, 1e-3) if e.risk else 0)
        entries = _preferring(entries, lambda e: e.design.kind == GIVEN and e.is_unharmed)
        if self.loop.has_integral_action:
            entries = _preferring(entries, lambda entry: entry.design.kind.is_the_user_s)
        slack = _NEW_CODE_SLACK if self.loop.controller or self.loop.program else _COST_SLACK
        entries = _simplest(_near_the_least(entries, lambda entry: entry.cost, slack))
        if not self.log.has_delays:
            entries = _near_the_least(entries, lambda entry: entry.cost)
            return min(entries, key=lambda entry: entry.design.policy)
        # On a late link `hold` is the simplest, as it needs no timer.
        return min(entries, key=lambda e: ((p := e.design.policy).stamped, p.length, not p.holds))


def _preferring(entries: list[Entry], is_preferred: Callable[[Entry], bool]) -> list[Entry]:
    return [*filter(is_preferred, entries)] or entries


def _near_the_least(
    entries: list[Entry], measure: Callable[[Entry], float], slack: float = _COST_SLACK
) -> list[Entry]:
    most = slack * min(map(measure, entries))
    return [entry for entry in entries if measure(entry) <= most]


def _simplest(entries: list[Entry]) -> list[Entry]:
    return _near_the_least(entries, lambda entry: DESIGNS.index(entry.design.kind), 1)
