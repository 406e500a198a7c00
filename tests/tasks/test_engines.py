"""On a linear loop at rest, the simulation's mean cost is the exact engine's, within its error."""

import numpy as np
import pytest

import fadetree as ft
from fadetree.simulation.exact_engine import ExactEngine
from fadetree.simulation.link_log import Logged
from fadetree.simulation.simulated_engine import SimulatedEngine
from tests.published.test_published import FILES, late, lossy
from tests.tasks.loops import candidate, trace

PACKETS, DRAWS = 1000, 100
STANDARD_ERRORS = 4  # about 200 means are compared


def assert_agreement(loop, log, on_loss, name="given", precision=0.1):
    design, logged = (
        candidate(loop, log, on_loss, name),
        [Logged.of(log, None, loop.plant.period_s)],
    )
    for side in loop.sides:
        exact = ExactEngine(loop, [design], side).along(logged).cost
        simulator = SimulatedEngine(loop, [design], side).simulator
        ring = simulator.link(logged)
        costs = [simulator.run(ring, 0, PACKETS, draw, "judge").cost for draw in range(DRAWS)]
        error = np.std(costs, ddof=1) / np.sqrt(DRAWS)
        assert abs(np.mean(costs) - exact) < STANDARD_ERRORS * error, (side, on_loss)
        assert error < precision * exact, "too few draws to tell"


@pytest.mark.parametrize(("log", "on_loss"), [(lossy, "zero"), (late, "hold")])
@pytest.mark.parametrize("name", FILES)
def test_on_the_published_loops(name, log, on_loss):
    delays_s = log(name)[:PACKETS]
    made_up = trace(~np.isnan(delays_s), delays_s if log is late else None)
    assert_agreement(ft.load_loop(FILES[name]), made_up, on_loss, precision=0.15)


MEASURED = {"C": [1, 0], "V": 0.01, "K": None, "controller": {"pid": {"kp": 1, "kd": 0.7}}}


@pytest.mark.parametrize(
    ("name", "on_loss", "is_late", "keys"),
    [
        ("given", "zero", True, {}),
        ("given", "buffer:3", False, {}),
        ("given", "zero", False, {"input_cost": "sent", "R": 3}),
        ("given", "hold", True, {"input_cost": "sent", "R": 3}),
        ("given", "hold", True, {"cost": "continuous"}),
        ("given", "zero", True, MEASURED | {"link": "round_trip"}),
        ("memory", "hold", False, {}),
        ("gilbert", "buffer:3", False, {}),
        ("bernoulli", "zero", False, MEASURED),
        ("lqr", "plan:4", True, MEASURED),
        ("lqr", "hold", True, MEASURED | {"acknowledged": False}),
        ("bernoulli", "hold", True, MEASURED | {"link": "sensor"}),
    ],
)
def test_under_each_policy_design_and_cost(name, on_loss, is_late, keys):
    plant = ft.LinearPlant([[0, 1], [0, -0.5]], [0, 2], time="continuous", period_s=0.1)
    loop = ft.Loop(plant, **{"Q": [1, 0.1], "R": 0.1, "W": [0.001, 0.1], "K": [2, 1.2]} | keys)
    rng = np.random.default_rng(0)
    arrives = np.repeat(rng.random(PACKETS // 2) > 0.25, 2)
    delays_s = 0.03 + rng.exponential(0.07, PACKETS) if is_late else None
    assert_agreement(loop, trace(arrives, delays_s), on_loss, name, precision=0.02)
