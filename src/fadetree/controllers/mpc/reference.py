"""Problem 1 in CVXPY, written to be read beside the paper, and solved by Clarabel.

Clarabel's tolerances are absolute. So each input and each error is measured in the amount of it
that costs about 1, and all of them together are scaled to one size at each step.
"""

import warnings

import cvxpy as cp
import numpy as np

from fadetree.controllers.mpc.design import Design
from fadetree.controllers.mpc.workspace import STIFFEST
from fadetree.jump.solve.units import diagonals
from fadetree.support.arrays import Floats, Ints

_TOLERANCES = {"tol_gap_abs": 1e-12, "tol_gap_rel": 1e-13, "tol_feas": 1e-12}
_SIZE = 10.0
_FARTHEST = 1e5  # a limit further off is brought in to here, where it cannot bind either


class ReferenceSolver:
    """Builds the problem once, with parameters, and solves it again at each step."""

    def __init__(self, design: Design) -> None:
        plant, problem = design.plant, design.problem
        self._plant, self._applied, self._targets = plant, design.applied, design.row_targets
        self._lagged, self._stored = design.lagged_rows, design.stored
        self._resting, self._resting_state = design.resting_plan, design.resting_state
        self._correction = design.on_error
        rows, size, stored = len(self._targets), len(self._resting), self._stored.shape[1]
        self._bounds = np.tile(problem.input_bounds(plant.inputs), plant.horizon)

        last = np.concatenate([design.terminal_rows, rows + np.arange(stored)])
        self._input_units, self._units = input_units, units = _units(design, last)
        self._terminal_roots = _root(design.terminal * np.outer(units[last], units[last]))
        self._input_roots = _root(design.input_weights * np.outer(input_units, input_units))

        self._scaled_resting = cp.Parameter(size)
        self._free = cp.Parameter(rows + stored)  # A' x + F' − x*
        self._forced = cp.Parameter((rows + stored, size))  # B' S
        self._terminal_root = cp.Parameter(design.terminal.shape[1:])
        self._input_root = cp.Parameter((size, size))
        self._slope = cp.Parameter(size)  # 2 G (x − x*)
        self._u = u = cp.Variable(size)
        e = cp.Variable(rows + stored)  # the rows' expected errors, and the actuator's
        excess = cp.Variable(size)

        cost = cp.sum_squares(self._terminal_root @ e[last])
        cost += cp.sum_squares(self._input_root @ excess) + self._slope @ excess
        if plant.horizon > 1:
            of_outputs = np.outer(units[: plant.outputs], units[: plant.outputs])
            stages = np.kron(np.eye(plant.horizon - 1), _root(problem.q * of_outputs))
            cost += cp.sum_squares(stages @ e[: len(stages)])
        model = [e == self._free + self._forced @ u, excess == u - self._scaled_resting]
        self._limits = [_Limits(self._bounds / input_units)]
        model += self._limits[0].on(u)

        bounds = np.array(problem.bounds(plant.horizon))
        bounded = np.flatnonzero(np.isfinite(bounds).any(axis=0))
        self._problems = [cp.Problem(cp.Minimize(cost), model)]
        if len(bounded):
            root = np.sqrt(problem.softening) * units[bounded]
            breach = cp.Variable(len(bounded))
            penalty = cp.sum_squares(cp.multiply(root / max(1, root.max() / STIFFEST), breach))
            limits = _Limits((bounds[:, bounded] - self._targets[bounded]) / units[bounded])
            hard, soft = limits.on(e[bounded]), limits.on(e[bounded] - breach)
            self._limits.append(limits)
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
        free, resting = free / self._units, self._resting / self._input_units
        terms = [*np.abs(free), *np.abs(resting), *(limits.push for limits in self._limits)]
        scale = (max(terms) or 1) / _SIZE
        for limits in self._limits:
            limits.set_scale(scale)
        self._free.value, self._scaled_resting.value = free / scale, resting / scale
        self._forced.value = forced * self._input_units / self._units[:, None]
        self._slope.value = slope * self._input_units / scale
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
                plan = scale * self._input_units * np.asarray(self._u.value)
                return np.clip(plan, *self._bounds), bool(softened)
        raise ArithmeticError(f"Clarabel gave up ({problem.status}), so the input is not decided.")


def _units(design: Design, last: Ints) -> tuple[Floats, Floats]:
    """Of each entry of the plan, and of each error. `last` are those of the terminal cost."""
    plant, predicted = design.plant, design.plant.horizon * design.plant.outputs
    of_inputs = diagonals(design.near_target()[0]).max(axis=0) ** -0.5
    weights = np.zeros(len(design.row_targets) + design.stored.shape[1])
    weights[last] = diagonals(design.terminal).max(axis=0)
    of_outputs = np.maximum(
        weights[:predicted].reshape(-1, plant.outputs), np.diag(design.problem.q)
    )
    weights[:predicted] = np.tile(of_outputs.max(axis=0), plant.horizon)
    # An error with no weight is measured by how far the inputs move it.
    on_input = np.vstack(
        [plant.affine(design.resting_state)[2], design.lagged_rows, design.stored[0]]
    )
    reach = np.linalg.norm(on_input * of_inputs, axis=1)
    with np.errstate(divide="ignore"):
        return of_inputs, np.where(weights > 0, weights**-0.5, np.where(reach > 0, reach, 1))


def _root(weight: Floats) -> Floats:
    """M with MᵀM = weight, for a matrix or a stack of them."""
    values, vectors = np.linalg.eigh(weight)
    return np.sqrt(values.clip(min=0))[..., None] * vectors.swapaxes(-1, -2)


class _Limits:
    """Lower and upper limits, shape (2, n). Those that are finite become parameters."""

    def __init__(self, limits: Floats) -> None:
        signs = np.vstack([-np.eye(limits.shape[1]), np.eye(limits.shape[1])])
        most = np.append(-limits[0], limits[1])
        self._signs, self._most = signs[np.isfinite(most)], most[np.isfinite(most)]
        self._scaled = cp.Parameter(len(self._most)) if len(self._most) else None
        self.push = -self._most.min(initial=0)  # how far they keep a value from 0

    def on(self, values: cp.Expression) -> list[cp.Constraint]:
        return [] if self._scaled is None else [self._signs @ values <= self._scaled]

    def set_scale(self, scale: float) -> None:
        if self._scaled is not None:
            self._scaled.value = np.minimum(self._most / scale, _FARTHEST)
