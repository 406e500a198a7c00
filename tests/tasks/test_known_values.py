"""A heater, a drone and a cart-pole, against figures that were worked out without fadetree."""

import numpy as np
import pytest

from benchmarks.tasks import cart_pole
from tests.tasks.loops import (
    DRONE,
    HEATER,
    PERFECT,
    engine_along,
    given_row,
    linear,
    missions,
    outages,
    trace,
    trajectory,
)

LONG_OUTAGE = outages(3000, (1400, 200))
SHORT_FALLS = trace(outages(2000, *((first, 15) for first in range(50, 2000, 100))))


def temperatures(arrives, anti_windup=True):
    """The heater under `hold`, at each second from 0 on. Each column of `arrives` is a mission."""
    decay = np.exp(-1 / 175)
    warmth, integral, held = np.zeros((3, arrives.shape[1]))
    under_way, history = [held] * 15, [warmth]
    for now in arrives:
        error = 37 - warmth
        summed = integral + 0.03419 * error
        wanted = 5.983 * error + summed
        power = wanted.clip(0, 100)
        integral = np.where((power == wanted) | (not anti_windup), summed, integral)
        under_way.append(held := np.where(now, power, held))
        warmth = decay * warmth + 0.9 * (1 - decay) * under_way.pop(0)
        history.append(warmth)
    return 23 + np.array(history)


@pytest.fixture(scope="module")
def from_every_start():
    return temperatures(LONG_OUTAGE[np.add.outer(np.arange(1000), np.arange(3000)) % 3000])


@pytest.fixture(scope="module")
def heater_row():
    return given_row(linear(HEATER), trace(LONG_OUTAGE))


@pytest.mark.parametrize(("anti_windup", "peak"), [(True, 59.97), (False, 64.76)])
def test_the_heater_s_peak_on_a_perfect_link(anti_windup, peak):
    pid = HEATER["controller"]["pid"] | {"anti_windup": anti_windup}
    found = trajectory(linear(HEATER, controller={"pid": pid}))
    assert found == pytest.approx(temperatures(np.ones((999, 1), bool), anti_windup), abs=1e-9)
    assert found.max() == pytest.approx(peak, abs=0.005)


def test_each_of_the_heater_s_missions_is_that_of_its_start(from_every_start):
    found = missions(linear(HEATER), trace(LONG_OUTAGE))
    own = from_every_start[:, found.starts]
    too_hot = np.where((own > 70).any(axis=0), (own > 70).argmax(axis=0), np.nan)
    assert 23 + found.tallies[:, 1, 0] == pytest.approx(own.max(axis=0), abs=1e-8)
    assert found.failed_s == pytest.approx(too_hot, nan_ok=True) and found.failed.any()


def test_the_heater_s_risk_and_extremes_are_those_of_all_starts(heater_row, from_every_start):
    risk = (from_every_start > 70).any(axis=0).mean()
    assert 0.02 < risk < 0.25
    assert (heater_row["verdict"], heater_row["reason"]) == ("at_risk", "limits")
    assert heater_row["risk"] == pytest.approx(risk, abs=0.002)
    assert heater_row["risk_low"] < risk < heater_row["risk_high"]
    assert heater_row["wired_risk"] == 0
    assert heater_row["extremes"]["temperature"] == pytest.approx(
        [23, from_every_start.max()], abs=0.3
    )
    assert heater_row["wired_extremes"]["temperature"] == pytest.approx([23, 59.97], abs=0.005)


def test_the_breach_is_told_at_its_time_in_the_task_and_in_the_log(heater_row, from_every_start):
    breach = heater_row["breach"]
    start = round(breach["mission_start_s"])
    own = from_every_start[:, start]
    assert breach == pytest.approx(
        {
            "signal": "temperature",
            "side": "upper",
            "limit": 70,
            "share": heater_row["risk"],
            "wired_share": 0,
            "share_of_any": heater_row["risk"],
            "reaches": own.max(),
            "reaches_at_s": own.argmax(),
            "task_time_s": (own > 70).argmax(),
            "log_time_s": start + (own > 70).argmax(),
            "mission_start_s": start,
        }
    )
    assert breach["reaches"] == heater_row["extremes"]["temperature"][1]


def test_the_outage_margin_is_that_of_the_worst_moment(heater_row):
    since = np.subtract.outer(np.arange(1000), np.arange(1000))

    def fatal_moments(length):
        return (temperatures((since < 0) | (since >= length)) > 70).any(axis=0)

    margin = round(heater_row["outage_margin_s"])
    assert not fatal_moments(margin).any()
    assert 0 < fatal_moments(margin + 1).mean() < 0.1


def test_the_drone_stays_up_under_hold():
    row = given_row(linear(DRONE), SHORT_FALLS)
    assert (row["verdict"], row["risk"]) == ("holds", 0)
    assert row["extremes"]["height"] == pytest.approx([1, 1], abs=0.3)


def test_the_drone_sinks_under_zero_in_every_mission():
    found = missions(linear(DRONE), SHORT_FALLS, "zero")
    assert found.risk == pytest.approx(1) and np.all(found.tallies[:, 0, 0] < -1)


def test_with_its_motors_off_the_drone_falls_freely():
    loop = linear(DRONE, W=None, task={"duration_s": 2})
    heights = trajectory(loop, trace(outages(200, (1, 199))), "zero")[1:, 0]
    t = 0.02 * np.arange(len(heights))
    fall = 9.81 * (t**2 / 2 - 0.05 * t + 0.05**2 * (1 - np.exp(-t / 0.05)))
    assert heights == pytest.approx(1 - fall, abs=1e-9)


def test_an_operating_point_with_no_task_is_judged_with_a_real_zero():
    shifted = {"input_limits": [[-30_000, 20_000]], "output_limits": [[-0.5, 0.5]]}
    at_zero = linear(DRONE, task=None, operating_point=None, **shifted)
    assert given_row(at_zero, SHORT_FALLS, "zero")["risk"] < 0.05
    row = given_row(linear(DRONE, task=None), SHORT_FALLS, "zero")
    assert (row["verdict"], row["risk"]) == ("fails", 1)


def faults(lost, times=1):
    """Of ten packets in each 67, only one arrives after each so many that are lost."""
    arrives = outages(67)
    arrives[:10] = np.arange(1, 11) % (lost + 1) == 0
    return trace(np.tile(arrives, times))


def test_the_cart_s_reach_on_a_perfect_link():
    engine, log = engine_along(cart_pole(), PERFECT)
    reach = np.abs(engine.wired(log).missions.extremes[:, 0]).max()
    assert reach == pytest.approx(0.370, abs=0.001)


@pytest.mark.parametrize(
    ("lost", "reach", "breaching"),
    [(4, 0.431, 0), (5, 0.464, 0), (6, 0.549, 3), (7, 0.674, 53), (8, 0.816, 67)],
)
def test_the_cart_under_each_phase_of_the_rig_s_faults(lost, reach, breaching):
    engine, log = engine_along(cart_pole(), faults(lost), "zero")
    ring = engine.simulator.link(log)
    each = [engine.simulator.run(ring, phase, 11_200, 0, "judge") for phase in range(67)]
    assert max(np.abs(own.tally[:2, 0]).max() for own in each) == pytest.approx(reach, abs=0.002)
    assert sum(own.limit >= 0 for own in each) == breaching


def test_missions_meet_a_periodic_fault_in_its_phases_alike():
    assert missions(cart_pole(), faults(7, 45), "zero").risk == pytest.approx(53 / 67, abs=0.1)
