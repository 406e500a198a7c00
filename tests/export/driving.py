"""One end of the exported C under sanitisers, and the calls that a link makes on it.

Times are in periods. Packet k carries the value k + 1, so an input tells whose it is.
"""

from pathlib import Path
from typing import NamedTuple

import numpy as np

import fadetree as ft
from fadetree.export.c99 import write_c
from tests.export.toolchains import SANITISERS, build, output_of
from tests.loops.test_delays import jittery, lag, log

INIT, RECEIVE, INPUT, REPORT = range(4)
PERIOD_US, LIMIT, SAFE, AFTER = 100_000, 1e6, -7.0, 30.5
LEAST_DELAY, JITTER = 1.3, 1.5


class End(NamedTuple):
    kind: str
    program: Path
    first_age: int

    @classmethod
    def built(cls, name, folder):
        """The name is a kind of driver.c, a policy and, for a link without delays, "prompt"."""
        kind, on_loss, *is_prompt = name.split()
        more = {"input_limits": [(-LIMIT, LIMIT)]}
        more["failsafe"] = {"after_s": AFTER * 1e-6 * PERIOD_US, "input": [SAFE]}
        if kind == "by_steps":
            loop = ft.Loop(ft.LinearPlant(0.9, 1, time="discrete", period_s=0.1), 1, 1, 1, **more)
            controller = ft.design(loop, ft.lossless_chain(), on_loss)
        else:
            loop = lag(link="sensor" if kind == "waiting" else "actuator", **more)
            model = ft.fit_bernoulli(log(LEAST_DELAY + JITTER * (jittery(600, least=0) % 1)))
            model = ft.markov_chain([[1]], [0.9]) if is_prompt else model
            own = "bernoulli" if kind in ("waiting", "by_ticks") else "given"
            controller = ft.design(loop, model, on_loss, controller=own)
        write_c(controller, folder, "x", "double")
        sources = [Path(__file__).with_name("driver.c"), *folder.glob("x_*.c")]
        options = [*SANITISERS, "-fsanitize=float-cast-overflow", "-O1", f"-DEND={kind.upper()}"]
        build("gcc", *options, "-I.", *sources, "-lm", "-o", "driver", folder=folder)
        return cls(kind, folder / "driver", getattr(controller, "first_age", 0))

    def make(self, calls):
        """Rows of kind, now, stamp and value. Returns the columns value, flag and extra."""
        paths = [self.program.with_name(own) for own in ("calls", "results")]
        np.asarray(calls, float).tofile(paths[0])
        output_of(self.program, *paths)
        return np.fromfile(paths[1]).reshape(-1, 3).T

    def now(self, periods, first=0):
        """What its clock or its count shows."""
        if self.kind == "by_clock":
            return np.rint(first + PERIOD_US * periods) % 2**32
        return (first + np.floor(periods)) % 2**16

    def along(self, arrivals, stamps, values, steps, first=0, reboot=None, reports=None):
        """With a call of `input` at each tick.

        `reboot` is the tick at which it starts anew, and `reports` the stamp of each tick's sample.
        """
        ticks, came = np.arange(steps), arrivals < steps
        parts = [(np.array([0, reboot] if reboot else [0]), INIT, 0, 0)]
        if reports is not None:
            parts += [(ticks, REPORT, reports[:steps] % 2**16, 0)]
        parts += [
            (ticks, INPUT, 0, 0),
            (arrivals[came], RECEIVE, stamps[came] % 2**16, values[came]),
        ]
        rows = np.vstack([np.column_stack(np.broadcast_arrays(*part)) for part in parts])
        times, kinds, own_stamps, own_values = rows[np.argsort(rows[:, 0], kind="stable")].T
        now = self.now(times, first)
        if reboot:
            now = np.where(times < reboot, now, self.now(times - reboot))
        value, flag, extra = self.make(np.column_stack([kinds, now, own_stamps, own_values]))
        asked, taken = kinds == INPUT, (kinds == RECEIVE) & (flag == 1)
        used = extra if self.kind == "waiting" else value
        if self.kind == "answering":
            last = np.maximum.accumulate(np.where(taken, np.arange(len(taken)), 0))
            used = own_values[last]
        return Run(value[asked], flag[asked] == 1, used[asked], own_values[taken])


class Run(NamedTuple):
    inputs: np.ndarray
    is_failsafe: np.ndarray
    used: np.ndarray
    """At each tick, the value of the packet or sample in use."""
    taken: np.ndarray


def arrivals_of(rng, sent, loss=0.0, jitter=JITTER):
    """NaN for a lost one."""
    arrivals = sent + LEAST_DELAY + jitter * rng.random(len(sent))
    return np.where(rng.random(len(sent)) < loss, np.nan, arrivals)
