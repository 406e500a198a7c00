"""The paper's claims, each with a rule that a scenario's results meet or fail."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fadetree.markov.model import ChannelModel
from fadetree.markov.scoring import skill_gain
from fadetree.markov.summaries import CONTEXT


@dataclass(frozen=True)
class Evidence:
    """The results of one scenario."""

    summary: pd.DataFrame
    """Indexed by controller."""
    scores: dict[str, Any]
    tree: ChannelModel
    limits: dict[str, float]
    confidence: float

    def failures(self, controller: str) -> tuple[str, float]:
        """As text, and as a rate."""
        failed, runs = self.summary.loc[controller, ["failed", "runs"]]
        return f"`{controller}` fails {failed:.0f} of {runs:.0f}", failed / runs

    def tree_gain(self, rival: str) -> tuple[Any, Any]:
        """The tree's skill less a rival's at each horizon, and its margin."""
        errors = dict(zip(self.scores["models"], self.scores["errors"], strict=True))
        return skill_gain(errors["tree"], errors[rival], self.scores["baseline"], self.confidence)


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
    holds = max(-low, high) <= e.limits["close_cost"]
    holds &= abs(tree_rate - physics_rate) <= e.limits["acceptable_failures"]
    return f"cost {mean:+.2%} ({low:+.2%} to {high:+.2%}); {tree}, {physics}", holds


def _deterministic_fails(e: Evidence) -> tuple[str, bool]:
    text, rate = e.failures("deterministic")
    return text, rate > e.limits["acceptable_failures"]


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
    first = np.argmin(e.scores["horizons"])
    gain, width = (values[first] for values in e.tree_gain("tree_counted"))
    return f"skill of `tree` less `tree_counted`: {gain:+.6f} ± {width:.6f}", gain > width


def _uses_plant(e: Evidence) -> tuple[str, bool]:
    features = e.tree.partition.feature
    count = np.count_nonzero(features >= CONTEXT)
    return f"{count} of {len(features)} splits", bool(count)


CLAIMS = [
    Claim(
        "The learned and the physics-based model control almost equally well (Section VI)",
        "the confidence interval of the paired cost difference, `tree` less `physics`, is within "
        "±{close_cost:.1%} of the mean cost of `physics`, and their failure rates differ by at "
        "most {acceptable_failures:.1%} of the runs",
        _close,
    ),
    Claim(
        "Deterministic MPC does not perform acceptably (Section VI)",
        "`deterministic` fails more than {acceptable_failures:.1%} of its runs",
        _deterministic_fails,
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
        "at the shortest horizon, the paired confidence interval of the skill gained is above 0",
        _two_stages_help,
    ),
    Claim(
        "The learned model captures how the link depends on the plant (Sections I and V)",
        "tree T splits on a plant output at least once",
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
    for claim in CLAIMS:
        lines += ["", f"## {claim.statement}", "", f"Holds if {claim.rule.format(**limits)}.", ""]
        lines += ["| scenario | measured | verdict |", "|---|---|---|"]
        for name, evidence in scenarios.items():
            try:
                measured, holds = claim.check(evidence)
                verdict = "holds" if holds else "**does not hold**"
            except KeyError as absent:
                measured, verdict = f"`{absent.args[0]}` was not run", "not tested"
            lines.append(f"| `{name}` | {measured} | {verdict} |")
    return "\n".join(lines) + "\n"
