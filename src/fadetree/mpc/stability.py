"""Mean-square stability of a controller's linear law, under its own models."""

import numpy as np
from scipy.sparse.linalg import LinearOperator, eigs

from fadetree.mpc.cost_to_go import JumpSystem
from fadetree.mpc.design import Design
from fadetree.support.arrays import Floats

_DENSE_UP_TO = 400


def linear_law(design: Design) -> Floats:
    """K_i of u = K_i (x − x*), which the MPC applies near the target, shape (modes, states)."""
    plant, problem = design.plant, design.problem
    _, on_state, on_input = plant.affine(plant.resting_state(problem.target))
    on_state = np.pad(on_state, [(0, plant.input_lags), (0, 0)])
    on_input = np.vstack([on_input, np.eye(plant.horizon)[::-1][: plant.input_lags]])
    stages = np.tile(problem.state_weights, plant.horizon - 1)
    gains = []
    for nu, terminal in zip(design.forecasts, design.terminal, strict=True):
        weight = np.diag(np.pad(stages, (0, len(on_input) - len(stages))))
        weight[np.ix_(design.terminal_rows, design.terminal_rows)] += terminal
        forced = on_input * nu
        hessian = forced.T @ weight @ forced + problem.input_weight * np.eye(plant.horizon)
        gains.append(-np.linalg.solve(hessian, forced.T @ weight @ on_state)[0])
    return np.array(gains)


def mean_square_radius(system: JumpSystem, gains: Floats) -> float:
    """The factor by which E|x|² grows in a step, in the long run. Below 1 is stable."""
    a, closed = system.a, system.a + system.b[:, None] * gains[:, None, :]

    def step(flat: Floats) -> Floats:
        every, arrived = system.averages(flat.reshape(closed.shape))
        return (closed.transpose(0, 2, 1) @ arrived @ closed + a.T @ (every - arrived) @ a).ravel()

    if closed.size <= _DENSE_UP_TO:
        return float(np.abs(np.linalg.eigvals([step(unit) for unit in np.eye(closed.size)])).max())
    # The map keeps matrices positive, so its radius is also its rightmost eigenvalue.
    operator = LinearOperator((closed.size, closed.size), step, dtype=float)
    first = np.tile(np.eye(len(a)).ravel(), len(gains))
    values = eigs(operator, 3, which="LR", v0=first, ncv=80, tol=1e-11, return_eigenvectors=False)
    return float(np.abs(values).max())
