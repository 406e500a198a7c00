"""Late packets, measured outputs and the user's own controller."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy import signal

import fadetree as ft
from fadetree.jump.model.actuator import Policy
from fadetree.simulation.exact_engine import ExactEngine
from fadetree.simulation.link_log import Logged
from fadetree.synthesis.designs import designed
from fadetree.synthesis.training import Training
from tests.loops.event_simulation import Pid, simulate

EXAMPLES = Path(__file__).parents[2] / "examples"
PID = {"kp": 1.5, "ki": 0.4, "kd": 0.3, "filter_s": 0.05}


def log(delays, period_s=0.1):
    """From delays in periods, with NaN for a loss."""
    delays = np.asarray(delays, float)
    return ft.Trace(np.nan * delays, delivered=~np.isnan(delays), delay_s=delays * period_s)


def jittery(steps, seed=0, least=0.3, loss=0.15):
    """On the replay's grid, with overtaking."""
    rng = np.random.default_rng(seed)
    delays = np.round(40 * (least + rng.exponential(0.9, steps))) / 40
    return np.where(rng.random(steps) < loss, np.nan, delays)


def servo(period_s, delay_s=0.0, v=0.0):
    a, b = [[0, 1], [0, -1]], [0, 1000]
    plant = ft.LinearPlant(a, b, time="continuous", period_s=period_s, delay_s=delay_s)
    pid = {"pid": {"kp": 1.5, "kd": 0.0525}}
    return ft.Loop(plant, [1, 0], 1, [0, 1e6], C=[1, 0], V=v, cost="continuous", controller=pid)


def lag(cost="continuous", delay_s=0.0, **more):
    plant = ft.LinearPlant(
        [[-1, 1], [0, -2]], [0, 2], time="continuous", period_s=0.1, delay_s=delay_s
    )
    more = {"controller": {"pid": PID}, "V": 0.02} | more
    return ft.Loop(plant, [1, 0.1], 0.3, [0.1, 1], C=[1, 0], cost=cost, **more)


def replayed(loop, trace, on_loss="hold", name="given", side="actuator", training=None):
    candidate = designed(Training(loop, [training or trace], None), name, Policy.parse(on_loss))
    logged = Logged.of(trace, None, loop.plant.period_s)
    return ExactEngine(loop, [candidate], side).response(logged).costs


def given(loop, trace, **options):
    return ft.check(loop, trace, controllers="given", on_loss="hold", **options).table.iloc[0]


@pytest.mark.parametrize(
    ("period_ms", "delay_ms", "cost"),
    [
        (1, 0, 48.404894),
        (5, 0, 61.201158),
        (5, 2.5, 75.348711),
        (5, 5, 96.6712),
        (10, 0, 90.970797),
        (10, 5, 198.742725),
    ],
)
def test_jitter_time_s_costs_for_the_servo(period_ms, delay_ms, cost):
    h, trace = period_ms / 1000, log(np.full(3000, delay_ms), 0.001)
    assert replayed(servo(h), trace)[-1] == pytest.approx(cost, rel=1e-6)
    row = given(servo(h, delay_ms / 1000), log(np.zeros(3000)))
    assert row[["replay_cost", "predicted_cost"]].tolist() == pytest.approx([cost, cost], rel=0.02)
    assert row["predicted_cost"] == pytest.approx(cost, rel=1e-6)


@pytest.mark.parametrize("delay", [1, 3, 12])
def test_levin_and_may_s_limit_on_the_gain(delay):
    plant, limit = (
        ft.LinearPlant(1, 1, time="discrete", period_s=0.1),
        2 * np.sin(np.pi / (4 * delay + 2)),
    )
    for factor in (0.98, 1.02):
        loop, trace = ft.Loop(plant, 1, 1, 1, K=factor * limit), log(np.full(30_000, delay - 0.5))
        row = given(loop, trace)
        assert (row["radius"] < 1) == (row["cost_ratio"] < 1000) == (factor < 1)


@pytest.mark.parametrize(("period_s", "is_stable"), [(1.729, True), (1.730, False)])
def test_zhang_s_longest_period(period_s, is_stable):
    plant = ft.LinearPlant([[0, 1], [0, -0.1]], [0, 0.1], time="continuous", period_s=period_s)
    check = ft.check(
        ft.Loop(plant, K=[3.75, 11.5], cost="continuous"), log(np.zeros(200)), controllers="given"
    )
    assert (check.table["radius"] < 1).all() == is_stable
    assert ("not stable even on a perfect link" in check.verdict[1]) != is_stable


@pytest.mark.parametrize("side", ["actuator", "sensor"])
@pytest.mark.parametrize("on_loss", ["zero", "hold", "plan:2"])
@pytest.mark.parametrize(("cost", "least"), [("continuous", 0), ("sampled", 6.3)])
def test_the_replay_is_an_event_by_event_simulation_s_mean(side, on_loss, cost, least):
    loop, delays = lag(cost, delay_s=0.02 * bool(least), link=side), jittery(50, least=least)
    costs, _ = simulate(loop, Pid(0.1, **PID), side, on_loss, delays, np.random.default_rng(0))
    exact = replayed(loop, log(delays), on_loss, side=side)
    assert costs == pytest.approx(exact, rel=0.12, abs=1e-3) and costs.mean() == pytest.approx(
        exact.mean(), rel=0.04
    )


@pytest.mark.parametrize("on_loss", ["buffer:3", "plan:3"])
def test_so_it_is_for_packets_of_several_steps_and_inputs(make_loop, on_loss):
    gain = np.array([[0.8, 0.6, 0.2], [0.5, 0.1, 0.3]])
    loop, delays = make_loop(K=gain), jittery(50, 1, least=1.2, loss=0.4)
    closed = loop.plant.a - loop.plant.b @ gain
    plan = np.array([-gain @ np.linalg.matrix_power(closed, i) for i in range(3)])
    costs, _ = simulate(
        loop, lambda x, *_: plan @ x, "actuator", on_loss, delays, np.random.default_rng(0)
    )
    assert costs == pytest.approx(replayed(loop, log(delays), on_loss), rel=0.1)


@pytest.mark.parametrize("on_loss", ["zero", "hold", "buffer:3"])
@pytest.mark.parametrize(("delay", "input_cost"), [(0, "applied"), (0.4, "sent"), (1, "applied")])
def test_one_delay_for_all_is_the_plain_loop_with_that_delay_s(
    make_loop, on_loss, delay, input_cost
):
    """Also where packets only have a chance of arriving."""
    gain, levels = [[0.8, 0.6, 0.2], [0.5, 0.1, 0.3]], np.random.default_rng(0).normal(0, 2, 1000)
    on_loss, rows = on_loss if not delay or ":" not in on_loss else "hold", []
    for own, delays in [(delay, None), (0, np.full(1000, 0.1 * delay))]:
        loop, trace = (
            make_loop(0.1 * own, K=gain, input_cost=input_cost),
            ft.Trace(levels, delay_s=delays),
        )
        table = ft.check(loop, trace, ft.FrameCurve(), controllers="given", on_loss=on_loss).table
        rows.append(table["replay_cost"].item())
    assert rows[1] == pytest.approx(rows[0], rel=2e-3 if input_cost == "sent" else 1e-9)


def test_a_round_trip_shows_the_worse_of_its_two_sides():
    trace = log(jittery(1500, loss=0.3))
    costs = {
        link: given(lag(link=link), trace)["cost_ratio"]
        for link in ("actuator", "sensor", "round_trip")
    }
    assert costs["actuator"] != costs["sensor"] and costs["round_trip"] == max(costs.values())


@pytest.mark.parametrize("link", ["actuator", "sensor"])
@pytest.mark.parametrize("name", ["given", "retuned", "lqr", "bernoulli", "gilbert", "memory"])
def test_no_row_uses_what_it_could_not_yet_know(link, name):
    """The two logs part at the packet 200, which cannot arrive within two periods."""
    name, training = (
        name.replace("gilbert", "memory") if link == "sensor" else name,
        log(jittery(400, 5, 2)),
    )
    first = jittery(300, 1, least=2)
    second = np.append(first[:200], jittery(100, 2, least=2))
    for on_loss in ("hold", "plan:3")[: 1 + (link == "actuator")]:
        one, other = (
            replayed(lag(link=link), log(own), on_loss, name, link, training)
            for own in (first, second)
        )
        assert one[:202] == pytest.approx(other[:202], rel=1e-12) and not np.allclose(one, other)


def test_the_risk_on_an_output_under_saturation_is_the_simulation_s():
    loop, delays = lag("sampled", limits=[(-2.5, 2.5)], input_limits=[(-1, 1)]), np.full(2000, 2.5)
    _, peaks = simulate(
        loop, Pid(0.1, **PID), "actuator", "hold", delays[:60], np.random.default_rng(0)
    )
    wanted = np.mean(peaks > 2.5)
    assert 0.1 < wanted < 0.9 and given(loop, log(delays), mission=60)["risk"] == pytest.approx(
        wanted, rel=0.12
    )


def test_one_controller_in_all_its_forms():
    trace, h = log(jittery(600)), 0.1
    sampled = signal.TransferFunction(*signal.bilinear([2, 1], [0.5, 1], 1 / h), dt=h)
    forms = [
        {"tf": {"num": [2, 1], "den": [0.5, 1], "time": "continuous"}},
        {"ss": {"A": -2, "B": 1, "C": -6, "D": 4, "time": "continuous"}},
        signal.lti([2, 1], [0.5, 1]),
        signal.lti([2, 1], [0.5, 1]).to_zpk(),
        sampled,
        sampled.to_ss(),
    ]
    costs = [replayed(lag(controller=form), trace).mean() for form in forms]
    assert costs == pytest.approx([costs[0]] * len(forms), rel=1e-9)


def test_one_plant_in_all_its_forms(tmp_path):
    trace, pid = log(jittery(600, least=0) / 4, 0.01), {"pid": {"kp": 1.5, "kd": 0.0525}}
    more = {
        "Q": 1,
        "R": 1,
        "W": 1,
        "V": 0.01,
        "cost": "continuous",
        "controller": pid,
        "period_s": 0.01,
    }
    loops = [ft.load_loop(EXAMPLES / "servo.yaml"), ft.Loop(signal.lti([1000], [1, 1, 0]), **more)]
    loops.append(
        ft.Loop(
            signal.lti([[0, 1], [0, -1]], [[0], [1000]], [[1, 0]], 0),
            **more | {"Q": [1, 0], "W": [0, 1e6]},
        )
    )
    for loop in loops:
        assert replayed(loop, trace) == pytest.approx(
            replayed(servo(0.01, v=0.01), trace), rel=1e-8
        )
        assert loop.perfect_cost == pytest.approx(servo(0.01, v=0.01).perfect_cost, rel=1e-6)


def test_a_stiff_plant_s_continuous_cost_is_its_closed_form():
    plant = ft.LinearPlant(np.diag([-1e7, -3]), [1, 1], time="continuous", period_s=0.1)
    loop = ft.Loop(plant, [1e7, 1], 1, 1, K=[0, 0], cost="continuous")
    assert replayed(loop, log(jittery(200)))[-1] == pytest.approx(1 / 2 + 1 / 6, rel=1e-8)


SHORT = (
    "period_s: 0.1\nplant: {{num: [2], den: [1, 3, 2]}}\ncontroller: {{pid: {{kp: {kp}, ki: 1}}}}\n"
)


def ping(rtt_ms, steps=1500):
    replies = (
        f"64 bytes from h: icmp_seq={k} ttl=64 time={rtt_ms + k % 3} ms" for k in range(1, steps)
    )
    Path("ping").write_text("\n".join(replies))


def test_a_plant_a_pid_and_a_ping_are_enough(cli):
    Path("loop.yaml").write_text(SHORT.format(kp=4))
    ping(700)
    status, out, verdict = cli(
        "check loop.yaml ping --controllers given,retuned --require holds --plot a.png --details"
    )
    assert status == 1 and "given,hold" in out and verdict.startswith("Your controller fails")
    for part in (
        "cut the least delay (700 ms) first",
        "With no Q",
        "Retune ",
        "RMS error",
    ):
        assert part in verdict
    status, _, verdict = cli(
        "check loop.yaml ping --controllers given --ignore-delays --require holds"
    )
    assert status == 0 and "701 ms or 7.01 periods, are ignored" in verdict


def test_the_delay_margin_is_near_the_phase_margin_s(cli):
    """4 · 2 / ((s + 1)(s + 2)) bears a delay of 0.54 s, of which sampling takes half a period."""
    Path("loop.yaml").write_text(SHORT.format(kp=4).replace(", ki: 1", ""))
    ping(100)
    cli("check loop.yaml ping --controllers given --on-loss hold --json a.json")
    frequency = np.sqrt((-5 + np.sqrt(25 + 240)) / 2)
    bearable_s = (np.pi - np.arctan(frequency) - np.arctan(frequency / 2)) / frequency
    margin_ms = 1000 * json.loads(Path("a.json").read_text())["rows"][0]["delay_margin_s"]
    assert margin_ms == pytest.approx(1000 * bearable_s - 50 - 101, rel=0.06)


def test_a_wrong_sign_is_named(cli):
    Path("loop.yaml").write_text(SHORT.format(kp=-4))
    ping(5)
    assert (
        "not stable even on a perfect link. Check its sign: it acts on the error e = r − y"
        in cli("check loop.yaml ping --controllers given")[2]
    )


def test_a_deadline_makes_losses_and_leaves_no_delays(make_loop):
    loop, delays = make_loop(K=[[0.8, 0.6, 0.2], [0.5, 0.1, 0.3]]), jittery(1000)
    trace = log(delays)
    trace.deadline_s = 1.0
    assert given(loop, trace).equals(given(loop, log(delays), ignore_delays=True))


@pytest.mark.parametrize(
    ("delays", "cause"),
    [(np.full(9000, 2500.0), "at most 2,000 can be followed"), (None, "--delay-unit")],
)
def test_delays_that_cannot_be_followed_are_refused(delays, cause):
    trace = ft.Trace(np.ones(99), delivered=np.ones(99), delay_s=np.full(99, np.nan))
    with pytest.raises(ft.InputError, match=cause):
        given(lag(), trace if delays is None else log(delays))


def test_one_very_late_packet_is_a_lost_one():
    late, lost = jittery(3000), jittery(3000)
    late[50], lost[50] = 1e9, np.nan
    assert np.array_equal(replayed(lag(), log(late)), replayed(lag(), log(lost)))
