import re
from dataclasses import replace

import numpy as np
import pandas as pd

from fadetree.study.claims import Evidence, claims_page
from fadetree.study.summary import rate_interval

LIMITS = {
    "close_cost": 0.05,
    "close_skill": 0.02,
    "useful_skill": 0.005,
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
    intervals = [rate_interval(failed, 100, 0.95) for failed in summary["failed"]]
    summary[["failure_rate_low", "failure_rate_high"]] = intervals
    errors = np.array([0.4 if agrees else 0.6, 0.5, 0.5])[:, None, None] + rng.normal(
        0, 0.01, (3, 20, 2)
    )
    scores = {"models": ["tree", "physics", "tree_counted"], "horizons": [1, 5]}
    scores |= {"errors": errors, "baseline": np.ones((20, 2))}
    splits = {"paths": "task", "leaves": [1, 9, 20], "plant_splits": [0, 0, 3]}
    tables = {
        "on_loss": summary.reset_index(names="controller").assign(on_loss="hold"),
        "splits": pd.DataFrame(splits | {"explained_by_plant": [0, 0, 0.02 if agrees else 0.001]}),
    }
    return Evidence(summary, scores, LIMITS, 0.95, [False] * 8, tables)


def verdicts(evidence):
    return re.findall(r"^\| `a` \|.*\| (.+) \|$", claims_page({"a": evidence}, LIMITS), re.M)


def test_every_claim_can_hold_and_can_fail():
    assert verdicts(evidence(True)) == ["holds"] * 8
    assert verdicts(evidence(False)) == ["**does not hold**"] * 8


def test_a_claim_about_a_controller_that_was_not_run_is_not_tested():
    whole = evidence(True)
    partial = replace(whole, summary=whole.summary.drop("deterministic"))
    assert verdicts(partial)[:4] == ["holds", "not tested", "holds", "holds"]


def test_a_claim_needs_an_effect_that_matters():
    whole = evidence(True)
    errors = whole.scores["errors"].copy()
    errors[0] = errors[2] - 1e-5  # a gain on every run, and of no use
    summary = whole.summary.copy()
    summary.loc[["physics", "tree"]] = summary.loc["deterministic"].to_numpy()
    found = verdicts(replace(whole, summary=summary, scores=whole.scores | {"errors": errors}))
    assert found[1] == found[6] == "**does not hold**"


def test_another_training_set_or_placement_can_upset_the_first_claim():
    whole = evidence(True)
    far = pd.DataFrame(
        {"position_m": [2], "cost_share": 0.07, "cost_share_low": 0.06, "cost_share_high": 0.08}
    )
    for name in ("training_sets", "placement"):
        assert verdicts(replace(whole, tables=whole.tables | {name: far}))[0] == "**does not hold**"
