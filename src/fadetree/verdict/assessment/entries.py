"""What is known of each controller, and which of them to run."""

import math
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

_NEGLIGIBLE = 1.03  # a simpler controller is preferred unless it costs more than this many times
_WORTH_NEW_CODE = 1.25  # the same, where the user's controller would have to change its form


class Margins(NamedTuple):
    """See `Row`."""

    outage_margin_s: float | None = None
    delay_margin_s: float | None = None
    gain_margin: tuple[float, float] | None = None
    open_ended: tuple[str, ...] = ()


class Entry(NamedTuple):
    """One controller under one policy."""

    design: Candidate
    """The final one, from the whole log."""
    forecast: Forecast
    own: list[Trial]
    """Of that design, on each side."""
    cross_fitted: list[Trial]
    """Empty if it learns nothing, or has failed already."""
    margins: Margins = Margins()

    @property
    def deciding(self) -> list[Trial]:
        """Its own trials, unless the cross-fitted ones have a worse verdict."""
        return max(
            self.own, self.cross_fitted, key=lambda each: max((t.rank for t in each), default=0)
        )

    @property
    def trial(self) -> Trial:
        """The worse side of those."""
        return max(self.deciding, key=lambda trial: trial.badness)

    @property
    def own_rank(self) -> int:
        """That of the final design's own verdict."""
        return max(trial.rank for trial in self.own)

    @property
    def cost(self) -> float:
        """Of a step. It is the highest of all, so that no design wins by having seen the log."""
        return max(trial.evidence.performance.cost for trial in self.own + self.cross_fitted)

    @property
    def risk(self) -> Risk | None:
        """Likewise."""
        return max(
            filter(None, (t.evidence.risk for t in self.own + self.cross_fitted)), default=None
        )

    @property
    def peak_ratio(self) -> float:
        """On either side."""
        return max(trial.evidence.performance.peak_ratio for trial in self.deciding)

    @property
    def is_unharmed(self) -> bool:
        """Whether the link costs it too little to be worth any change."""
        each = [trial.evidence.performance for trial in self.deciding]
        own, peak = self.trial.evidence, max(p.peak_harm(p.window_peaks.max()) for p in each)
        is_cheap = own.performance.harm(own.performance.cost) < HARMFUL_COST and peak < HARMFUL_PEAK
        return is_cheap and not own.task.breaches


class Comparison(NamedTuple):
    """At one period."""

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
        """The better of those. If all fail on a late link, it is one that holds its input."""
        entries = self.baseline
        if self.log.has_delays and all(own.trial.grade.verdict == "fails" for own in entries):
            entries = [own for own in entries if own.design.policy.holds] or entries
        return min(entries, key=lambda own: (own.trial.rank, own.cost))

    @property
    def recommended(self) -> Entry:
        """The best verdict, the least risk, the least cost, and the simplest that is near those.

        A lower cost alone is no reason to replace a controller that the link does not harm, nor
        to give up its integral action, which our own designs lack.
        """
        entries = [own for own in self.entries if own.design.decay < math.inf] or self.entries
        entries = _near_the_least(entries, [own.trial.rank for own in entries], 1)
        if entries[0].trial.grade.verdict == "fails":  # then what comes through this log is best
            entries = _near_the_least(entries, [own.own_rank for own in entries], 1)
        risks = [max(own.risk.value, 1e-3) if own.risk else 0 for own in entries]
        entries = _near_the_least(entries, risks, _NEGLIGIBLE)
        entries = [
            own for own in entries if own.design.kind == GIVEN and own.is_unharmed
        ] or entries
        if self.loop.has_integral_action:
            entries = [own for own in entries if own.design.kind.is_the_user_s] or entries
        slack = _WORTH_NEW_CODE if self.loop.controller or self.loop.program else _NEGLIGIBLE
        entries = _simplest(_near_the_least(entries, [own.cost for own in entries], slack))
        if self.log.has_delays:  # then `hold` is the simplest, as it needs no timer
            return min(
                entries, key=lambda own: ((p := own.design.policy).stamped, p.length, not p.holds)
            )
        entries = _near_the_least(entries, [own.cost for own in entries], _NEGLIGIBLE)
        return min(entries, key=lambda own: own.design.policy)


def _near_the_least(entries: list[Entry], values: list[float], slack: float) -> list[Entry]:
    return [own for own, value in zip(entries, values, strict=True) if value <= slack * min(values)]


def _simplest(entries: list[Entry]) -> list[Entry]:
    kind = min((own.design.kind for own in entries), key=DESIGNS.index)
    return [own for own in entries if own.design.kind == kind]
