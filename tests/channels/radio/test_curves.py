import numpy as np
import pytest
from scipy import integrate, stats

from fadetree import FrameCurve, InputError, ThresholdCurve
from fadetree.channels.radio.curves import bit_error_rate, expected_delivery, frame_delivery


@pytest.mark.parametrize(
    ("sinr_db", "published", "last_digit"),
    [(5, 7.38e-14, 1e-16), (-1, 0.00114, 1e-5), (-7, 0.175, 1e-3)],
)
def test_bit_error_rate_matches_the_truncated_values_of_ns3(sinr_db, published, last_digit):
    assert published <= bit_error_rate(sinr_db) < published + last_digit


def test_22_octets_lose_one_percent_at_inets_sensitivity():
    assert 1 - FrameCurve(22 * 8)(0.44) == pytest.approx(0.01, abs=3e-4)


def test_delivery_rises_from_a_coin_toss_to_certainty():
    delivery = FrameCurve(1)(np.linspace(-300, 300, 6001))
    assert delivery[[0, -1]] == pytest.approx([0.5, 1])
    assert np.all(np.diff(delivery) > -1e-11)


def test_a_threshold_delivers_only_above_it():
    assert ThresholdCurve(2)([1, 2, 3]).tolist() == [0, 0, 1]


@pytest.mark.parametrize(("mean", "std"), [(0, 1), (-3, 6), (8, 0.1)])
def test_expected_delivery_matches_quadrature_and_a_closed_form(mean, std):
    gaussian, curve = stats.norm(mean, std), FrameCurve()
    exact, _ = integrate.quad(lambda x: curve(x) * gaussian.pdf(x), *gaussian.interval(1 - 1e-12))
    assert expected_delivery(curve, mean, std) == pytest.approx(exact, abs=1e-7)
    assert expected_delivery(ThresholdCurve(1), mean, std) == pytest.approx(
        gaussian.sf(1), abs=3e-4
    )


@pytest.mark.parametrize("make", [lambda: FrameCurve(0), lambda: ThresholdCurve(np.nan)])
def test_an_impossible_curve_is_refused(make):
    with pytest.raises(InputError):
        make()


@pytest.mark.parametrize("bits", [1, 208, 10**6])
def test_the_table_gives_the_formula(bits):
    levels = [*np.random.default_rng(0).uniform(-140, 12, 30_000), 9.0, -112.0, -np.inf, np.inf]
    assert FrameCurve(bits)(levels) == pytest.approx(
        frame_delivery(np.array(levels), bits), abs=1e-10
    )
    assert FrameCurve(bits)(9.0) == 1
    assert np.isnan(FrameCurve(bits)(np.nan))
