import numpy as np
import pytest
from fadetree.study.closed_loop import ClosedLoop

from fadetree import Pendulum, Problem
from fadetree.controllers.mpc.planner import Planner
from fadetree.controllers.mpc.terminal_cost import design
from fadetree.plants.pendulum import at_rest


@pytest.fixture(scope="session")
def problem():
    """The study's problem, with changes."""
    usual = {
        "target": at_rest(5),
        "state_weights": (5, 0.5, 50, 0.5),
        "input_weight": 0.1,
        "input_limit": 100,
        "limits": ((-3, 10), None, (np.pi - 1.2, np.pi + 1.2), None),
    }
    return lambda **changes: Problem(**usual | changes)


@pytest.fixture(scope="session")
def simulate():
    """One closed-loop run, and the planner that drove it."""

    def run(plant, channel, problem, link, steps, seed=0, start_m=2, **options):
        planner = Planner(design(plant, channel, problem)[0])
        fading = link.draw(steps, 0.001, np.random.default_rng(seed))
        loop = ClosedLoop(Pendulum(), link, planner, np.pi / 2)
        return loop.run(at_rest(start_m), fading, **options), planner

    return run
