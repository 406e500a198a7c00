"""Problem 1 in CVXPY, written to be read beside the paper, and solved by Clarabel."""

import warnings

import cvxpy as cp
import numpy as np

from fadetree.mpc.design import Design
from fadetree.support.arrays import Floats

_TOLERANCES = {"tol_gap_abs": 1e-12, "tol_gap_rel": 1e-13, "tol_feas": 1e-12}
_FAR = 10.0  # an error beyond this is solved in larger units, which Clarabel's tolerances need


class ReferenceSolver:
    """Builds the problem once, with parameters, and solves it again at each step."""

    def __init__(self, design: Design) -> None:
        plant, problem = design.plant, design.problem
        self._plant, self._applied, self._targets = plant, design.applied, design.row_targets
        self._lagged, self._stored = design.lagged_rows, design.stored
        self._resting, self._resting_state = design.resting_plan, design.resting_state
        self._correction = design.on_error
        self._terminal_roots, self._input_roots = (
            _root(design.terminal),
            _root(design.input_weights),
        )
        rows, size, stored = len(self._targets), len(self._resting), self._stored.shape[1]
        self._bounds = np.tile(problem.input_bounds(plant.inputs), plant.horizon)

        self._unit = unit = cp.Parameter(nonneg=True)  # 1 over the unit of all errors and inputs
        self._free = cp.Parameter(rows + stored)  # A' x + F' − x*
        self._forced = cp.Parameter((rows + stored, size))  # B' S
        self._terminal_root = cp.Parameter(design.terminal.shape[1:])
        self._input_root = cp.Parameter((size, size))
        self._slope = cp.Parameter(size)  # 2 G (x − x*)
        self._u = u = cp.Variable(size)
        e = cp.Variable(rows + stored)  # the rows' expected errors, and the actuator's
        excess = cp.Variable(size)

        last = np.concatenate([design.terminal_rows, rows + np.arange(stored)])
        cost = cp.sum_squares(self._terminal_root @ e[last])
        cost += cp.sum_squares(self._input_root @ excess) + self._slope @ excess
        if plant.horizon > 1:
            stages = np.kron(np.eye(plant.horizon - 1), _root(problem.q))
            cost += cp.sum_squares(stages @ e[: len(stages)])
        model = [e == self._free + self._forced @ u, excess == u - unit * self._resting]
        model += _within(u, self._bounds[0], self._bounds[1], unit)

        bounds = np.array(problem.bounds(plant.horizon))
        bounded = np.flatnonzero(np.isfinite(bounds).any(axis=0))
        self._problems = [cp.Problem(cp.Minimize(cost), model)]
        if len(bounded):
            lower, upper = bounds[:, bounded] - self._targets[bounded]
            breach = cp.Variable(len(bounded))
            penalty = problem.softening * cp.sum_squares(breach)
            hard = _within(e[bounded], lower, upper, unit)
            soft = _within(e[bounded] - breach, lower, upper, unit)
            self._problems = [
                cp.Problem(cp.Minimize(cost), model + hard),
                cp.Problem(cp.Minimize(cost + penalty), model + soft),
            ]

    def solve(self, state: Floats, mode: int) -> tuple[Floats, bool]:
        """The optimal plan, and whether the limits had to be softened."""
        return self.solve_for(*self.parameters(state, mode))

    def parameters(self, state: Floats, mode: int) -> tuple[Floats, Floats, Floats, int]:
        """The expected errors are free + forced @ u, for the leaves that `state` selects."""
        offset, on_state, on_input = self._plant.affine(state)
        free = np.pad(offset + on_state @ state, (0, len(self._lagged))) - self._targets
        forced = np.vstack([on_input, self._lagged]) @ self._applied[mode]
        stored = self._stored[mode]
        slope = 2 * self._correction[mode] @ (state - self._resting_state)
        return np.append(free, -stored @ self._resting), np.vstack([forced, stored]), slope, mode

    def solve_for(
        self, free: Floats, forced: Floats, slope: Floats, mode: int
    ) -> tuple[Floats, bool]:
        """`solve`, with the trees already looked up."""
        scale = max(1.0, np.abs(free).max() / _FAR)
        self._unit.value, self._free.value, self._forced.value = 1 / scale, free / scale, forced
        self._slope.value = slope / scale
        self._terminal_root.value = self._terminal_roots[mode]
        self._input_root.value = self._input_roots[mode]
        for softened, problem in enumerate(self._problems):
            try:
                with warnings.catch_warnings():
                    warnings.filterwarnings("ignore", "Solution may be inaccurate")
                    problem.solve(solver=cp.CLARABEL, **_TOLERANCES)
            except cp.SolverError:  # CVXPY may raise on an infeasible problem
                continue
            if problem.status in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE):
                return np.clip(scale * np.asarray(self._u.value), *self._bounds), bool(softened)
        raise ArithmeticError(f"Clarabel found no input ({problem.status}).")


def _root(weight: Floats) -> Floats:
    """M with MᵀM = weight, for a matrix or a stack of them."""
    values, vectors = np.linalg.eigh(weight)
    return np.sqrt(values.clip(min=0))[..., None] * vectors.swapaxes(-1, -2)


def _within(
    values: cp.Expression, lower: Floats, upper: Floats, unit: cp.Parameter
) -> list[cp.Constraint]:
    """The constraints of the limits that are finite."""
    below, above = np.flatnonzero(np.isfinite(lower)), np.flatnonzero(np.isfinite(upper))
    constraints = [unit * lower[below] <= values[below]] if len(below) else []
    return constraints + ([values[above] <= unit * upper[above]] if len(above) else [])
