"""Steps of the MPC on which a limit binds, for the reactor and the quadrotor of examples/.

    python benchmarks/bound_steps.py

Each runs in closed loop under `zero`, from a kick every 50 steps and with tight input limits.
"""

from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np
from step_timing import time_bound_steps

import fadetree
from fadetree.controllers.mpc.controller import HORIZON
from fadetree.controllers.mpc.planner import Planner
from fadetree.controllers.mpc.terminal_cost import design
from fadetree.plants.sarx import Sarx

EXAMPLES, STEPS, BY_CVXPY = Path(__file__).parents[1] / "examples", 5000, 100
LINK = fadetree.markov_chain([[0.6, 0.4], [0.05, 0.95]], [0.3, 0.98])


def closed_loop(loop: fadetree.Loop, planner: Planner, kick: float) -> list[Any]:
    """The arguments of each step."""
    rng, link, steps = np.random.default_rng(0), LINK.simulate(STEPS, seed=0), list[Any]()
    x: Any = np.zeros(loop.plant.states)
    signal = np.nan
    for k in range(STEPS):
        x = x if k % 50 else rng.normal(0, kick, len(x))
        steps.append((x, signal, None))
        command = planner.step(*steps[-1])[: loop.plant.inputs]
        x, signal = loop.plant.step(x, command * np.asarray(link.delivered)[k]), link.signal[k]
    return steps


def main() -> None:
    print("plant,bound_share,fadetree_us,p99_us,daqp_warm_us,p99_us,cvxpy_us,largest_difference")
    for name, kick in [("reactor", 0.7), ("quadrotor", 0.1)]:
        loop = fadetree.load_loop(EXAMPLES / f"{name}.yaml")
        plant = Sarx.of_linear(loop.plant.a, loop.plant.b, None, HORIZON)
        weights = {"state_weights": loop.Q, "input_weight": loop.R, "limits": loop.limits.T}
        weights["target"] = np.zeros(loop.plant.states)
        free = Planner(design(plant, LINK, fadetree.Problem(**weights))[0])
        inputs = [
            free.step(*step)[: loop.plant.inputs].copy() for step in closed_loop(loop, free, kick)
        ]
        tight = np.outer(np.quantile(np.abs(inputs), 0.7, axis=0), [-1, 1])
        posed = design(plant, LINK, fadetree.Problem(**weights, input_limits=tight))[0]
        ours, reference = Planner(posed), Planner(posed, "cvxpy")
        steps = closed_loop(loop, ours, kick)
        own, warm = 1e6 * time_bound_steps(ours, steps)

        ours.reset()
        plans = [ours.step(*step).copy() for step in steps[:BY_CVXPY]]
        wanted, began = [reference.step(*steps[0]).copy()], perf_counter()
        wanted += [reference.step(*step).copy() for step in steps[1:BY_CVXPY]]
        cvxpy_us = 1e6 * (perf_counter() - began) / (BY_CVXPY - 1)
        difference = (np.ptp([plans, wanted], axis=0)[:, : len(tight)] / tight[:, 1]).max()
        figures = [
            own.mean(),
            np.quantile(own, 0.99),
            warm.mean(),
            np.quantile(warm, 0.99),
            cvxpy_us,
        ]
        print(name, f"{len(own) / STEPS:.2f}", *np.round(figures, 1), f"{difference:.0e}", sep=",")


if __name__ == "__main__":
    main()
