import numpy as np
import pytest

from fadetree import Problem
from fadetree.channels.links.simulated import SimulatedLink
from fadetree.controllers.mpc.planner import Planner
from fadetree.controllers.mpc.terminal_cost import design
from fadetree.plants.pendulum import at_rest
from fadetree.simulation.lockstep.closed_loop import ClosedLoop
from fadetree.simulation.lockstep.mpc import driver_of
from fadetree.study.config import Config
from fadetree.study.nested import merged
from fadetree.study.rig import rig_of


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

    paper = Config({}).settings("paper")

    def run(plant, channel, problem, link, steps, compiled=True):
        planner = Planner(design(plant, channel, problem)[0])
        changes = {"task": {"steps": steps}, "control": {"input_limit_n": np.inf}}
        rig = rig_of(merged(paper, changes))
        setup, (level_db, luck) = rig.setup({}), link.draw(steps, 0.001, np.random.default_rng(0))
        setup = setup._replace(legs=setup.legs._replace(references=np.array([problem.target])))
        loop = ClosedLoop(
            setup, SimulatedLink(link, steps, 0.001), driver_of(planner, not compiled)
        )
        history = loop.run(*setup.draw(np.random.default_rng(0), level_db[:, None], luck)).history
        return history._replace(inputs=history.inputs[:, 0]), planner

    return run
