import numpy as np
import pytest
from scipy import linalg

from fadetree.channels.markov.oracle import Oracle
from fadetree.channels.radio.curves import expected_delivery


@pytest.mark.parametrize("step", [0, 7, 19, 20, 45, 51, 52, 119])
def test_the_oracle_is_gaussian_conditioning(slow_link, link_traces, step):
    sinr_db, horizons = link_traces(slow_link, 1, 120)[0].signal, [1, 4, 30]
    forecasts = Oracle(slow_link, 0.001, horizons, 20).forecast(sinr_db, np.full(120, 5.0))
    mean, past = slow_link.mean_db(5.0), sinr_db[step::-1][:20]
    covariance = slow_link.autocovariance(0.001 * np.arange(60))
    for horizon, forecast in zip(horizons, forecasts[step], strict=True):
        cross = covariance[horizon : horizon + len(past)]
        weights = linalg.solve_toeplitz(covariance[: len(past)], cross)
        gaussian = mean + weights @ (past - mean), np.sqrt(covariance[0] - weights @ cross)
        assert forecast == pytest.approx(expected_delivery(slow_link.curve, *gaussian), abs=5e-3)


def test_the_oracle_never_uses_the_future(slow_link, link_traces):
    oracle = Oracle(slow_link, 0.001, [1, 5, 200], 100)
    run = np.array([link_traces(slow_link, 1, 300)[0].signal, np.linspace(2, 5, 300)])
    for cut in (1, 50, 200):
        changed = run + 3 * (np.arange(300) >= cut)
        before, after = oracle.forecast(*run), oracle.forecast(*changed)
        assert np.array_equal(before[:cut], after[:cut])
        assert not np.array_equal(before[cut], after[cut])
