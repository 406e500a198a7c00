"""The verdict's lines on risk."""

from collections.abc import Iterator

import numpy as np

from fadetree.jump.risk import CONFIDENCE, Risk
from fadetree.loops.comparison import Comparison, Row
from fadetree.loops.risks import Outage, longest_survived
from fadetree.markov.scoring import loss_bursts
from fadetree.support.words import counted, duration, percent, rounded

_RANKED = 3


def risk_lines(comparison: Comparison, start: Row, best: Row) -> Iterator[str]:
    """For the controller that we would run, and for the one that would run without us."""
    assert comparison.mission and best.risk
    period_s, log = comparison.loop.plant.period_s, [packets for packets, _ in comparison.log.parts]
    rows = [best] if start is best else [best, start]
    mission = f"{counted(comparison.mission, 'step')} ({duration(comparison.mission * period_s)})"
    yield (
        f"The risk of leaving the limits within {mission} is "
        + ", and ".join(f"{_in_words(row.risk)} for {row.label}" for row in rows if row.risk)
        + f". The intervals are {CONFIDENCE:.0%}."
    )
    yield _more_log(
        best.risk, period_s * sum(np.sum(~np.isnan(packets.delivery)) for packets in log)
    )
    ranked = sorted(comparison.rows, key=lambda row: (row.risk and row.risk.value, row.replay_cost))
    if len(ranked) > _RANKED:
        yield f"By risk and then cost, the best are {', '.join(r.label for r in ranked[:_RANKED])}."

    longest = max(loss_bursts(~(packets.delivery <= 0.5)).max(initial=0) for packets in log)
    survived = (
        f"{_survives(longest_survived(comparison.loop, row.contender, log))} under {row.label}"
        for row in rows
    )
    yield (
        f"The loop survives {', and '.join(survived)}. The longest outage in the log is "
        f"{longest:,}."
    )


def _in_words(risk: Risk) -> str:
    if risk.value == 0:
        return f"below {percent(risk.high)} (no breach was seen)"
    return f"{percent(risk.value)} ({percent(risk.low)} to {percent(risk.high)})"


def _survives(outage: Outage) -> str:
    if outage.packets < 0:
        return "not even a perfect link"
    return f"an outage of {'over ' * outage.is_all_tried}{counted(outage.packets, 'packet')}"


def _more_log(risk: Risk, logged_s: float) -> str:
    """An interval narrows with the root of the log's length, and a bound with the length itself."""
    if risk.value == 0:
        # With no breach in n missions' worth of log, the bound is about 1 − exp(−2.5 / n).
        target = 10.0 ** np.floor(np.log10(risk.high / 3))
        times = np.log1p(-min(risk.high, 0.999)) / np.log1p(-target)
        aim = f"To show a risk below {percent(target)}"
    else:
        times = (
            (risk.high - risk.low) / max(min(risk.value, 1 - risk.value), 0.1 * risk.value)
        ) ** 2
        aim = "To settle that risk to within a half either way"
    if times <= 1:
        return "The log is long enough to settle that risk to within a half either way."
    return (
        f"{aim} would take about {rounded(float(f'{times:.2g}'))} times as much log: "
        f"{duration(times * logged_s)}."
    )
