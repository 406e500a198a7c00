"""One step of the MPC on the two-input reactor, beside the same problem in CVXPY.

python benchmarks/reactor_step.py
"""

from pathlib import Path
from time import perf_counter

import numpy as np

import fadetree

EXAMPLES, STEPS = Path(__file__).parents[1] / "examples", 2000


def main() -> None:
    loop = fadetree.load_loop(EXAMPLES / "reactor.yaml")
    (trace,), curve, _ = fadetree.read_logs(EXAMPLES / "hall.csv", "sinr_db", threshold=0)
    model = fadetree.fit_memory(trace, curve)
    states = np.random.default_rng(0).normal(0, 0.5, (STEPS, 4))
    print("on_loss,fadetree_us,cvxpy_us,times_faster,largest_difference")
    for on_loss in ("zero", "hold"):
        problem = fadetree.Problem(
            target=np.zeros(4),
            state_weights=loop.Q,
            input_weight=loop.R,
            limits=loop.limits.T,
            input_limits=loop.input_limits.T,
            on_loss=on_loss,
        )
        seconds, packets = [], []
        for backend in ("compiled", "cvxpy"):
            controller = fadetree.Controller(loop.plant, model, problem, backend)
            began = perf_counter()
            packets.append([*map(controller.step, states, trace.signal)])
            seconds.append((perf_counter() - began) / STEPS)
        ours, theirs = 1e6 * np.array(seconds)
        difference = np.ptp(packets, axis=0).max()
        print(f"{on_loss},{ours:.1f},{theirs:.0f},{theirs / ours:.0f},{difference:.0e}")


if __name__ == "__main__":
    main()
