"""Problem 1 in CVXPY, written to be read beside the paper, and solved by Clarabel."""

import warnings

import cvxpy as cp
import numpy as np

from fadetree.mpc.design import Design
from fadetree.support.arrays import Floats

_TOLERANCES = {"tol_gap_abs": 1e-12, "tol_gap_rel": 1e-13, "tol_feas": 1e-12}


class ReferenceSolver:
    """Builds the problem once, with parameters, and solves it again at each step."""

    def __init__(self, design: Design) -> None:
        plant, problem = design.plant, design.problem
        self._plant, self._forecasts = plant, design.forecasts
        self._target = np.tile(problem.target, plant.horizon)
        values, vectors = np.linalg.eigh(design.terminal)
        self._roots = np.sqrt(values.clip(min=0))[:, :, None] * vectors.transpose(0, 2, 1)

        rows, horizon = len(self._target), plant.horizon
        self._free = cp.Parameter(rows)  # A' x + F' − x*
        self._forced = cp.Parameter((rows, horizon))  # B' ν̂
        self._nu = cp.Parameter(horizon)
        self._root = cp.Parameter((plant.states, plant.states))  # of the terminal weight
        self._u = u = cp.Variable(horizon)
        e = cp.Variable(rows + plant.input_lags)  # expected errors, then the last applied inputs

        q = np.tile(problem.state_weights, horizon - 1)
        cost = cp.sum_squares(self._root @ e[design.terminal_rows])
        cost += problem.input_weight * cp.sum_squares(u)
        if horizon > 1:
            cost += cp.sum_squares(cp.multiply(np.sqrt(q), e[: len(q)]))
        model = [e[:rows] == self._free + self._forced @ u]
        if problem.input_limit:
            model += [-problem.input_limit <= u, u <= problem.input_limit]
        if plant.input_lags:
            model.append(e[rows:] == cp.multiply(self._nu, u)[::-1][: plant.input_lags])

        lower, upper = (bound - self._target for bound in problem.bounds(horizon))
        bounded = np.flatnonzero(np.isfinite(lower))
        self._problems = [cp.Problem(cp.Minimize(cost), model)]
        if len(bounded):
            lower, upper, breach = lower[bounded], upper[bounded], cp.Variable(len(bounded))
            hard = [lower <= e[bounded], e[bounded] <= upper]
            soft = [lower <= e[bounded] - breach, e[bounded] - breach <= upper]
            penalty = problem.softening * cp.sum_squares(breach)
            self._problems = [
                cp.Problem(cp.Minimize(cost), model + hard),
                cp.Problem(cp.Minimize(cost + penalty), model + soft),
            ]

    def solve(self, state: Floats, mode: int) -> tuple[float, bool]:
        """The first input of the optimal plan, and whether the limits had to be softened."""
        return self.solve_for(*self.parameters(state, mode))

    def parameters(self, state: Floats, mode: int) -> tuple[Floats, Floats, int]:
        """The expected errors are free + forced @ u, for the leaves that `state` selects."""
        offset, on_state, on_input = self._plant.affine(state)
        return offset + on_state @ state - self._target, on_input * self._forecasts[mode], mode

    def solve_for(self, free: Floats, forced: Floats, mode: int) -> tuple[float, bool]:
        """`solve`, with the trees already looked up."""
        self._free.value, self._forced.value = free, forced
        self._nu.value, self._root.value = self._forecasts[mode], self._roots[mode]
        for softened, problem in enumerate(self._problems):
            try:
                with warnings.catch_warnings():
                    warnings.filterwarnings("ignore", "Solution may be inaccurate")
                    problem.solve(solver=cp.CLARABEL, **_TOLERANCES)
            except cp.SolverError:  # CVXPY may raise on an infeasible problem
                continue
            if problem.status in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE):
                return float(np.asarray(self._u.value)[0]), bool(softened)
        raise ArithmeticError(f"Clarabel found no input ({problem.status}).")
