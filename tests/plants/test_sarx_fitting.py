import numpy as np
import pytest
from scipy.signal import lfilter

from fadetree import InputError, fit_sarx
from fadetree.plants.pendulum import at_rest
from fadetree.plants.sarx import Sarx
from fadetree.plants.sarx_fitting import windows


def error(model, outputs, inputs):
    shape = model.horizon, model.output_lags, model.input_lags
    states, coming, truth = windows(outputs, inputs, *shape, stride=3)
    return np.sqrt(np.mean((model.predict(states, coming) - truth) ** 2, axis=0))


def test_the_model_has_the_unstable_pole(sarx):
    a, _ = sarx.one_step(at_rest(5))
    assert (np.abs(np.linalg.eigvals(a)).max() - 1) / 0.001 == pytest.approx(6.72, rel=0.03)


def test_trees_on_the_residual_beat_one_linear_model_and_trees_on_the_output(plant_runs):
    fitted, held_out = [part[:12] for part in plant_runs], [part[12:] for part in plant_runs]
    residual, output, linear = (
        error(fit_sarx(*fitted, **options), *held_out)[-1, [1, 3]]
        for options in ({}, {"split_on": "output"}, {"leaves": 1})
    )
    assert np.all(residual < 0.8 * linear)
    assert np.all(residual < output)


def test_lags_recover_a_plant_that_needs_them():
    inputs = np.random.default_rng(0).normal(size=(2, 2000))
    outputs = lfilter([0, 1, 0.5, -0.25], [1, -1.2, 0.5], inputs)[..., None]
    options = {"horizon": 3, "leaves": 1, "stride": 1}
    model = fit_sarx(outputs, inputs, output_lags=1, input_lags=2, **options)
    a, b = model.one_step([0.0])
    companion = [[1.2, -0.5, 0.5, -0.25], [1, 0, 0, 0], [0, 0, 0, 0], [0, 0, 1, 0]]
    assert a == pytest.approx(np.array(companion), abs=1e-3)
    assert b == pytest.approx([1, 0, 1, 0], abs=1e-3)
    assert error(model, outputs, inputs).max() < 1e-3
    assert error(fit_sarx(outputs, inputs, **options), outputs, inputs).min() > 0.1


def test_no_prediction_uses_a_later_input(sarx):
    _, _, on_input = sarx.affine(at_rest(3, 0.1))
    assert not np.triu(on_input.reshape(10, 4, 10).transpose(1, 0, 2), 1).any()
    assert on_input[1, 0] == pytest.approx(0.001 / 0.5, rel=0.05)


def test_a_model_survives_its_arrays(sarx, plant_runs):
    copy = Sarx.from_arrays(sarx.to_arrays())
    assert np.array_equal(error(copy, *plant_runs), error(sarx, *plant_runs))


@pytest.mark.parametrize(
    ("outputs", "inputs", "cause"),
    [
        (np.zeros((1, 50, 2)), np.zeros((1, 50)), "too few"),
        (np.zeros((1, 50, 2)), np.zeros((1, 49)), "Run 0"),
        (np.full((1, 50, 2), np.nan), np.zeros((1, 50)), "finite"),
    ],
)
def test_unusable_runs_are_refused(outputs, inputs, cause):
    with pytest.raises(InputError, match=cause):
        fit_sarx(outputs, inputs)


@pytest.mark.parametrize(
    ("steps", "stride"), [(5000, 10), (1201, 10), (1200, 9), (500, 4), (130, 1)]
)
def test_the_default_stride_is_ten_or_the_largest_that_the_data_allow(steps, stride):
    y, u = np.random.default_rng(0).normal(size=(2, 1, steps, 1))
    chosen = fit_sarx(iter(y), iter(u), leaves=2)
    assert np.array_equal(chosen.coefficients, fit_sarx(y, u, leaves=2, stride=stride).coefficients)
    if stride < 10:
        with pytest.raises(InputError, match="or a smaller stride"):
            fit_sarx(y, u, stride=stride + 1)


def test_no_smaller_stride_is_advised_where_there_is_none():
    with pytest.raises(InputError, match=r"119 samples .* longer runs\.$"):
        fit_sarx(*np.random.default_rng(0).normal(size=(2, 1, 129, 1)))
