"""The speed of loops with a task: a first run, a whole check, its growth, and one step.

python benchmarks/tasks.py

Each check is a process of its own, and its time is the processor's, over all cores. The step is
timed beside python-control, which envs/requirements.txt has.
"""

import math
import os
import sys
from collections.abc import Callable
from tempfile import TemporaryDirectory
from time import process_time
from typing import Any

import numpy as np

import fadetree
from fadetree.support.arrays import Floats

PERIOD_S, PACKETS, STEPS = 0.075, 3000, 4000

# The numbers of the cart-pole and its firmware are from ustutt-ipvs-vs/physical_testbed_MKFirm.
OBSERVER = np.array(  # on the last estimate, the last command and the sample
    [
        [0.495097, -0.019309, 0, 0, -0.002897, 0.504903, 0.056936, 0],
        [-0.018840, 0.497310, 0, 0, 0.037850, 0.018840, 0.501259, 0],
        [0, 0, -0.201220, -0.014893, -0.000803, 0, 0, 1.193343],
        [0, 0, -4.087366, 0.658331, 0.089421, 0, 0, 4.964482],
    ]
)
SHUTTLE = {0: 0, 1: 0.125, 2: 0.25, 13: 0.125, 14: 0, 15: -0.125, 16: -0.25, 27: -0.125}
"""The cart's set-point from each second on. It repeats after 28."""


def cart_and_pole(t: float, x: Floats, u: Floats, params: Any) -> list[float]:
    _, speed, angle, rate = x
    torque = 23.52 * (math.sin(angle) + math.cos(angle) * u[0] / 9.8088)
    return [speed, u[0], rate, torque - rate * (0.027 + 0.02 * abs(rate))]


def encoders(t: float, x: Floats, u: Floats, params: Any) -> list[float]:
    return [x[0], x[1], x[2]]


def balance(t: float, y: Floats, r: Floats, memory: Floats, params: Any) -> float:
    """It remembers the estimate, the command, the angle and the cart's summed error."""
    off, command = y - r, memory[4]
    observed = OBSERVER[:, :5] @ memory[:5] + OBSERVER[:, 5:] @ off
    cart = 0.9 * observed[0] + 0.1 * off[0]
    speed = 0.9 * observed[1] + 0.1 * off[1]
    angle = 0.9 * observed[2] + 0.1 * off[2]
    rate = 0.9 * observed[3] + 0.1 * (off[2] - memory[5]) / PERIOD_S
    memory[0], memory[1], memory[5] = cart, speed, off[2]
    memory[2] = 1.000448 * angle + 0.008001 * rate + 4.572e-5 * command
    memory[3] = 0.112117 * angle + 1.000448 * rate + 0.011430 * command
    memory[6] += PERIOD_S * off[0]
    push = 3.783872 * cart + 4.520233 * speed + 0.945968 * memory[6]
    push = min(max(push - 36.106466 * memory[2] - 9.573231 * memory[3], -18), 18)
    memory[4] = (min(max(y[1] + PERIOD_S * push, -1.2), 1.2) - y[1]) / PERIOD_S
    return memory[4]


def cart_pole(duration_s: float = 840) -> fadetree.Loop:
    """The rig, as it shuttles along its track."""
    reference = [[time_s, place, 0, 0] for time_s, place in SHUTTLE.items()]
    return fadetree.Loop(
        {"python": cart_and_pole, "measure": encoders},
        time="continuous",
        period_s=PERIOD_S,
        delay_s=0.006,
        link="sensor",
        states=["cart", "speed", "angle", "rate"],
        outputs=["cart", "speed", "angle"],
        controller={"python": balance, "memory": 7},
        input_limits=[(-18, 18)],
        limits=[(-0.5, 0.5), None, (-1.57, 1.57), None],
        task={"duration_s": duration_s, "repeat_s": 28, "reference": reference},
    )


def heater(duration_s: float) -> fadetree.Loop:
    """It warms up from 23 to 60 °C, or has no task if the duration is 0."""
    from scipy.signal import TransferFunction

    return fadetree.Loop(
        TransferFunction([0.9], [175, 1]),
        period_s=1,
        delay_s=15,
        operating_point={"inputs": [0], "outputs": [23]},
        controller={"pid": {"kp": 5.983, "ki": 0.03419, "anti_windup": True}},
        input_limits=[(0, 100)],
        output_limits=[(None, 70)],
        task={"duration_s": duration_s, "reference": [[0, 60]]} if duration_s else None,
    )


LOOPS = {"heater": (heater, 40), "cart-pole": (cart_pole, 1.5)}  # each with its mean outage


def run_check(name: str, duration_s: str, packets: str, controllers: str) -> None:
    """On a log that loses a tenth of its packets, in bursts."""
    loop, outage = LOOPS[name]
    lengths = np.random.default_rng(0).geometric([1 / 9 / outage, 1 / outage], (int(packets), 2))
    ends = lengths.ravel().cumsum()
    arrives = np.searchsorted(ends, np.arange(int(packets)), "right") % 2 == 0
    log = fadetree.Trace(np.full(len(arrives), np.nan), delivered=arrives)
    names = None if controllers == "all" else [controllers]
    fadetree.check(loop(float(duration_s)), log, controllers=names)


def measured(*arguments: object) -> tuple[float, float]:
    """The seconds and the megabytes of `run_check`."""
    command = [sys.executable, __file__, *map(str, arguments)]
    _, status, usage = os.wait4(os.posix_spawn(sys.executable, command, os.environ), 0)
    if status:
        sys.exit(f"This failed: {' '.join(command)}")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1000


def first_runs() -> None:
    print("run,first_s,cached_s")
    for what, name, duration_s in [("engine", "heater", 1000), ("functions", "cart-pole", 28)]:
        first, again = (measured(name, duration_s, PACKETS, "given")[0] for _ in range(2))
        print(f"{name} (compiles the {what}),{first:.1f},{again:.1f}", flush=True)


def whole_checks() -> None:
    """The better of two, as the first may have more to compile."""
    without, within = (
        min(measured("heater", duration_s, PACKETS, "all")[0] for _ in range(2))
        for duration_s in (0, 1000)
    )
    print("\ndefault check,without_task_s,with_task_s,ratio")
    print(f"heater,{without:.1f},{within:.1f},{within / without:.2f}", flush=True)


def growth() -> None:
    print("\nown controller,task_s,packets,seconds,peak_mb")
    for duration_s, packets in [(840, PACKETS), (8400, PACKETS), (840, 10 * PACKETS)]:
        seconds, megabytes = measured("cart-pole", duration_s, packets, "given")
        print(f"cart-pole,{duration_s},{packets},{seconds:.1f},{megabytes:.0f}", flush=True)


def by_fadetree() -> tuple[Callable[[], Floats], int]:
    """A mission on a perfect link, which gives the cart's places. And its steps in a period."""
    from fadetree.jump.model.actuator import ZERO
    from fadetree.simulation.simulated_engine import SimulatedEngine
    from fadetree.synthesis.designs import designed
    from fadetree.synthesis.training import without_a_log

    loop = cart_pole(STEPS * PERIOD_S)
    engine = SimulatedEngine(loop, [designed(without_a_log(loop), "given", ZERO)], "sensor")

    def mission() -> Floats:
        engine.simulator.run(engine.perfect_links[0], 0, STEPS, 0, "judge", track_from=0)
        return engine.simulator.track[:, 1]

    return mission, engine.designs[0].substeps


def by_python_control(substeps: int) -> Callable[[], Floats]:
    """The same. The dead time is rounded to 3 parts in 40 of a period, as fadetree has it."""
    import control

    def flow(x: Floats, u: Floats, parts: int) -> Floats:
        longest = max(40 // substeps, 1)
        for done in range(0, parts, longest):
            h = min(longest, parts - done) / 40 * PERIOD_S
            k1 = np.array(cart_and_pole(0, x, u, None))
            k2 = np.array(cart_and_pole(0, x + h / 2 * k1, u, None))
            k3 = np.array(cart_and_pole(0, x + h / 2 * k2, u, None))
            k4 = np.array(cart_and_pole(0, x + h * k3, u, None))
            x = x + h / 6 * (k1 + 2 * k2 + 2 * k3 + k4)
        return x

    def period(t: float, x: Floats, u: Floats, params: Any) -> Floats:
        return np.append(flow(flow(x[:4], x[4:], 3), u, 37), u)

    def remember(t: float, memory: Floats, u: Floats, params: Any) -> Floats:
        balance(t, u[:3], np.array([u[3], 0, 0]), memory := memory.copy(), params)
        return memory

    def command(t: float, memory: Floats, u: Floats, params: Any) -> Floats:
        return remember(t, memory, u, params)[4:5]

    y = ["cart", "speed", "angle"]
    plant = control.nlsys(period, encoders, states=5, inputs="u", outputs=y, dt=PERIOD_S)
    law = control.nlsys(remember, command, states=7, inputs=[*y, "r"], outputs="u", dt=PERIOD_S)
    loop = control.interconnect([plant, law], inputs="r", outputs="cart")
    times = PERIOD_S * np.arange(STEPS)
    rows = np.searchsorted([*SHUTTLE], (times + 1e-9) % 28, "right") - 1
    reference = np.array([*SHUTTLE.values()])[rows]
    return lambda: control.input_output_response(loop, times, reference).outputs


def microseconds(mission: Callable[[], Floats], tries: int) -> float:
    """Of a step, at best."""
    best = math.inf
    for _ in range(tries):
        began = process_time()
        mission()
        best = min(best, process_time() - began)
    return 1e6 * best / STEPS


def steps() -> None:
    ours, substeps = by_fadetree()
    theirs = by_python_control(substeps)
    if not (apart := np.abs(ours() - theirs()).max()) < 1e-8:
        sys.exit(f"The two carts are {apart:.2g} m apart.")
    fast, slow = microseconds(ours, 50), microseconds(theirs, 3)
    print("\na period,rk4_substeps,fadetree_us,python_control_us,ratio,apart_m")
    print(f"cart-pole,{substeps},{fast:.2f},{slow:.0f},{slow / fast:.0f},{apart:.1e}")


def main() -> None:
    with TemporaryDirectory() as os.environ["NUMBA_CACHE_DIR"]:
        first_runs()
        whole_checks()
        growth()
        steps()  # last, as a child's peak memory starts from its parent's


if __name__ == "__main__":
    run_check(*sys.argv[1:]) if sys.argv[1:] else main()
