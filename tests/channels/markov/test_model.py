"""What holds for every way of learning a model."""

from functools import partial

import numpy as np
import pandas as pd
import pytest

import fadetree as ft

FITS = {
    "bernoulli": ft.fit_bernoulli,
    "gilbert": ft.fit_gilbert,
    "tree": ft.fit_tree,
    "counted": partial(ft.fit_tree, transitions="counted"),
    "memory": ft.fit_memory,
}
CURVES = {"frames": ft.FrameCurve(), "threshold": ft.ThresholdCurve(0), "outcomes": None}
every_fit = pytest.mark.parametrize("fit", FITS.values(), ids=FITS)
every_curve = pytest.mark.parametrize("curve", CURVES.values(), ids=CURVES)


def wandering(seed, steps=1500):
    rng = np.random.default_rng(seed)
    signal = np.convolve(rng.normal(0.1, 1, steps), np.ones(12), "same")
    delivered = signal + rng.normal(size=steps) > 0
    signal[rng.random(steps) < 0.03] = np.nan
    return ft.Trace(signal, rng.normal(size=(steps, 2)), delivered)


def assert_valid(model):
    assert model.transition.sum(axis=1) == pytest.approx(1)
    assert model.occupancy.sum() == pytest.approx(1)
    for chances in (model.transition, model.delivery, *model.table.values()):
        assert np.all((chances >= 0) & (chances <= 1))
    assert np.isfinite(model.forecast([1, 6, 1000])).all()


@every_fit
@every_curve
def test_no_forecast_uses_the_future(fit, curve):
    model, trace, other = fit(wandering(0), curve), wandering(1), wandering(2)
    for cut in (1, 30, 700):
        parts = [
            np.concatenate([getattr(trace, name)[:cut], getattr(other, name)[cut:]])
            for name in ("signal", "context", "delivered")
        ]
        before, after = model.predict(trace, 5), model.predict(ft.Trace(*parts), 5)
        assert np.array_equal(before[:cut], after[:cut])
        assert len(model.delivery) == 1 or not np.array_equal(before, after)


@every_fit
@every_curve
def test_online_states_are_those_of_the_batch(fit, curve):
    model, trace = fit(wandering(0), curve), wandering(1, 300)
    online = map(model.tracker().update, trace.signal, trace.context, trace.delivered)
    assert list(online) == model.states(trace).tolist()


@every_fit
@every_curve
def test_the_order_of_sequences_changes_nothing(fit, curve, tmp_path):
    traces = [wandering(seed, 400 + 100 * seed) for seed in range(4)]
    ft.save_model(fit(traces, curve), tmp_path / "a")
    ft.save_model(fit(traces[::-1], curve), tmp_path / "b")
    assert (tmp_path / "a").read_text() == (tmp_path / "b").read_text()


@every_fit
@every_curve
def test_odd_logs_give_a_valid_chain_that_can_be_saved(fit, curve, tmp_path):
    rng = np.random.default_rng(0)
    signals = [np.full(500, 3.0), np.full(50, -9.0), [1, 2], [5] * 99 + [-5], np.arange(300.0)]
    signals += [[-1, 1] * 100, 1e12 + rng.normal(size=200), 1e-20 * rng.normal(size=200)]
    signals += [rng.integers(-1, 2, size) for size in (3, 7, 25, 60, 400)]
    for signal in map(np.array, signals):
        trace = ft.Trace(signal, np.full(len(signal), np.nan), signal > 0)
        ft.save_model(fit(trace, curve), tmp_path / "odd.json")
        assert_valid(ft.load_model(tmp_path / "odd.json"))


@every_fit
def test_the_reading_of_a_lost_packet_is_never_used(fit):
    trace = wandering(0)
    junk = ft.Trace(np.where(trace.delivered, trace.signal, 255), trace.context, trace.delivered)
    assert np.array_equal(fit(trace).predict(trace), fit(junk).predict(junk))


@every_curve
def test_simulation_has_the_chains_rate_and_persistence(curve):
    model = ft.fit_gilbert(wandering(0, 5000), curve)
    trace = model.simulate(100_000, seed=1)
    both = (model.occupancy * model.delivery) @ model.transition @ model.delivery
    assert trace.delivered.mean() == pytest.approx(model.occupancy @ model.delivery, abs=0.02)
    assert np.mean(trace.delivered[1:] * trace.delivered[:-1]) == pytest.approx(both, abs=0.02)
    assert ft.fit_gilbert(trace, curve).transition == pytest.approx(model.transition, abs=0.01)
    assert np.array_equal(model.simulate(100_000, seed=1).delivered, trace.delivered)
    assert not np.array_equal(model.simulate(100_000, seed=2).delivered, trace.delivered)


def test_gilbert_counts_by_hand():
    model = ft.fit_gilbert(ft.Trace(np.zeros(7), delivered=[1, 1, 1, 0, 0, 1, 1]))
    assert model.transition == pytest.approx(np.array([[1 / 2, 1 / 2], [1 / 4, 3 / 4]]))
    assert model.delivery.tolist() == [0, 1]


def test_rules_select_the_rows_of_their_state():
    frame = pd.DataFrame(np.random.default_rng(0).integers(-9, 9, (2000, 2)), columns=["x", "snr"])
    frame["snr"] += frame["x"].shift(fill_value=0) + frame["snr"].shift(fill_value=0)
    trace = ft.Trace(frame["snr"], frame[["x"]])
    model = ft.fit_tree(trace, ft.FrameCurve())
    for state, rule in enumerate(model.rules("snr")):
        assert np.array_equal(frame.eval(rule), model.states(trace) == state)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: ft.fit_memory([1.0, 2.0, 3.0]), "give a curve"),
        (lambda: ft.fit_memory([], ft.FrameCurve()), "no two packets"),
        (lambda: ft.fit_tree([1, np.nan, 2], ft.FrameCurve()), "no two packets"),
        (lambda: ft.fit_tree([1, 2], ft.FrameCurve(), leaves=5000), "1024 states"),
        (lambda: ft.Trace([1, np.inf]), "infinite"),
        (lambda: ft.Trace(["a", "b"]), "must hold numbers"),
        (lambda: ft.Trace(np.zeros((5, 2))), "one column"),
        (lambda: ft.Trace([1, 2], [1, 2, 3]), "2 rows"),
        (lambda: ft.Trace([1, 2], delivered=[0, 2]), "1 or True"),
        (lambda: ft.lossless_chain().forecast([0]), "whole number"),
        (lambda: ft.fit_tree(wandering(0), ft.FrameCurve()).states([1, 2]), "context columns"),
    ],
)
def test_bad_arguments_are_explained(call, cause):
    with pytest.raises(ft.InputError, match=cause):
        call()
