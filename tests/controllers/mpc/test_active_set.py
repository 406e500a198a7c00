"""Our own solver of the steps on which a limit binds, against DAQP."""

import numpy as np
import pytest

import fadetree as ft
from fadetree.controllers.mpc.condensed import write_problem
from fadetree.controllers.mpc.constrained import ConstrainedSolver

CHAIN = ft.markov_chain([[0.6, 0.4], [0.2, 0.8]], [0.4, 0.95])


def soft_cost(planner, plan):
    qp = planner.workspace[0]
    scaled = plan / qp["unit"]
    rows, floor, ceiling = (
        qp["normals"] @ scaled,
        qp["floor"][len(plan) :],
        qp["ceiling"][len(plan) :],
    )
    breach = qp["lengths"] * (rows - rows.clip(floor, ceiling))
    return (
        scaled @ (qp["hessian"] @ scaled / 2 + qp["gradient"])
        + qp["softening"] * breach @ breach / 2
    )


@pytest.mark.parametrize("seed", range(12))
def test_every_plan_is_daqp_s_whatever_the_last_step_left_behind(seed):
    rng = np.random.default_rng(seed)
    unit = 10.0 ** rng.uniform(-3, 3, 3)
    a, b = 0.8 * np.eye(3) + 0.15 * rng.normal(size=(3, 3)), 0.5 * rng.normal(size=(3, 2))
    plant = ft.LinearPlant(a * unit[:, None] / unit, b * unit[:, None], time="discrete", period_s=1)
    problem = ft.Problem(
        target=np.zeros(3),
        state_weights=1 / unit**2,
        input_weight=10 ** rng.uniform(-2, 1),
        limits=[(-unit[0], unit[0]), (None, 0.5 * unit[1]), None],
        input_limits=[(-0.5, 0.5), (0, 1)],
        on_loss=["zero", "hold", "buffer:3"][seed % 3],
    )
    controller, state = ft.Controller(plant, CHAIN, problem), np.zeros(3)
    planner = controller._planner
    daqp = ConstrainedSolver(planner.workspace)
    for k in range(200):
        state = (0.9 * state if k % 10 else 0) + rng.normal(0, 0.15 if k % 10 else 0.7, 3)
        controller.step(state * unit, int(rng.integers(2)))
        ours = planner.plan.copy()
        write_problem(planner.workspace[0], planner.tables.modes[planner.mode])
        softened = daqp.softened
        daqp.solve()
        if daqp.softened == softened:
            assert ours == pytest.approx(planner.plan, abs=1e-5)
        else:  # so stiff a problem leaves DAQP's own plan less exact
            assert soft_cost(planner, ours) <= soft_cost(planner, planner.plan) + 1e-6 * abs(
                soft_cost(planner, ours)
            )
    assert planner.workspace["bound_steps"][0] > 20 + 4 * planner.constrained.solved
    assert planner.softened_steps == daqp.softened


@pytest.mark.parametrize("on_loss", ["zero", "hold", "buffer:3"])
def test_limits_that_go_unchecked_while_far_away_are_heeded_in_time(on_loss):
    plant = ft.LinearPlant([[1, 0.02], [0, 1]], [0, 0.02], time="discrete", period_s=0.02)
    problem = ft.Problem(
        target=[0, 0],
        state_weights=[1, 0.01],
        input_weight=5,
        limits=[None, (-0.5, 0.5)],
        input_limit=1.5,
        on_loss=on_loss,
    )
    controller = ft.Controller(plant, CHAIN, problem)
    planner = controller._planner
    daqp = ConstrainedSolver(planner.workspace)
    for side in (-1, 1):
        controller.reset()
        unchecked = 0
        for k, speed in enumerate(np.linspace(0, 0.49 * side, 100)):
            controller.step([-2.5 * side, speed], k % 2)  # it hurries, within its input's limit
            unchecked += planner.workspace["is_clear"][0]
            ours = planner.plan.copy()
            write_problem(planner.workspace[0], planner.tables.modes[planner.mode])
            daqp.solve()
            assert ours == pytest.approx(planner.plan, abs=1e-5)
        assert 20 < unchecked < 80
