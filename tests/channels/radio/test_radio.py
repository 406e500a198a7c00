import numpy as np
import pytest

from fadetree import Link
from fadetree.channels.radio.curves import expected_delivery
from fadetree.channels.radio.link import path_loss_db


def test_path_loss_has_both_branches_of_the_standard():
    assert path_loss_db(np.array([1, 8, 80])) == pytest.approx([40.2, 58.2618, 91.5], abs=1e-4)


def test_moments_match_infocom_table_vi(slow_link):
    mean = slow_link.mean_db(2.0)  # 6 m in all
    covariance = slow_link.autocovariance([0, 1, 4])
    assert mean == pytest.approx(6.331, abs=1e-3)
    assert covariance == pytest.approx([42.504, 19.825, 1.373], abs=1e-3)
    delivery = expected_delivery(slow_link.curve, mean, np.sqrt(covariance[0]))
    assert 1 - delivery == pytest.approx(0.113, abs=1e-3)


def test_sinr_without_fading_is_the_papers_formula():
    link = Link(shadowing_std_db=0, power_error_std_db=0, interferer_power_dbm=-20)
    alpha_0, alpha_1 = (10 ** (-(58.5 + 33 * np.log10(d / 8)) / 10) for d in (14 + 3, 10))
    noise = 1.380649e-23 * 290 * 10**2.38
    gamma = np.sqrt(1e-3 * alpha_0**2 / (noise / 4 + 8 / (3 * 32) * 1e-5 * alpha_1**2))
    level_db = link.draw(3, 0.001, np.random.default_rng(0)).level_db
    assert link.sinr_db(level_db, 3.0) == pytest.approx([10 * np.log10(gamma)] * 3)


def test_the_distance_has_a_floor():
    link = Link(offset_m=1)
    assert link.sinr_db(0, -5.0) == link.sinr_db(0, -0.5) > link.sinr_db(0, 0.0)


def test_simulated_sinr_has_the_matched_moments(link_traces):
    link = Link()
    sinr_db = link_traces(link, 1, 400_000)[0].signal
    excess = sinr_db - link.mean_db(5.0)
    covariance = [excess[lag:] @ excess[: len(excess) - lag] / len(excess) for lag in range(5)]
    assert excess.mean() == pytest.approx(0, abs=0.06)
    assert covariance == pytest.approx(link.autocovariance(0.001 * np.arange(5)), abs=0.5)
