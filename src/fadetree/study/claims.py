"""The paper's claims, each with a rule that a scenario's results meet or fail.

A rule asks for an effect that matters, and not merely for one that is significant.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fadetree.channels.markov.scoring import skill_gain


@dataclass(frozen=True)
class Evidence:
    """The results of one scenario."""

    summary: pd.DataFrame
    """Indexed by controller, and paired with `physics`."""
    scores: dict[str, Any]
    limits: dict[str, float]
    confidence: float
    splits_on_plant: list[bool]
    """For each split of the model `tree`."""
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    """Those of on_loss, placement, training_sets and splits that were made."""
    left_out: dict[str, str] = field(default_factory=dict)
    """Why each model or controller that was asked for could not be made."""
    has_context: bool = True
    """Whether the models were given the plant's outputs."""
    baseline: str = "physics"
    """That with which the table on_loss is paired."""

    def failures(self, controller: str) -> tuple[str, float]:
        """As text, and as a rate."""
        failed, runs = self.summary.loc[controller, ["failed", "runs"]]
        return f"`{controller}` fails {failed:.0f} of {runs:.0f}", failed / runs

    def tree_gain(self, rival: str) -> tuple[Any, Any]:
        """The tree's skill less a rival's at each horizon, and its margin."""
        errors = dict(zip(self.scores["models"], self.scores["errors"], strict=True))
        return skill_gain(errors["tree"], errors[rival], self.scores["baseline"], self.confidence)

    def is_worse_than_stochastic(self, row: pd.Series) -> bool:
        """Whether a row of a summary fails clearly more often than both `physics` and `tree`."""
        rivals = pd.DataFrame([self.summary.loc[name] for name in ("physics", "tree")])
        excess = row["failed"] / row["runs"] - (rivals["failed"] / rivals["runs"]).max()
        apart = row["failure_rate_low"] > rivals["failure_rate_high"].max()
        return bool(apart and excess > self.limits["acceptable_failures"])


class _Untestable(Exception):
    """Its text says why the scenario cannot decide a claim."""


class Claim(NamedTuple):
    """`rule` is a template over the config's `claims`."""

    statement: str
    rule: str
    check: Callable[[Evidence], tuple[str, bool]]


def _close(e: Evidence) -> tuple[str, bool]:
    (tree, tree_rate), (physics, physics_rate) = e.failures("tree"), e.failures("physics")
    if e.summary.loc["tree", "paired_runs"] < 2:
        return f"too few runs stay up to compare; {tree}, {physics}", False
    interval = e.summary.loc["tree", ["cost_diff", "cost_diff_low", "cost_diff_high"]]
    mean, low, high = interval / e.summary.loc["physics", "cost_mean"]
    measured = [f"cost {mean:+.2%} ({low:+.2%} to {high:+.2%}) for this training set"]
    widest = max(-low, high)
    if (sets := e.tables.get("training_sets")) is not None:
        least, most = sets["cost_share_low"].min(), sets["cost_share_high"].max()
        measured.append(f"{min(least, low):+.2%} to {max(most, high):+.2%} with {len(sets)} others")
        widest = max(widest, -least, most)
    if (places := e.tables.get("placement")) is not None:
        moved = (f"{row.cost_share:+.1%} at {row.position_m:g} m" for row in places.itertuples())
        measured.append(f"with `physics` moved, {', '.join(moved)}")
        widest = max(widest, places["cost_share"].abs().max())
    holds = widest <= e.limits["close_cost"]
    holds &= abs(tree_rate - physics_rate) <= e.limits["acceptable_failures"]
    return "; ".join([*measured, f"{tree}, {physics}"]), holds


def _deterministic_fails(e: Evidence) -> tuple[str, bool]:
    measured = ", ".join(e.failures(name)[0] for name in ("deterministic", "physics", "tree"))
    return measured, e.is_worse_than_stochastic(e.summary.loc["deterministic"])


def _holding_is_no_remedy(e: Evidence) -> tuple[str, bool]:
    table = e.tables["on_loss"]
    held = table[table["on_loss"] == "hold"].set_index("controller")
    if held.empty:
        raise KeyError("hold")
    row = held.loc["deterministic"]
    measured = f"it fails {row['failed']} of {row['runs']}"
    if row["paired_runs"] > 1:
        share = row["cost_diff"] / e.summary.loc[e.baseline, "cost_mean"]
        measured += f", at a cost of {share:+.1%} against `{e.baseline}`"
    return measured, e.is_worse_than_stochastic(row)


def _stochastic_works(e: Evidence) -> tuple[str, bool]:
    (physics, physics_rate), (tree, tree_rate) = e.failures("physics"), e.failures("tree")
    return f"{physics}, {tree}", max(physics_rate, tree_rate) <= e.limits["acceptable_failures"]


def _lossy(e: Evidence) -> tuple[str, bool]:
    rate = e.summary.loc["physics", "loss_rate"]
    return f"{rate:.1%} lost", rate >= e.limits["significant_loss"]


def _as_accurate(e: Evidence) -> tuple[str, bool]:
    gain, _ = e.tree_gain("physics")
    holds = gain.min() >= -e.limits["close_skill"]
    return f"skill of `tree` less `physics`: {gain.min():+.3f} to {gain.max():+.3f}", holds


def _two_stages_help(e: Evidence) -> tuple[str, bool]:
    gains, widths = e.tree_gain("tree_counted")
    best = np.argmax(gains - widths)
    measured = (
        f"skill of `tree` less `tree_counted`: at best {gains[best]:+.6f} ± {widths[best]:.6f}"
    )
    return measured, gains[best] - widths[best] >= e.limits["useful_skill"]


def _uses_plant(e: Evidence) -> tuple[str, bool]:
    if not e.has_context:
        raise _Untestable("a log does not follow the plant")
    if "splits" not in e.tables and not any(e.splits_on_plant):
        return f"0 of {len(e.splits_on_plant)} splits; no larger tree was grown", False
    parts, holds = [], False
    for paths, rows in e.tables["splits"].groupby("paths", sort=False):
        used, largest = rows[rows["leaves"] <= len(e.splits_on_plant) + 1].iloc[-1], rows.iloc[-1]
        first = rows["leaves"][rows["plant_splits"] > 0].min()
        parts.append(
            f"{paths} paths: {used.plant_splits} of {used.leaves - 1} splits, explaining "
            f"{used.explained_by_plant:.2%}; "
            + (f"the first is split {first - 1:.0f}; " if first == first else "")
            + (
                f"{largest.plant_splits} of {largest.leaves - 1} explain "
                f"{largest.explained_by_plant:.2%}"
            )
        )
        holds |= largest.explained_by_plant >= e.limits["useful_skill"]
    return ". With ".join(parts), holds


CLAIMS = [
    Claim(
        "The learned and the physics-based model control almost equally well (Section VI)",
        "the confidence interval of the paired cost difference, `tree` less `physics`, is within "
        "±{close_cost:.1%} of the mean cost of `physics` for every training set that was "
        "tried, and "
        "so is the mean difference for every other placement of `physics`, and their failure rates "
        "differ by at most {acceptable_failures:.1%} of the runs",
        _close,
    ),
    Claim(
        "Deterministic MPC does not perform acceptably, where stochastic MPC is better "
        "(Section VI)",
        "`deterministic` fails over {acceptable_failures:.1%} of the runs more than `physics` and "
        "than `tree`, and its interval is apart from theirs",
        _deterministic_fails,
    ),
    Claim(
        "That is still so if the actuator holds its last input (our question)",
        "the same is true of `deterministic` with `hold`, against the two as the study runs them",
        _holding_is_no_remedy,
    ),
    Claim(
        "Stochastic MPC does perform acceptably (Section VI)",
        "`physics` and `tree` each fail at most {acceptable_failures:.1%} of their runs",
        _stochastic_works,
    ),
    Claim(
        "The link loses a significant share of its packets (Section VI)",
        "at least {significant_loss:.1%} are lost under `physics`",
        _lossy,
    ),
    Claim(
        "The learned model predicts as well as the physics-based one (abstract)",
        "at no horizon is the skill of `tree` more than {close_skill:g} below that of `physics`",
        _as_accurate,
    ),
    Claim(
        "The two-stage transition matrix improves on the counted one (Section V)",
        "at some horizon, the paired confidence interval of the skill gained is above "
        "{useful_skill:g}",
        _two_stages_help,
    ),
    Claim(
        "The learned model captures how the link depends on the plant (Sections I and V)",
        "T's splits on the plant's outputs explain at least {useful_skill:.1%} of the "
        "variance of the "
        "next SINR, at some size that was grown, on the task's path or on varied ones",
        _uses_plant,
    ),
]


def claims_page(scenarios: dict[str, Evidence], limits: dict[str, float]) -> str:
    """The verdicts, in Markdown."""
    lines = [
        "# The paper's claims",
        "",
        "Generated by the rule `check_claims`. The paper states no thresholds, so the rules are "
        "ours, and their numbers are under `claims` in the config.",
    ]
    if left_out := [
        f"| `{name}` | `{part}` | {reason} |"
        for name, evidence in scenarios.items()
        for part, reason in evidence.left_out.items()
    ]:
        lines += ["", "| scenario | left out | why |", "|---|---|---|", *left_out]
    for claim in CLAIMS:
        lines += ["", f"## {claim.statement}", "", f"Holds if {claim.rule.format(**limits)}.", ""]
        lines += ["| scenario | measured | verdict |", "|---|---|---|"]
        for name, evidence in scenarios.items():
            try:
                measured, holds = claim.check(evidence)
                verdict = "holds" if holds else "**does not hold**"
            except _Untestable as reason:
                measured, verdict = str(reason), "not tested"
            except KeyError as absent:
                fate = "left out" if absent.args[0] in evidence.left_out else "not run"
                measured, verdict = f"`{absent.args[0]}` was {fate}", "not tested"
            lines.append(f"| `{name}` | {measured} | {verdict} |")
    return "\n".join(lines) + "\n"
