import numpy as np
import pytest
from scipy import stats

from fadetree.channels.markov.scoring import loss_bursts, margin, skill_gain, squared_errors


def test_a_forecast_is_scored_against_the_packet_it_is_for():
    delivery = np.array([1.0, 0, 0, 1, 1])
    forecasts = np.c_[np.roll(delivery, -1), np.full(5, 0.5)]
    assert squared_errors(forecasts, delivery, [1, 2]).tolist() == [0, 0.75]


def test_the_margin_is_scipys():
    samples = np.random.default_rng(0).normal(size=12)
    low, high = stats.ttest_1samp(samples, 0).confidence_interval(0.9)
    assert margin(samples, 0.9) == pytest.approx((high - low) / 2)


def test_the_interval_of_skill_covers_the_truth_as_often_as_it_says():
    rng = np.random.default_rng(0)
    baseline = rng.gamma(4, 1, (100, 3000))
    errors = baseline * rng.uniform(0.2, 1, baseline.shape)
    skill, width = skill_gain(errors, baseline, baseline, 0.95)
    assert np.mean(np.abs(skill - 0.4) < width) == pytest.approx(0.95, abs=0.015)


def test_bursts_include_those_at_the_ends():
    assert loss_bursts(np.array([0, 0, 1, 0, 1, 1, 0, 0, 0])).tolist() == [2, 1, 3]
