"""Our Riccati solver beside value iteration, and beside the same problem as an LMI in CVXPY.

    python benchmarks/design_speed.py

The plants are random and sampled at 1 ms. The chains are `memory` models of a slowly fading link.
Value iteration stops once an iteration changes X by less than 1e-10 of it.
"""

import warnings
from collections.abc import Callable
from time import perf_counter

import cvxpy as cp
import numpy as np

import fadetree
from fadetree.jump.actuator import ZERO
from fadetree.jump.riccati import solve_riccati
from fadetree.jump.system import Chain, JumpSystem
from fadetree.support.arrays import Floats

PERIOD_S, SEEDS = 0.001, (0, 1, 2)


def random_loop(states: int, inputs: int, seed: int) -> fadetree.Loop:
    """A continuous plant with standard normal entries."""
    rng = np.random.default_rng(seed)
    a, b = rng.normal(size=(states, states)), rng.normal(size=(states, inputs))
    plant = fadetree.LinearPlant(a, b, time="continuous", period_s=PERIOD_S)
    return fadetree.Loop(plant, Q=np.ones(states), R=np.full(inputs, 0.1), W=np.ones(states))


def fading_model(modes: int) -> fadetree.ChannelModel:
    """Ten minutes of the link of `slow_fading`, learned with this many states."""
    link = fadetree.Link(offset_m=4, shadowing_time_s=1.676, power_error_time_s=1.52e-3)
    fading = link.draw(600_000, PERIOD_S, np.random.default_rng(0))
    return fadetree.fit_memory(link.sinr_db(fading.level_db, 4.0), link.curve, leaves=modes)


def value_iteration(system: JumpSystem, chain: Chain) -> Floats:
    """X, by applying the equations of `jump.riccati` until nothing changes. For `zero`."""
    a, b = system.a_lost, system.b_delivered
    charged = chain.next_delivery[:, None, None] * system.r_delivered
    arrives = chain.transition * chain.delivery
    x = np.tile(system.q_lost, (len(chain.delivery), 1, 1))
    while True:
        flat = x.reshape(len(x), -1)
        every, delivered = ((p @ flat).reshape(x.shape) for p in (chain.transition, arrives))
        b_f = b.T @ delivered
        b_f_a = b_f @ a
        gains = np.linalg.solve(charged + b_f @ b, b_f_a)
        x, before = system.q_lost + a.T @ every @ a - b_f_a.swapaxes(1, 2) @ gains, x
        x = (x + x.swapaxes(1, 2)) / 2
        if not np.abs(x - before).max() > 1e-10 * np.abs(x).max():
            return x


def lmi(system: JumpSystem, chain: Chain) -> Floats:
    """X, as the greatest solution of the Riccati inequalities, by Clarabel. For `zero`."""
    a, b = system.a_lost, system.b_delivered
    x = [cp.Variable(a.shape, symmetric=True) for _ in chain.delivery]
    constraints = []
    for own, row, arrives in zip(x, chain.transition, chain.next_delivery, strict=True):
        every = sum(p * other for p, other in zip(row, x, strict=True))
        delivered = sum(p * other for p, other in zip(row * chain.delivery, x, strict=True))
        top = [system.q_lost + a.T @ every @ a - own, a.T @ delivered @ b]
        bottom = [top[1].T, arrives * system.r_delivered + b.T @ delivered @ b]
        constraints.append(cp.bmat([top, bottom]) >> 0)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the table gives its error
        cp.Problem(cp.Maximize(sum(map(cp.trace, x))), constraints).solve(solver=cp.CLARABEL)
    return np.array([own.value for own in x])


def timed(
    work: Callable[..., object], *arguments: object, repeats: int = 1
) -> tuple[float, object]:
    """The least seconds, and the result."""
    times = []
    for _ in range(repeats):
        began, result = perf_counter(), work(*arguments)
        times.append(perf_counter() - began)
    return min(times), result


def main() -> None:
    print("rival,states,inputs,modes,seed,rival_s,riccati_s,times_faster,design_s,difference")
    for rival, states, inputs, modes in [(value_iteration, 12, 4, 128), (lmi, 12, 4, 8)]:
        model = fading_model(modes)
        chain = Chain(model.transition, model.delivery)
        for seed in SEEDS:
            loop = random_loop(states, inputs, seed)
            system = loop.system(ZERO)
            ours_s, _ = timed(solve_riccati, system, chain, repeats=3)
            design_s, _ = timed(fadetree.design, loop, model, repeats=3)  # with radius and cost
            rival_s, theirs = timed(rival, system, chain)
            ours = solve_riccati(system, chain).matrices
            difference = np.abs(ours - np.asarray(theirs)).max() / np.abs(ours).max()
            sizes = f"{rival.__name__},{states},{inputs},{len(chain.delivery)},{seed}"
            times = f"{rival_s:.2f},{ours_s:.3f},{rival_s / ours_s:.0f},{design_s:.3f}"
            print(f"{sizes},{times},{difference:.0e}", flush=True)


if __name__ == "__main__":
    main()
