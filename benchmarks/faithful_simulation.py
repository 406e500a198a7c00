"""Bursts and a loop's risk in what `simulate` gives, beside those of the log that it learned from.

    python benchmarks/faithful_simulation.py [LOG THRESHOLD]

With no log, it is ten minutes of `slow_fading` and the pendulum of risk_calibration.py. With a log
of one column, it is the reactor of examples/. The controller is an LQR with `zero`.
"""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
from risk_calibration import LINK, MISSION, pendulum_loop, risk_of, under_lqr

import fadetree
from fadetree.channels.markov.scoring import loss_bursts
from fadetree.channels.radio.curves import Curve

PACKETS = 3_000_000


def main(log: str | None = None, threshold: str = "0") -> None:
    curve: Curve
    if log is None:
        fading = LINK.draw(600_000, 0.001, np.random.default_rng(1))
        signal, curve = LINK.sinr_db(fading.level_db, 4.0), LINK.curve
        loop, mission, delivered = pendulum_loop(0.05), MISSION, fading.luck < curve(signal)
    else:
        signal, curve = np.loadtxt(log), fadetree.ThresholdCurve(float(threshold))
        loop = fadetree.load_loop(Path(__file__).parents[1] / "examples" / "reactor.yaml")
        mission, delivered = 1000, curve(signal) > 0
    flagged, by_curve = (
        fadetree.Trace(signal, delivered=delivered),
        fadetree.fit_memory(signal, curve),
    )
    models = {
        "memory through the curve": by_curve,
        "memory from flags": fadetree.fit_memory(flagged),
        "memory's chain": replace(by_curve, recording=None),
        "gilbert": fadetree.fit_gilbert(flagged),
    }
    traces = {"the log": flagged} | {
        name: model.simulate(PACKETS, 0) for name, model in models.items()
    }
    lqr = under_lqr(loop)
    print("packets_from,bursts_3_per_million,bursts_10,bursts_30,risk")
    for name, trace in traces.items():
        bursts = loss_bursts(np.asarray(trace.delivered))
        rates = (round(1e6 * np.sum(bursts >= length) / len(trace)) for length in (3, 10, 30))
        risk = risk_of(lqr, np.asarray(trace.delivered), mission)
        print(name, *rates, f"{risk.value:.3f}", sep=",", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
