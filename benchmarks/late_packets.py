"""The replay with late packets, against a plain event loop and on long logs.

python benchmarks/late_packets.py [PACKETS ...]
"""

import sys
import tracemalloc
from collections.abc import Callable
from pathlib import Path
from time import perf_counter

import numpy as np
from scipy.linalg import block_diag, expm

import fadetree
from fadetree.jump.model.actuator import Policy
from fadetree.simulation.exact_engine import ExactEngine
from fadetree.simulation.link_log import Logged
from fadetree.support.arrays import Floats
from fadetree.synthesis.designs import designed
from fadetree.synthesis.training import Training

SERVO = fadetree.load_loop(Path(__file__).parents[1] / "examples/servo.yaml")
H, KP, KD = SERVO.plant.period_s, 0.4, 0.035
LOOP = fadetree.Loop(
    fadetree.LinearPlant(SERVO.plant.A, SERVO.plant.B, time="continuous", period_s=H),
    SERVO.Q,
    SERVO.R,
    SERVO.W,
    C=SERVO.C,
    V=SERVO.V,
    cost="continuous",
    controller={"pid": {"kp": KP, "kd": KD}},
)


def draw_delays(packets: int) -> Floats:
    """In periods, on the replay's grid. NaN is a loss."""
    rng = np.random.default_rng(0)
    delays = np.round(40 * (0.7 + rng.exponential(0.7, packets))) / 40
    return np.where(rng.random(packets) < 0.04, np.nan, delays)


def ours(delays: Floats) -> float:
    """The mean cost, with all the work from the trace on."""
    trace = fadetree.Trace(delays, delivered=~np.isnan(delays), delay_s=H * delays)
    given = designed(Training(LOOP, [], None), "given", Policy.parse("hold"))
    return float(ExactEngine(LOOP, [given]).response(Logged.of(trace, None, H)).costs.mean())


def plain(delays: Floats) -> float:
    """The same, for z = (x, u, the last sample, the commands in flight), event by event."""
    a = np.block([[LOOP.plant.A, LOOP.plant.B], [np.zeros((1, 3))]])
    q, w, zero = block_diag(LOOP.Q, LOOP.R), block_diag(LOOP.W, 0), np.zeros((3, 3))
    of_cost = np.block([[-a.T, q], [zero, a]])
    of_noise = np.block([[-a, np.eye(3), zero], [zero, -a, w], [zero, zero, a.T]])
    events = [(float(k), False, k) for k in range(len(delays))]
    events += [(k + d, True, k) for k, d in enumerate(delays) if k + d < len(delays)]
    moment, flying, freshest, now, total = np.zeros((4, 4)), list[int](), -1, 0.0, 0.0
    for time, is_arrival, k in [*sorted(events), (len(delays), False, -1)]:
        cost, noise = expm(of_cost * H * (time - now)), expm(of_noise * H * (time - now))
        step, now = np.eye(len(moment)), time
        step[:3, :3] = moves = cost[3:, 3:]
        total += np.sum(moves.T @ cost[:3, 3:] * moment[:3, :3]) + np.sum(
            q * (moves @ noise[:3, 6:])
        )
        moment = step @ moment @ step.T
        moment[:3, :3] += moves @ noise[3:6, 6:]
        jump = np.eye(len(moment))
        if is_arrival:
            place = 4 + flying.index(k)
            jump[2], freshest = jump[place if k > freshest else 2], max(k, freshest)
            jump = np.delete(jump, place, 0)
            moment = jump @ moment @ jump.T
            flying.remove(k)
        elif k >= 0:
            sends = k + delays[k] < len(delays)
            sample, on_noise = LOOP.c[0] @ jump[:2], np.append(jump[3], [-KP - KD / H] * int(sends))
            command = -(KP + KD / H) * sample + KD / H * jump[3]
            jump[3] = sample
            jump = np.vstack([jump, *[command] * int(sends)])
            moment = jump @ moment @ jump.T + LOOP.V * np.outer(on_noise, on_noise)
            flying += [k] * int(sends)
    return total / H / len(delays)


def timed(function: Callable[[Floats], float], delays: Floats) -> tuple[float, float]:
    """Microseconds for each packet, and the cost."""
    began = perf_counter()
    cost = function(delays)
    return 1e6 * (perf_counter() - began) / len(delays), cost


def main(lengths: list[int]) -> None:
    rival_us, rival_cost = timed(plain, draw_delays(10_000))
    print(f"A plain event loop: {rival_us:.0f} µs a packet, at a cost of {rival_cost:.6f}.")
    print(f"Our cost on the same packets: {ours(draw_delays(10_000)):.6f}.")
    print("packets,µs a packet,times faster,with one packet 1000 periods late,peak bytes a packet")
    for packets in lengths:
        delays = draw_delays(packets)
        usual_us = timed(ours, delays)[0]
        delays[100] = 1000
        late_us = timed(ours, delays)[0]
        tracemalloc.start()
        ours(delays)
        peak = tracemalloc.get_traced_memory()[1] / packets
        tracemalloc.stop()
        print(f"{packets},{usual_us:.2f},{rival_us / usual_us:.0f},{late_us:.2f},{peak:.0f}")


if __name__ == "__main__":
    main([*map(int, sys.argv[1:])] or [100_000, 1_000_000, 10_000_000])
