"""The compiled back end against CVXPY, along closed-loop runs."""

import numpy as np
import pytest

from fadetree import Controller, Link, fit_memory, fit_sarx, physics_chain

LINK = Link(offset_m=2, shadowing_time_s=0.02)
POSITION, TILT = (-3, 10), (np.pi - 1.2, np.pi + 1.2)
CASES = {
    "free": ({}, False, False),
    "input": ({"input_limit": 5}, True, False),
    "state": ({"limits": (POSITION, (-0.25, 0.25), None, None)}, True, None),
    "terminal": (
        {"limits": (), "terminal_limits": (None, (-0.3, 9), None, (-0.6, 0.6))},
        True,
        None,
    ),
    "infeasible": ({"limits": ((2.5, 10), None, TILT, None), "input_limit": 40}, True, True),
    "stage weight": ({"terminal": "stage"}, False, False),
    "exact": ({"formulation": "exact", "limits": (POSITION, (-1, 1), None, None)}, True, False),
    "no limits": ({"limits": (), "input_limit": None}, False, False),
}


def replay(history, plant, channel, problem):
    """What the reference would have sent at each step of a run, and how often it softened."""
    reference = Controller(plant, channel, problem, "cvxpy")
    inputs = map(reference.step, history.outputs[:-1], [None, *history.sinr_db])
    return np.array(list(inputs)), reference.softened_steps


@pytest.mark.parametrize(("changes", "binds", "softens"), CASES.values(), ids=CASES)
def test_both_give_the_same_input(sarx, problem, simulate, changes, binds, softens):
    channel, posed = physics_chain(LINK, 5, 0.001), problem(**changes)
    history, planner = simulate(
        sarx, channel, posed, LINK, 250 if posed.formulation == "paper" else 60
    )
    inputs, softened = replay(history, sarx, channel, posed)
    assert history.inputs == pytest.approx(inputs, rel=0, abs=1e-5 * (posed.input_limit or 100))
    assert planner.softened_steps == softened
    assert (planner.bound_steps > 10) == binds
    assert softens in (None, softened > 0)


def test_they_agree_with_lags_and_memory(plant_runs, problem, simulate, link_traces):
    plant = fit_sarx(*plant_runs, leaves=4, output_lags=1, input_lags=2)
    channel = fit_memory(link_traces(LINK, 4, 2000), LINK.curve, leaves=12)
    posed = problem(input_limit=8)
    history, planner = simulate(plant, channel, posed, LINK, 250)
    assert planner.bound_steps > 10
    inputs, _ = replay(history, plant, channel, posed)
    assert history.inputs == pytest.approx(inputs, rel=0, abs=8e-5)

    whole, _ = simulate(plant, channel, posed, LINK, 6000)
    assert whole.outputs[-1] == pytest.approx(posed.target, abs=0.1)


def test_a_state_limit_changes_an_input_that_clipping_would_leave(sarx, problem, simulate):
    channel, wired = physics_chain(LINK, 5, 0.001), Link(offset_m=-100)
    free, _ = simulate(sarx, channel, problem(), wired, 200)
    held, _ = simulate(sarx, channel, problem(**CASES["state"][0]), wired, 200)
    assert np.abs(free.inputs).max() < 100
    assert free.outputs[:, 1].min() < -0.3
    assert held.outputs[:, 1].min() == pytest.approx(-0.25, abs=0.01)
