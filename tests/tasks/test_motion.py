"""What the plant does in a mission, against SciPy's integrator and against closed forms."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.stats import kstest

import fadetree as ft
from tests.tasks.loops import PERFECT, missions, outages, trace, trajectory

PERIOD_S, TICKS, STEPS = 0.1, 40, 80
DEAD_TICKS, PUSH_TICKS = 14, 2010


def arm(t, x, u, params):
    return [x[1], u[0] * (1 + 0.2 * np.cos(t)) - params["weight"] * np.sin(x[0]) - x[1] ** 3]


def servo(t, y, r, memory, params):
    memory[0] += 0.1 * (r[0] - y[0])
    return [6 * np.tanh(r[0] - y[0]) - 2 * y[1] + 2 * memory[0]]


ARM = {
    "period_s": PERIOD_S,
    "delay_s": DEAD_TICKS * PERIOD_S / TICKS,
    "controller": {"python": servo, "memory": 1},
    "input_limits": [(-4, 5)],
    "task": {
        "duration_s": STEPS * PERIOD_S,
        "start": [0.3, -0.2],
        "reference": [[0, 1.2, 0], [3, -0.7, 0]],
        "disturbance": [[PUSH_TICKS * PERIOD_S / TICKS, 1.5]],
    },
}


def late_packets():
    """Whether each arrives, and after how many ticks. No two arrive at once."""
    rng = np.random.default_rng(3)
    ticks = TICKS * rng.integers(0, 3, STEPS) + np.arange(STEPS) % 7 * 5 + 1
    return rng.random(STEPS) > 0.2, ticks


def integrated(arrives, ticks, on_loss, link):
    """The arm's state at each sample, tick by tick."""
    due = TICKS * np.arange(STEPS) + ticks + DEAD_TICKS
    x, memory, u, newest, since = np.array([0.3, -0.2]), np.zeros(1), 0.0, -1, 0
    samples, packets, overtaken = [], [], 0

    def command(k):
        wanted = servo(0, samples[k], [1.2 if k < 30 else -0.7], memory, {})
        return np.clip(wanted[0], -4, 5)

    for tick in range(TICKS * STEPS):
        if tick % TICKS == 0:
            samples.append(x)
            packets.append(command(len(packets)) if link == "actuator" else None)
        for k in np.flatnonzero(arrives & (due == tick)):
            overtaken += k < newest
            if k > newest:
                u, newest, since = packets[k] if link == "actuator" else command(k), k, tick
        if on_loss == "zero" and tick >= since + TICKS:
            u = 0.0
        span, pushed = PERIOD_S / TICKS * np.array([tick, tick + 1]), u + 1.5 * (tick >= PUSH_TICKS)
        x = solve_ivp(arm, span, x, args=([pushed], {"weight": 3}), first_step=np.ptp(span)).y[
            :, -1
        ]
    assert overtaken > 5
    return np.array(samples)


@pytest.mark.parametrize(("on_loss", "link"), [("hold", "actuator"), ("zero", "sensor")])
def test_a_nonlinear_plant_with_late_packets_moves_as_scipy_has_it(on_loss, link):
    arrives, ticks = late_packets()
    loop = ft.Loop(arm, time="continuous", params={"weight": 3}, link=link, **ARM)
    log, wanted = (
        trace(arrives, ticks * PERIOD_S / TICKS),
        integrated(arrives, ticks, on_loss, link),
    )
    assert trajectory(loop, log, on_loss) == pytest.approx(wanted, abs=3e-4 * np.ptp(wanted))
    assert trajectory(loop, log, on_loss, substeps=80) == pytest.approx(wanted, abs=1e-8)


def test_an_nlsys_brings_its_names_time_and_parameters():
    control = pytest.importorskip("control")
    system = control.nlsys(arm, states=["angle", "rate"], inputs=["torque"], params={"weight": 3})
    loop = ft.Loop(system, **ARM)
    assert (loop.states, loop.inputs) == (("angle", "rate"), ("torque",))
    plain = ft.Loop(arm, time="continuous", params={"weight": 3}, **ARM)
    assert np.array_equal(trajectory(loop), trajectory(plain))


def population(t, x, u, params):
    return params["rate"] * x * (1 - x) + u


def breeding(**keys):
    keys = {"task": {"duration_s": 40, "start": [0.1], "reference": [[0, 0.5]]}, "K": 0.3} | keys
    return ft.Loop(population, time="discrete", period_s=1, params={"rate": 2.5}, **keys)


def test_a_discrete_function_gives_the_next_state():
    arrives, wanted, u = outages(40, (2, 3), (9, 5)), [0.1], 0.0
    for is_delivered in arrives[:-1]:
        x = wanted[-1]
        u = 0.3 * (0.5 - x) if is_delivered else u
        wanted.append(2.5 * x * (1 - x) + u)
    loop = breeding(K=None, controller={"pid": {"kp": 0.3}})
    assert trajectory(loop, trace(arrives))[:, 0] == pytest.approx(wanted, abs=1e-12)


def test_each_mission_draws_its_own_parameter():
    task = {"duration_s": 1, "start": [0.5], "reference": [[0, 0.5]]}
    loop = breeding(K=None, controller={"pid": {"kp": 1}}, task=task, uncertain={"rate": (3, 4)})
    rates = 4 * missions(loop, PERFECT).tallies[:, 1, 0]
    assert len(set(rates)) >= 100 and kstest(rates, "uniform", (3, 1)).pvalue > 0.001


def echo(task, **keys):
    """Its output is the last period's input, and its command is the error."""
    plant = ft.LinearPlant(0.0, 1.0, time="discrete", period_s=1)
    return ft.Loop(plant, controller={"pid": {"kp": 1}}, task={"duration_s": 20} | task, **keys)


def test_an_uncertain_gain_scales_the_input():
    loop = echo({"duration_s": 1, "reference": [[0, 1]]}, uncertain={"gain": (0.5, 2)})
    gains = missions(loop, PERFECT).tallies[:, 1, 0]
    assert len(set(gains)) >= 100 and kstest(gains, "uniform", (0.5, 1.5)).pvalue > 0.001


T = np.arange(19)
ROWS = [[0, 1], [2, 5], [6, -3]]


@pytest.mark.parametrize("key", ["reference", "disturbance"])
@pytest.mark.parametrize(
    ("task", "wanted"),
    [
        ({}, np.select([T < 2, T < 6], [1, 5], -3)),
        ({"between": "linear"}, np.interp(T, *np.transpose(ROWS))),
        ({"repeat_s": 7}, np.select([T % 7 < 2, T % 7 < 6], [1, 5], -3)),
        ({"between": "linear", "repeat_s": 8}, np.interp(T % 8, *np.transpose(ROWS))),
    ],
)
def test_rows_are_held_interpolated_and_repeated(key, task, wanted):
    y = trajectory(echo(task | {key: ROWS}))[:, 0]
    assert y[1:] + y[:-1] == pytest.approx(wanted, abs=1e-9)


def test_until_the_first_packet_and_row_it_is_at_the_operating_point():
    point = {"inputs": [7], "outputs": [100]}
    loop = echo({"start": [103], "reference": [[5, 110]]}, operating_point=point)
    y = trajectory(loop, trace(outages(20, (0, 2))))[:7, 0]
    assert y == pytest.approx([103, 100, 100, 100, 100, 100, 110])


@pytest.mark.parametrize(
    "table",
    [
        "time_s,left,right\n0,1.5,10\n2,2.5,20\n",
        "time_s,right,left\n0,10,1.5\n2,20,2.5\n",
        "time_s;left;right\n0;1,5;10\n2;2,5;20\n",
        "time_ms,a,b\n0,1.5,10\n2000,2.5,20\n",
        "0,1.5,10\n2,2.5,20\n",
    ],
)
def test_a_reference_may_be_a_table(tmp_path, table):
    (tmp_path / "path.csv").write_text(table)
    (file := tmp_path / "loop.yaml").write_text(
        "{time: discrete, period_s: 1, A: [[0, 0], [0, 0]], B: [[1, 0], [0, 1]], "
        "states: [left, right], controller: {pid: {kp: 1}}, "
        "task: {duration_s: 5, reference: path.csv}}"
    )
    y = trajectory(ft.load_loop(file))
    assert y[1:] + y[:-1] == pytest.approx(np.repeat([[1.5, 10], [2.5, 20]], 2, axis=0))
