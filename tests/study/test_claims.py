import re
from dataclasses import replace

import numpy as np
import pandas as pd

from fadetree import FrameCurve, Trace, fit_tree
from fadetree.study.claims import Evidence, claims_page

LIMITS = {
    "close_cost": 0.05,
    "close_skill": 0.02,
    "acceptable_failures": 0.02,
    "significant_loss": 0.1,
}


def evidence(agrees):
    """Made-up results that agree with every claim, or with none."""
    rng = np.random.default_rng(0)
    gap = 1 if agrees else 9
    summary = pd.DataFrame(
        {"failed": [90, 0, 1] if agrees else [0, 9, 9], "loss_rate": 0.5 if agrees else 0.01},
        index=["deterministic", "physics", "tree"],
    ).assign(runs=100, paired_runs=90, cost_mean=100.0, cost_diff=gap)
    summary = summary.assign(cost_diff_low=gap - 1, cost_diff_high=gap + 1)
    errors = np.array([0.4 if agrees else 0.6, 0.5, 0.5])[:, None, None] + rng.normal(
        0, 0.01, (3, 20, 2)
    )
    scores = {"models": ["tree", "physics", "tree_counted"], "horizons": [1, 5]}
    scores |= {"errors": errors, "baseline": np.ones((20, 2))}
    level = np.repeat(rng.normal(0, 5, 50), 40)
    trace = Trace(level + rng.normal(size=2000), (level * agrees)[:, None])
    return Evidence(summary, scores, fit_tree(trace, FrameCurve()), LIMITS, 0.95)


def verdicts(evidence):
    return re.findall(r"^\| `a` \|.*\| (.+) \|$", claims_page({"a": evidence}, LIMITS), re.M)


def test_every_claim_can_hold_and_can_fail():
    assert verdicts(evidence(True)) == ["holds"] * 7
    assert verdicts(evidence(False)) == ["**does not hold**"] * 7


def test_a_claim_about_a_controller_that_was_not_run_is_not_tested():
    whole = evidence(True)
    partial = replace(whole, summary=whole.summary.drop("deterministic"))
    assert verdicts(partial)[:3] == ["holds", "not tested", "holds"]
