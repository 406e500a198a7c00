"""The compiled responses against SciPy's."""

import numpy as np
import pytest
from scipy import signal
from scipy.integrate import solve_ivp

from fadetree.plants.identification.model import Model, Runs, Shape, responses, trajectory
from fadetree.plants.identification.stepping import tanh
from tests.plants.identification.plants import steps

ROWS = 60
U = np.column_stack([steps(ROWS, seed, 2, 8) for seed in (0, 1)])
RUNS = Runs(U, np.full((ROWS, 2), np.nan), np.array([0, ROWS]))


def drawn(seed, delay=0.0, splits=0):
    rng = np.random.default_rng(seed)
    shapes = {"a": (3, 3), "b": (3, 2), "f": 3, "c": (2, 3), "y0": 2, "starts": (1, 3)}
    shapes |= {"changes": (splits, 3, 6), "thresholds": splits, "log_widths": splits}
    model = Model(
        k=np.zeros((3, 2)),
        delay=np.array([delay]),
        **{name: rng.normal(0, 0.1, shape) for name, shape in shapes.items()},
    )
    return model._replace(a=model.a - 0.25 * np.eye(3), changes=model.changes / 4)


@pytest.mark.parametrize("steps", [1, 3])
def test_each_model_of_a_batch_agrees_with_lsim(steps):
    models = [drawn(0), drawn(0, 2.25), drawn(1, 0.5), drawn(2)._replace(a=drawn(0).a), drawn(0, 3)]
    batch = Model._make(map(np.array, zip(*models, strict=True)))
    each = np.moveaxis(responses(batch, Shape.linear(models[0]), RUNS._replace(steps=steps)), -1, 0)
    for model, ours in zip(models, each, strict=True):
        t = np.arange(4 * ROWS) / 4
        late = np.column_stack([U[(t - model.delay).clip(0).astype(int)], np.ones(len(t))])
        system = model.a, np.column_stack([model.b, model.f]), model.c, np.zeros((2, 3))
        theirs = signal.lsim(system, late, t, model.starts[0], interp=False)[1][::4] + model.y0
        assert ours == pytest.approx(theirs, abs=1e-10)


def test_a_predictor_agrees_with_dlsim():
    model, y = drawn(0)._replace(k=np.full((3, 2), 0.2), f=np.zeros(3)), U[::-1].copy()
    a, b, c, *_ = signal.cont2discrete((model.a, model.b, model.c, np.zeros((2, 2))), 1)
    system = a - model.k @ c, np.hstack([b, model.k]), c, np.zeros((2, 4)), 1
    theirs = signal.dlsim(system, np.hstack([U, y - model.y0]), x0=model.starts[0])[1] + model.y0
    ours = responses(model.as_batch(), Shape.linear(model), RUNS._replace(y=y))[..., 0]
    assert ours == pytest.approx(theirs, abs=1e-10)


def test_each_piece_is_a_free_run_from_the_predictor_s_state():
    model, runs = drawn(0, 1.5)._replace(k=np.full((3, 2), 0.2)), RUNS._replace(y=U[::-1].copy())
    ours = trajectory(model, Shape.linear(model), runs._replace(horizon=7))[0]
    for first in range(0, ROWS, 7):
        seen = runs._replace(y=np.where(np.arange(ROWS)[:, None] < first, runs.y, np.nan))
        theirs = trajectory(model, Shape.linear(model), seen)[0]
        assert ours[first : first + 7] == pytest.approx(theirs[first : first + 7], abs=1e-12)


def test_the_kernel_s_tanh_agrees_with_numpy_s():
    x = np.append(np.linspace(-25, 25, 2001), [-np.inf, 1e-9, 1e300])
    assert [*map(tanh, x)] == pytest.approx(np.tanh(x), abs=1e-13)


@pytest.mark.parametrize(("steps", "within"), [(1, 0.02), (8, 0.001)])
def test_a_tree_agrees_with_solve_ivp(steps, within):
    model, linear = drawn(0, splits=2), Shape.linear(drawn(0))
    shape = linear._replace(features=np.eye(5)[[0, 3]], children=np.array([[-1, 1], [-2, -3]]))

    def rate(_, x, u):
        first, second = np.tanh(([x[0], u[0]] - model.thresholds) / np.exp(model.log_widths))
        change = first * model.changes[0] + (1 + first) / 2 * second * model.changes[1]
        return model.a @ x + model.b @ u + model.f + change @ [*x, *u, 1]

    states = [model.starts[0]]
    for u in U[:-1]:
        states.append(solve_ivp(rate, (0, 1), states[-1], args=(u,), rtol=1e-9).y[:, -1])
    theirs = states @ model.c.T + model.y0
    both = model, model._replace(changes=0 * model.changes)
    ours, unbent = (trajectory(own, shape, RUNS._replace(steps=steps))[0] for own in both)
    assert np.abs(ours - theirs).max() < within * np.abs(unbent - theirs).max()
