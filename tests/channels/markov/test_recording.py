import json
from pathlib import Path

import numpy as np
import pytest

import fadetree as ft
from fadetree.channels.markov.scoring import loss_bursts

FORMATS = Path(__file__).parents[2] / "formats"


def burst_rates(delivered):
    return [np.sum(loss_bursts(delivered) >= length) / len(delivered) for length in (3, 10, 30)]


def deep_fades(delivered):
    """The share of the time in which under a fifth of 300 packets arrive."""
    return np.mean(np.convolve(delivered, np.ones(300), "valid") < 60)


@pytest.mark.parametrize("by_curve", [True, False])
def test_simulated_bursts_and_fades_are_the_log_s(slow_link, link_traces, by_curve):
    (log,) = link_traces(slow_link, 1, 150_000, seed=3)
    model = ft.fit_memory(log, slow_link.curve if by_curve else None)
    synthetic = model.simulate(450_000, seed=1)
    assert burst_rates(synthetic.delivered) == pytest.approx(burst_rates(log.delivered), rel=0.2)
    assert deep_fades(synthetic.delivered) == pytest.approx(deep_fades(log.delivered), rel=0.15)
    if by_curve:
        chance = slow_link.curve(synthetic.signal)
        assert synthetic.delivered[chance < 0.5].mean() == pytest.approx(
            chance[chance < 0.5].mean(), abs=0.005
        )
    else:
        assert np.array_equal(np.isnan(synthetic.signal), synthetic.delivered == 0)


def test_short_simulations_differ_and_are_unbiased(slow_link, link_traces):
    (log,) = link_traces(slow_link, 1, 30_000)
    model = ft.fit_memory(log.signal, ft.ThresholdCurve(0.5))
    runs = [model.simulate(50, seed) for seed in range(1500)]
    assert all(np.array_equal(run.signal > 0.5, run.delivered == 1) for run in runs)
    assert len({run.signal.tobytes() for run in runs}) > 1400
    assert np.mean([run.delivered for run in runs]) == pytest.approx(
        np.mean(log.signal > 0.5), abs=0.02
    )


@pytest.mark.parametrize("version", [1, 2])
def test_a_stored_model_simulates_and_predicts_as_it_always_did(version):
    model = ft.load_model(FORMATS / f"model_v{version}" / "memory.json")
    signal, delivered, forecast = np.loadtxt(
        FORMATS / f"model_v{version}" / "simulated.csv", delimiter=","
    ).T
    trace = model.simulate(len(signal), seed=4)
    assert np.array_equal(trace.delivered, delivered)
    assert trace.signal == pytest.approx(signal, nan_ok=True)
    shifted = ft.Trace(signal - 9, np.zeros((len(signal), len(model.context_names))), delivered)
    assert model.predict(shifted, 5) == pytest.approx(forecast)


def test_a_damaged_recording_is_refused(tmp_path):
    content = json.loads((FORMATS / "model_v2" / "memory.json").read_text())
    content["recording"]["packed"] = content["recording"]["packed"][:-8]
    (tmp_path / "link.json").write_text(json.dumps(content))
    with pytest.raises(ft.InputError, match=r"link\.json is damaged: its recording"):
        ft.load_model(tmp_path / "link.json")
