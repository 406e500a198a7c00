import numpy as np
import pytest
from scipy.signal import lfilter

import fadetree as ft

CURVE = ft.ThresholdCurve(0)


def fading(seed, steps=4000):
    return lfilter([1.5], [1, -0.9], np.random.default_rng(seed).normal(size=steps))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("shift", [-12, 12])
@pytest.mark.parametrize("curve", [CURVE, None])
def test_after_a_shift_memory_keeps_up_with_the_best_simple_rival(seed, shift, curve):
    signal = fading(seed) + shift * (np.arange(4000) > 3000)
    table = ft.evaluate(ft.Trace(signal, delivered=signal > 0), curve).table
    skill = table.groupby("model")["skill"].mean()
    assert skill["memory"] > skill[["constant", "last_outcome", "moving_average"]].max() - 0.03


def test_a_link_that_never_lost_a_packet_is_followed_into_an_outage():
    model = ft.fit_memory(fading(0) + 40, CURVE)
    assert model.predict(np.repeat([40.0, -5, 40], 100), 5)[[99, 199, 299]] == pytest.approx(
        [1, 0, 1], abs=0.05
    )


def test_on_an_unchanged_link_the_forecast_is_nearly_always_the_tree_s():
    model, later = ft.fit_memory(fading(0, 100_000), CURVE), fading(1, 20_000)
    assert np.mean(model.predict(later, 5) == model.forecast([5])[model.states(later), 0]) > 0.97


def test_the_guard_is_causal_and_the_same_online():
    model, signal = ft.fit_memory(fading(0), CURVE), fading(1, 400) - 12 * (np.arange(400) > 100)
    signal[200:205] = np.nan
    tracker = model.tracker([1, 7])
    online = np.array([(tracker.update(reading), *tracker.forecasts)[1:] for reading in signal])
    assert online == pytest.approx(np.column_stack([model.predict(signal, h) for h in (1, 7)]))
    assert np.any(online[:, 1] != model.forecast([7])[model.states(signal), 0])
