import runpy
from pathlib import Path

import numpy as np
import pytest

from fadetree import InputError, ThresholdCurve, Trace, evaluate

CURVE = ThresholdCurve(0)


def flipping(rows, flip, seed=0):
    """A signal whose sign changes with probability `flip` at each packet."""
    rng = np.random.default_rng(seed)
    return (-1.0) ** np.cumsum(rng.random(rows) < flip) * rng.uniform(1, 2, rows)


def test_the_simple_rivals_score_as_worked_out_by_hand():
    signal = flipping(1000, 0.1)
    delivered = (signal > 0).astype(float)
    brier = evaluate(signal, CURVE, horizons=[3]).table.set_index("model")["brier"]
    constant = np.mean((delivered[:700].mean() - delivered[703:]) ** 2)
    assert brier["constant"] == pytest.approx(constant, abs=1e-6)
    assert brier["last_outcome"] == pytest.approx(
        np.mean(delivered[700:-3] != delivered[703:]), abs=1e-6
    )


def test_on_a_two_state_link_the_counted_chains_reach_the_known_limit():
    table, warnings = evaluate(flipping(60_000, 0.05), CURVE, horizons=[1, 5])
    for row in table[table["model"].isin(["memory", "gilbert"])].itertuples():
        assert row.skill == pytest.approx(0.9 ** (2 * row.horizon), abs=0.03)
    assert not warnings


def test_it_says_when_a_simple_rival_wins():
    rng = np.random.default_rng(0)
    signal = np.concatenate([rng.choice([-1.0, 1.0], 700), np.repeat([1.0, -1.0] * 6, 25)])
    (warning,) = evaluate(signal, CURVE, horizons=[1]).warnings
    assert "a simple rival wins: last_outcome" in warning


def test_it_says_when_the_log_cannot_tell():
    assert "too short" in evaluate(flipping(60, 0.3), CURVE).warnings[0]
    assert "too constant" in evaluate(np.ones(2000), CURVE).warnings[0]
    with pytest.raises(InputError, match="too short to score"):
        evaluate(np.ones(3), CURVE)


def test_the_order_of_the_sequences_does_not_matter():
    traces = [Trace(flipping(500, 0.1, seed)) for seed in range(3)]
    assert evaluate(traces, CURVE).table.equals(evaluate(traces[::-1], CURVE).table)


def test_the_peers_filter_is_hmmlearn_s_belief_at_the_end_of_each_prefix():
    from hmmlearn.hmm import GaussianHMM

    peers = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "peers.py"))
    signal = (flipping(300, 0.1) + np.random.default_rng(1).normal(size=300))[:, None]
    hmm = GaussianHMM(3, random_state=0).fit(signal)
    beliefs = peers["filtered"](hmm.startprob_, hmm.transmat_, hmm._compute_log_likelihood(signal))
    for end in (1, 17, 300):
        assert beliefs[end - 1] == pytest.approx(hmm.predict_proba(signal[:end])[-1], abs=1e-9)
