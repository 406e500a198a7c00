import numpy as np
import pandas as pd
import pytest

from fadetree import ThresholdCurve, Trace, fit_memory, fit_tree
from fadetree.channels.markov.oracle import Oracle
from fadetree.channels.markov.summaries import Summaries
from fadetree.channels.markov.trace import observe


def test_memory_is_near_the_oracle_where_the_tree_has_forgotten(slow_link, link_traces):
    horizons, curve = [1, 5, 50], slow_link.curve
    training, held_out = link_traces(slow_link, 60, 4000), link_traces(slow_link, 40, 4000, seed=1)
    memory, tree = fit_memory(training, curve), fit_tree(training, curve)
    oracle = Oracle(slow_link, 0.001, horizons, 300)

    def error(forecaster):
        pairs = [(forecaster(trace.signal), curve(trace.signal)) for trace in held_out]
        return np.array(
            [
                sum(np.sum((f[:-h, i] - d[h:]) ** 2) for f, d in pairs)
                for i, h in enumerate(horizons)
            ]
        )

    mean = np.mean([curve(trace.signal) for trace in training])
    baseline = error(lambda signal: np.full((len(signal), 3), mean))
    limit = baseline - error(lambda signal: oracle.forecast(signal, np.full(len(signal), 5.0)))
    shares = [
        (baseline - error(lambda signal, m=m: m.forecast(horizons)[m.states(signal)])) / limit
        for m in (memory, tree)
    ]
    assert np.all((shares[0] > 0.9) & (shares[0] < 1.02))
    assert shares[1][-1] < 0.2


def test_memory_finds_the_forecasts_of_a_two_state_chain():
    rng, stay = np.random.default_rng(0), 0.9
    delivered = np.cumsum(rng.random(60_000) > stay) % 2
    trace = Trace(rng.normal(size=len(delivered)), delivered=delivered)
    model = fit_memory(trace)
    for horizon in (1, 3, 10):
        exact = 0.5 + (delivered - 0.5) * (2 * stay - 1) ** horizon
        assert np.abs(model.predict(trace, horizon) - exact).mean() < 0.015


def test_noise_gets_a_small_tree_unless_a_size_is_given():
    noise = np.random.default_rng(0).normal(size=30_000)
    chosen = fit_memory(noise, ThresholdCurve(0))
    assert len(chosen.delivery) < 10
    assert chosen.predict(noise) == pytest.approx(0.5, abs=0.04)
    assert len(fit_memory(noise, ThresholdCurve(0), leaves=12).delivery) == 12


def test_memory_uses_context_that_foretells_a_loss():
    door = np.random.default_rng(0).integers(2, size=8000)
    trace = Trace(np.roll(5 - 10 * door, 1), pd.DataFrame({"door": door}))
    model = fit_memory(trace, ThresholdCurve(0))
    assert np.abs(model.predict(trace) - (1 - door)).mean() < 0.03
    assert all("door" in rule for rule in model.rules())


def test_summaries_are_pandas_averages_over_the_readings_so_far():
    signal = pd.Series(np.random.default_rng(0).normal(size=500))
    signal[[3, 300, 301]] = np.nan
    table = Summaries.of([0, 0], 1, [10]).table(observe(Trace(signal), ThresholdCurve(0)))
    readings = signal.dropna()
    early = readings.expanding().mean()[:10]
    later = pd.concat([early[-1:], readings[10:]]).ewm(alpha=0.1, adjust=False).mean()[1:]
    wanted = pd.concat([readings, readings.diff().fillna(0), pd.concat([early, later])], axis=1)
    assert table[:, [0, 2, 3]] == pytest.approx(wanted.reindex(signal.index).ffill().to_numpy())
