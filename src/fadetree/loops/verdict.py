"""What a comparison means for the engineer, in a few plain lines."""

import math
from collections.abc import Iterator

import numpy as np

from fadetree.loops.comparison import Comparison, Row
from fadetree.loops.contenders import NAMES
from fadetree.loops.risk_verdict import risk_lines
from fadetree.loops.timing import deadline_warnings
from fadetree.markov.scoring import loss_bursts, margin
from fadetree.support.words import counted, duration, listed, rounded

_NEGLIGIBLE = 1.03  # a simpler controller is preferred unless it costs more than this many times
_SURPRISING = 5.0  # a replay this many times the prediction shows that the model misses something
_STRETCHES = 20
_FEWEST_BURSTS = 30
_UNSEEN = 3  # the rule of three: an event unseen in n trials has a rate below 3/n, at 95%


def recommended(comparison: Comparison) -> Row:
    """The least risk, then a stable one, then the cheapest replay, and the simplest near that."""
    rows = comparison.rows
    if risks := [row.risk.value for row in rows if row.risk]:
        rows = [
            row for row, risk in zip(rows, risks, strict=True) if risk <= _NEGLIGIBLE * min(risks)
        ]
    rows = [row for row in rows if math.isfinite(row.replay_cost)] or rows
    rows = [row for row in rows if row.radius < 1] or rows
    least = min(row.replay_cost for row in rows)
    near = [row for row in rows if row.replay_cost <= _NEGLIGIBLE * least]
    return min(near, key=lambda row: (NAMES.index(row.contender.name), row.contender.policy))


def baseline(comparison: Comparison) -> Row:
    """What the engineer would run without us: the simplest controller, with the first policy."""
    return min(comparison.rows, key=lambda row: NAMES.index(row.contender.name))


def verdict(comparison: Comparison) -> list[str]:
    """Whether the present gain holds, what to run, and what the log cannot tell."""
    best = recommended(comparison)
    return [
        *_present_gain(comparison),
        *_no_stable_controller(comparison),
        *_advice(comparison, best),
        *(risk_lines(comparison, baseline(comparison), best) if comparison.mission else ()),
        *_doubts(comparison, best),
        *deadline_warnings(comparison.loop, comparison.log.training),
    ]


def _present_gain(comparison: Comparison) -> Iterator[str]:
    simplest = baseline(comparison).contender.name
    subject = {"given": "Your gain K", "lqr": "An LQR that ignores losses"}.get(simplest)
    if simplest == "lqr" and comparison.loop.K is None:
        subject = f"No K is given. {subject}"
    rows = [row for row in comparison.rows if row.contender.name == simplest]
    if subject:
        yield f"{subject} {listed(map(_holds, rows))}."
    if simplest == "given" and comparison.loop.given_is_unstable():
        yield "K is not stable even on a perfect link. Check its sign: the input is u = −Kx."


def _holds(row: Row) -> str:
    holds = "holds" if row.radius < 1 and math.isfinite(row.replay_cost) else "does not hold"
    return (
        f"{holds} with {row.contender.policy} on a loss (radius {_radius(row)}, {_replayed(row)})"
    )


def _no_stable_controller(comparison: Comparison) -> Iterator[str]:
    discounted = [row for row in comparison.rows if row.contender.discount < 1]
    if discounted:
        labels = listed(f"{row.label} ({row.contender.discount:.6g})" for row in discounted)
        yield (
            "By its own model, the chain admits no stable controller for these, so a discounted "
            f"design is replayed: {labels}. A finite log may still replay well."
        )
    for row in comparison.rows:
        if row.contender.mpc is not None and row.radius >= 1:
            yield f"The MPC with {row.contender.policy} is not mean-square stable by its own model."


def _advice(comparison: Comparison, best: Row) -> Iterator[str]:
    if not math.isfinite(best.replay_cost):
        yield "Every replay diverges. This loop needs a better link, or a slower plant."
        return
    start, perfect = baseline(comparison), rounded(comparison.loop.perfect_cost)
    advice = f"Keep your gain, with {best.contender.policy} on a loss"
    if best.contender.name != "given":
        advice = f"We would run {best.label}"
    if all(row.radius >= 1 for row in comparison.rows):
        advice = f"No row is mean-square stable on this link. The least bad is {best.label}"
    elif best.radius >= 1:
        advice += ", for its low risk, though the model finds it not mean-square stable"
    line = f"{advice}: it costs {rounded(best.replay_cost)} a step"
    if best is not start and math.isfinite(start.replay_cost):
        share = best.replay_cost / start.replay_cost
        line += f", which is {rounded(share)} times the cost of {start.label}"
    yield f"{line}. A perfect link would allow {perfect}."
    if best is not start and best.contender.mpc is None and (doubt := _noise(best, start)):
        yield doubt
    if best.replay_cost > _SURPRISING * best.predicted_cost:
        yield (
            f"The model predicts only {rounded(best.predicted_cost)} for it: the last 30% of the "
            "log is worse than the first 70%, so trust no radius far."
        )


def _noise(best: Row, start: Row) -> str | None:
    """Whether the saving would stand a t test over stretches of the replay."""
    if not math.isfinite(start.replay_cost) or start.replay_cost <= best.replay_cost:
        return None
    parts = np.array_split(start.step_costs - best.step_costs, _STRETCHES)
    savings = np.array([part.sum() for part in parts]) / start.replay_cost
    if savings.sum() <= 0 or savings.mean() > margin(savings, 0.95):
        return None
    share = min(savings.max() / savings.sum(), 1)
    return (
        f"The size of that gain is uncertain: {share:.0%} of it is from a twentieth of the replay."
    )


def _doubts(comparison: Comparison, best: Row) -> Iterator[str]:
    parts, period_s = comparison.log.parts, comparison.loop.plant.period_s
    bursts = np.concatenate([loss_bursts(~(packets.delivery <= 0.5)) for packets, _ in parts])
    replayed = [loss_bursts(~(packets.delivery[cut:] <= 0.5)) for packets, cut in parts]
    longest, longest_replayed = bursts.max(initial=0), np.concatenate(replayed).max(initial=0)
    duration_s = period_s * sum(len(packets.delivery) for packets, _ in parts)
    seen = f"Its longest outage is {counted(longest, 'packet')}" if longest else "It has no outage"
    if longest_replayed < longest:
        seen += f" ({longest_replayed} in the replayed part)"
    yield (
        f"The log covers {duration(duration_s)}. {seen}. It is too short to rule out a longer one "
        f"every {duration(duration_s / _UNSEEN)}."
    )
    if 0 < len(bursts) < _FEWEST_BURSTS:
        yield f"With only {counted(len(bursts), 'outage')}, it is too short to rank the rows well."
    if unknown := sum(np.isnan(packets.delivery[cut:]).sum() for packets, cut in parts):
        yield f"{counted(unknown, 'replayed packet')} of unknown fate arrive at the mean rate."
    if best.contender.mpc is None and np.isfinite(comparison.loop.input_limits).any():
        yield (
            "The radii and costs are those without the input limits. Only risks and mpc apply them."
        )


def _radius(row: Row) -> str:
    """Enough digits to show on which side of 1 it is."""
    digits = int(np.clip(1 - math.log10(abs(row.radius - 1) or 1), 3, 9)) if row.radius < 2 else 1
    return f"{row.radius:.{digits}f}" if row.radius < 100 else rounded(row.radius)


def _replayed(row: Row) -> str:
    finite = math.isfinite(row.replay_cost)
    return f"replay cost {rounded(row.replay_cost)}" if finite else "and its replay diverges"
