"""Seeded properties of each end of the exported C, under sanitisers."""

import math
import time
from functools import cache

import numpy as np
import pytest

from tests.export.driving import (
    AFTER,
    INIT,
    INPUT,
    JITTER,
    LEAST_DELAY,
    LIMIT,
    PERIOD_US,
    RECEIVE,
    REPORT,
    SAFE,
    End,
    arrivals_of,
)

BY_CLOCK = ["by_clock zero", "by_clock hold", "by_clock buffer:3"]
BY_STEPS = ["by_steps zero", "by_steps hold", "by_steps buffer:3"]
PLAN, ANSWERING, WAITING = "by_ticks plan:4", "answering hold", "waiting hold"
STAMPED = ["by_clock hold", PLAN, ANSWERING, WAITING]
CLOSED_WITHIN, SLOWEST = 20, math.ceil(LEAST_DELAY + JITTER)
pytestmark = pytest.mark.xdist_group("properties")


@pytest.fixture(scope="module")
def ends(tmp_path_factory):
    return cache(lambda name: End.built(name, tmp_path_factory.mktemp("end")))


def never_goes_back(run):
    return np.all(np.diff(run.used[run.used >= 1]) >= 0) and np.all(np.diff(run.taken) > 0)


def lag_of(run):
    """At each tick, by how many periods the packet in use is behind."""
    return np.arange(len(run.used)) + 1 - np.floor(run.used)


@pytest.mark.parametrize("name", [*BY_CLOCK, PLAN, ANSWERING, WAITING])
def test_repeats_reordering_and_wraps_never_bring_back_an_older_command(ends, name):
    end = ends(name)
    for seed in range(6):
        rng, k = np.random.default_rng(seed), np.tile(np.arange(3000), 3)
        first = 2**16 - int(rng.integers(1, 2000))
        arrivals = arrivals_of(rng, k, 0.2)
        arrivals[3000:] += rng.exponential(1 + 5 * seed, 6000)  # two copies of each, much later
        clock = 2**32 - 1000 * PERIOD_US if end.kind == "by_clock" else first
        run = end.along(arrivals, first + k, k + 1, 3000, clock)
        assert never_goes_back(run), seed
        assert np.mean(lag_of(run) <= SLOWEST + 2) > 0.6 and not run.is_failsafe.any(), seed


@pytest.mark.parametrize("name", STAMPED)
@pytest.mark.parametrize("stall", [3, 12, 40, 300, 3000])
def test_a_burst_of_old_packets_after_a_stall_is_no_reboot(ends, name, stall):
    """A fresh packet overtakes the queue, which then drains in order and at once."""
    end, k = ends(name), np.arange(400 + stall)
    for seed, begins in enumerate([2, 40, 200]):
        arrivals = arrivals_of(np.random.default_rng(seed), k, jitter=0)
        arrivals[begins : begins + stall] = arrivals[begins + stall] + np.linspace(0.1, 0.4, stall)
        run = end.along(arrivals, k, k + 1, len(k))
        assert never_goes_back(run), begins
        assert lag_of(run)[begins + stall + SLOWEST + 2 :].max() <= SLOWEST + 1, begins


@pytest.mark.parametrize("name", STAMPED)
@pytest.mark.parametrize("stall", [12, 40, 300])
@pytest.mark.parametrize("pace", [3, 1000])
def test_a_queue_that_drains_in_order_leaves_the_timing_as_it_was(ends, name, stall, pace):
    end, k = ends(name), np.arange(300 + 2 * stall)
    calm = arrivals_of(np.random.default_rng(0), k, jitter=0)
    stalled = np.where(k < 100, calm, np.maximum(calm, calm[100 + stall] + (k - 100) / pace))
    wanted, run = (end.along(own, k, k + 1, len(k)) for own in (calm, stalled))
    assert never_goes_back(run) and np.array_equal(run.used[-100:], wanted.used[-100:])


def late_reboots(end, who, moments, loss, jitter, most_lag=SLOWEST + 1):
    """Those after which the loop is not closed in time, or does not stay so."""
    late = []
    for seed, (count, down) in enumerate(moments):
        rng, at = np.random.default_rng(seed), min(count, 150)
        k, first, back = np.arange(at + down + 150), count - at, at + down
        arrivals, stamps = arrivals_of(rng, k, loss, jitter), first + k
        arrivals[at:back] = np.nan
        if who == "sender":
            stamps[back:] = k[back:] - back
        run = end.along(arrivals, stamps, k + 1, len(k), first, back if who == "receiver" else None)
        after = slice(back + CLOSED_WITHIN + SLOWEST, None)
        is_closed = run.used[after][0] > back - SLOWEST * (who == "receiver")
        is_closed &= np.median(lag_of(run)[after]) <= most_lag
        if not is_closed or np.any(np.diff(run.used[after]) < 0):
            late.append((count, down))
    return late


@pytest.mark.parametrize("name", STAMPED)
@pytest.mark.parametrize("who", ["sender", "receiver"])
@pytest.mark.parametrize(("loss", "jitter"), [(0, 0), (0.2, JITTER)])
def test_the_loop_is_closed_within_twenty_periods_of_a_reboot(ends, name, who, loss, jitter):
    rng = np.random.default_rng(0)
    counts = [15, 25, 60, 300, 32_767, 32_769, *rng.integers(100, 65_000, 14).tolist()]
    moments = zip(counts, [0, 1, 7, 50] * 5, strict=True)
    assert late_reboots(ends(name), who, moments, loss, jitter) == []


@pytest.mark.parametrize("name", STAMPED)
@pytest.mark.parametrize("who", ["sender", "receiver"])
def test_so_it_is_if_the_new_count_is_near_the_old_one(ends, name, who):
    counts = [4, 7, 10, *(2**16 + own for own in (-60, -30, -10, -4, 5, 10, 40))]
    assert late_reboots(ends(name), who, [(own, 0) for own in counts], 0, 0) == []
    # Stamps that move ahead by no more than the delay look just like a link that has none.
    moments = [(own, 0) for own in (2, 2**16 - 2, 2**16 + 2)]
    assert late_reboots(ends(name), who, moments, 0, 0, most_lag=SLOWEST + 2) == []


@pytest.mark.parametrize("name", [PLAN, WAITING])
@pytest.mark.parametrize("later", [-500, -30, -4, 12, 30, 60, 500])
def test_ends_that_are_switched_on_at_different_times_find_each_other(ends, name, later):
    end, k = ends(name), np.arange(max(later, 0), 700)
    run = end.along(arrivals_of(np.random.default_rng(0), k, jitter=0), k - later, k + 1, 700)
    steps = 8 * (run.used % 1) if name == PLAN else 0
    lags = (lag_of(run) - steps)[k[0] + CLOSED_WITHIN :]
    assert np.ptp(lags) == 0 and abs(lags[0] - end.first_age) <= (name == WAITING)


@pytest.mark.parametrize("name", [*BY_CLOCK, PLAN, WAITING])
@pytest.mark.parametrize("outage", [29, 45, 70_000])
def test_the_fail_safe_comes_on_time_and_ends_with_a_fresh_packet(ends, name, outage):
    end, k = ends(name), np.arange(200 + outage)
    arrivals = arrivals_of(np.random.default_rng(0), k, jitter=0)
    arrivals[100 : 100 + outage] = np.nan
    run = end.along(arrivals, k, k + 1, len(k))
    acts = LEAST_DELAY if end.kind == "by_clock" else max(end.first_age, math.ceil(LEAST_DELAY))
    wanted = (k >= 99 + acts + AFTER) & (k < 100 + outage + acts)
    assert np.array_equal(np.flatnonzero(run.is_failsafe), np.flatnonzero(wanted))
    assert np.array_equal(run.inputs == SAFE, wanted)


@pytest.mark.parametrize("name", [*BY_CLOCK, PLAN, WAITING])
def test_the_fail_safe_comes_if_nothing_ever_does(ends, name):
    none = np.array([])
    run = ends(name).along(none, none, none, 60)
    assert np.array_equal(run.is_failsafe, np.arange(60) >= AFTER)


@pytest.mark.parametrize("name", BY_CLOCK)
def test_the_fail_safe_comes_to_the_microsecond_despite_stale_and_wild_packets(ends, name):
    due = 500 + AFTER * PERIOD_US
    calls = [
        (INIT, 0, 0, 0),
        (RECEIVE, 500, 9, 5),
        (RECEIVE, 9000, 8, 4),
        (RECEIVE, 9999, 10, np.nan),
    ]
    value, flag, _ = ends(name).make([*calls, (INPUT, due - 1, 0, 0), (INPUT, due, 0, 0)])
    assert flag[1:].tolist() == [1, 0, 0, 0, 1] and value[-2] != SAFE == value[-1]


@pytest.mark.parametrize("name", BY_STEPS)
def test_the_actuator_that_is_called_once_a_period(ends, name):
    rng, policy = np.random.default_rng(0), name.split()[1]
    arrives = np.repeat(rng.random(400) < 0.5, rng.geometric(0.1, 400))
    arrives = np.concatenate([[True], arrives, np.zeros(70_000, bool), [True]])
    values = rng.choice([1, 2, -3, 1e300, -1e300, np.nan, np.inf], len(arrives))
    values[[0, -1]] = 1
    calls = np.column_stack([np.where(arrives, RECEIVE, INPUT), 0 * arrives, 0 * arrives, values])
    inputs, flags, _ = ends(name).make(np.vstack([(INIT, 0, 0, 0), calls]))[:, 1:]
    k = np.arange(len(arrives))
    last = np.maximum.accumulate(np.where(arrives & np.isfinite(values), k, 0))
    wanted = (values[last] + np.minimum(k - last, 2 * ("buffer" in policy)) / 8).clip(-LIMIT, LIMIT)
    wanted[(k > last) & (policy == "zero")] = 0
    assert np.array_equal(inputs, np.where(k - last >= AFTER, SAFE, wanted))
    assert np.array_equal(flags, k - last >= AFTER)


def test_a_reading_of_the_clock_that_is_slightly_behind(ends):
    calls = [(INIT, 0, 0, 0), (RECEIVE, 1003, 7, 2.5), (INPUT, 1000, 0, 0), (RECEIVE, 1010, 6, -9)]
    value, flag, _ = ends("by_clock zero").make([*calls, (REPORT, 10_000, 8, 0)])
    assert value[2] == 2.5 and not flag[3] and value[4] == pytest.approx(2.25, abs=1e-3)


@pytest.mark.parametrize("name", BY_CLOCK)
def test_disordered_times_leave_the_fresh_packet_in_force(ends, name):
    rng, k = np.random.default_rng(0), np.arange(3000)
    sent = 2**32 - 10**8 + PERIOD_US * k
    steps = [(RECEIVE, k, k + 1), (INPUT, 0, 0), (RECEIVE, k - 1, k), (REPORT, k, 0), (INPUT, 0, 0)]
    calls = [
        np.broadcast_arrays(
            kind, (sent + rng.integers(-3000, 3000, 3000)) % 2**32, stamp % 2**16, v
        )
        for kind, stamp, v in steps
    ]
    calls = np.vstack([(INIT, sent[0], 0, 0), np.transpose(calls, (2, 0, 1)).reshape(-1, 4)])
    value, flag, _ = ends(name).make(calls)[:, 1:].reshape(3, -1, 5)
    assert np.all(flag == [1, 0, 0, 0, 0]) and np.all(k + 1 == value[:, [1, 4]].T)


@pytest.mark.parametrize("name", [*BY_CLOCK, PLAN, ANSWERING, WAITING])
def test_any_calls_at_all_are_quick_and_give_an_input_within_its_limits(ends, name):
    """A loop over the periods of each jump would take minutes."""
    end, rng, size = ends(name), np.random.default_rng(0), 200_000
    unit, wrap = (PERIOD_US, 2**32) if end.kind == "by_clock" else (1, 2**16)
    is_wild = rng.random((2, size)) < np.repeat([0.5, 0.01], size // 2)
    ticks = np.cumsum(
        np.where(is_wild[0], rng.integers(0, wrap, size), rng.integers(-1, 3, size) * unit)
    )
    stamps = np.where(
        is_wild[1], rng.integers(0, 2**16, size), ticks // unit - rng.integers(0, 6, size)
    )
    kinds = rng.choice([INIT, RECEIVE, INPUT, REPORT], size, p=[0.001, 0.45, 0.449, 0.1])
    kinds[0], values = INIT, rng.choice([1, -2, 3e6, -1e308, 1e308, np.nan, np.inf, -np.inf], size)
    began = time.monotonic()
    value, flag, _ = end.make(np.column_stack([kinds, ticks % wrap, stamps % 2**16, values]))
    assert time.monotonic() - began < 10
    assert np.all(np.abs(value) <= LIMIT * (1 + 1e-9 * (kinds == REPORT)))
    assert not flag[(kinds == RECEIVE) & ~np.isfinite(values)].any()
    assert np.all(value[(kinds == INPUT) & (flag == 1)] == SAFE)


@pytest.mark.parametrize("ppm", [-100, -50, 50, 100])
@pytest.mark.parametrize("jitter", [0, JITTER])
@pytest.mark.parametrize(("name", "reports"), [(PLAN, False), (PLAN, True), (WAITING, False)])
def test_an_hour_at_100_hz_on_crystals_that_differ(ends, name, reports, jitter, ppm):
    """The samples' stamps are the other end's, so the reports' are not the actuator's ticks."""
    end, k = ends(name), np.arange(360_000)
    sent = k * (1 + 1e-6 * ppm)
    arrivals = arrivals_of(np.random.default_rng(0), sent, 0.1 * bool(jitter), jitter)
    stamps = (np.searchsorted(sent, k, "right") - 1) if reports else None
    run = end.along(arrivals, k, k + 1, len(k) - 50, reports=stamps)
    is_new = np.diff(np.floor(run.used), prepend=0) > 0
    packet, step = np.divmod(run.used[is_new] - 1, 1)
    early = sent[packet.astype(int)] + 8 * step + end.first_age - np.flatnonzero(is_new)
    assert np.abs(early).max() < 1.5 and never_goes_back(run) and not run.is_failsafe.any()
    assert np.convolve(is_new, np.ones(200) / 200, "valid").min() > 1 / 3  # half are late by then


@pytest.mark.parametrize("change", [-1, 0.7, 1, 3])
@pytest.mark.parametrize("ramp", [1, 20_000])
def test_with_one_clock_a_lasting_change_of_the_delay_moves_nothing(ends, change, ramp):
    end, k = ends(PLAN), np.arange(50_000)
    sent = k + change * np.clip((k - 10_000) / ramp, 0, 1)
    run = end.along(arrivals_of(np.random.default_rng(0), sent, 0.1), k, k + 1, len(k), reports=k)
    packet, step = np.divmod(run.used[20:] - 1, 1)
    assert np.array_equal(8 * step, np.minimum(k[20:] - packet - end.first_age, 3))


@pytest.mark.parametrize("lost", [0, 3])
def test_a_sensor_that_reboots_again_and_again_is_answered_each_time(ends, lost):
    counts = [range(40_000, 40_050), range(lost, 60), range(60), [0, 1, *range(90, 120)], range(99)]
    calls = [(RECEIVE, 0, stamp, 1) for count in counts for stamp in count]
    _, answers, _ = ends(ANSWERING).make([(INIT, 0, 0, 0), *calls])
    for own in np.split(answers[1:], np.cumsum([*map(len, counts)])[:-1]):
        assert own[CLOSED_WITHIN:].all()


@pytest.mark.parametrize("ppm", [-100, 0, 100])
@pytest.mark.parametrize("jitter", [0, 0.05, 0.4])
@pytest.mark.parametrize(("name", "delay"), [(f"{WAITING} prompt", 0.3), (WAITING, 2.5)])
def test_a_drift_after_a_reboot_never_blinds_a_waiting_controller(ends, name, delay, jitter, ppm):
    """It has no margin then: it takes each sample as soon as it can."""
    end, k = ends(name), np.arange(80_000)
    arrivals = k * (1 + 1e-6 * ppm) + delay + jitter * np.random.default_rng(0).random(len(k))
    stamps, ticks = np.where(k < 1000, k, k - 1000), k[:-50]
    run = end.along(arrivals, stamps, k + 1, len(ticks), reboot=40_000)
    waited = (ticks - arrivals[run.used.astype(int) - 1])[run.used > 0]
    assert (end.first_age == 0) == ("prompt" in name) and not run.is_failsafe.any()
    assert waited.max() < CLOSED_WITHIN and np.quantile(waited, 0.9) < 2.5
