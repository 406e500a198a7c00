"""Both formulations in CVXPY, written to be read beside the paper, and solved by Clarabel.

Its variables are the plan u, the errors e of the rows and of the actuator's store, and the tail's
corrections θ. Clarabel's tolerances are absolute. So each is measured in the amount of it that
costs about 1, and all of them together are scaled to one size at each step.
"""

import warnings
from contextlib import suppress

import cvxpy as cp
import numpy as np
from scipy import sparse

from fadetree.controllers.mpc.design import Design
from fadetree.controllers.mpc.limits import Limits
from fadetree.controllers.mpc.optimum import response
from fadetree.jump.solve.units import diagonals
from fadetree.support.arrays import Floats, Ints
from fadetree.support.errors import NotDecided

_TOLERANCES = (1e-12, 1e-10, 1e-8)
_SIZE = 10.0  # of the largest term
_FARTHEST = 1e5  # a limit further off is brought in to here, where it cannot bind either
_STIFFEST = 1e5  # the root of a breach's weight. More would drown the cost in rounding


class ReferenceSolver:
    """Builds the problem once, with parameters, and solves it again at each step."""

    def __init__(self, design: Design) -> None:
        plant, problem, limits = design.plant, design.problem, Limits(design)
        self._design, self._bounds, self._offsets = design, limits.bounds, limits.offsets
        self._applied, self._stored = design.applied, design.stored
        self._resting, self._slopes = design.resting_plan, design.slope
        rows, size, stored = len(design.row_targets), len(self._resting), self._stored.shape[1]
        last = np.concatenate([design.terminal_rows, rows + np.arange(stored)])
        self._input_units, self._units = input_units, units = _units(design, last)
        self._terminal_roots = _root(design.terminal * np.outer(units[last], units[last]))
        self._input_roots = _root(design.input_weights * np.outer(input_units, input_units))

        self._u = u = cp.Variable(size)
        e = cp.Variable(rows + stored)
        excess = cp.Variable(size)  # u − u*
        theta = cp.Variable(max(limits.tail.on_corrections.shape[1], 1))

        # The model: e = on_errors e + free + forced u. Trees predict each step from x(k) itself.
        self._scaled_resting = cp.Parameter(size)
        self._free = cp.Parameter(rows + stored)
        self._forced = cp.Parameter((rows + stored, size))
        self._recursion: Floats | None
        self._recursion, on_errors = (
            _step_by_step(design) if plant.is_iterated else (None, np.zeros((rows, rows)))
        )
        on_errors = sparse.csr_array(np.pad(on_errors, (0, stored)) * units / units[:, None])
        model = [e == on_errors @ e + self._free + self._forced @ u]
        model += [excess == u - self._scaled_resting]

        self._terminal_root = cp.Parameter(design.terminal.shape[1:])
        self._input_root = cp.Parameter((size, size))
        self._slope = cp.Parameter(size)
        cost = cp.sum_squares(self._terminal_root @ e[last]) + cp.sum_squares(theta)
        cost += cp.sum_squares(self._input_root @ excess) + 2 * self._slope @ excess
        if plant.horizon > 1:
            of_outputs = np.outer(units[: plant.outputs], units[: plant.outputs])
            stages = np.kron(np.eye(plant.horizon - 1), _root(problem.q * of_outputs))
            cost += cp.sum_squares(stages @ e[: len(stages)])

        # The limits: signs · (values − breach) ≤ most, with a row for each limit that is finite.
        on_all = (
            _limited_values(design, limits, units, theta.size)
            * np.r_[input_units, units, np.ones(theta.size)]
        )
        self._lengths = np.linalg.norm(on_all, axis=1)
        self._lengths[self._lengths == 0] = 1
        values = sparse.csr_array(on_all / self._lengths[:, None]) @ cp.hstack([u, e, theta])
        self._is_finite = np.isfinite(self._bounds[0]).ravel()
        identity = sparse.eye_array(len(on_all), format="csr")
        signs = sparse.vstack([-identity, identity], format="csr")[self._is_finite]
        self._most = cp.Parameter(signs.shape[0]) if self._is_finite.any() else None
        self._problems = []
        for compliances in limits.compliances:
            kept, penalty, within = values, 0.0, []
            if len(soft := np.flatnonzero((compliances > 0) & (compliances < np.inf))):
                roots = self._lengths[soft] / np.sqrt(compliances[soft])
                roots /= max(1, roots.max() / _STIFFEST)
                breach = cp.Variable(len(soft))
                kept = values - identity[:, soft] @ breach
                penalty = cp.sum_squares(cp.multiply(roots, breach))
            if self._most is not None:
                counts = np.tile(compliances < np.inf, 2)[self._is_finite]
                within = [signs[counts] @ kept <= self._most[counts]]
            self._problems.append(cp.Problem(cp.Minimize(cost + penalty), model + within))

    def solve(self, known: Floats, mode: int) -> tuple[Floats, bool]:
        """The optimal plan for this κ, and whether limits had to be softened."""
        return self.solve_for(*self.parameters(known, mode))

    def parameters(self, known: Floats, mode: int) -> tuple[Floats, Floats, Floats, int]:
        """`free` and `forced`, for the leaves that the state selects, with κ and the mode."""
        model = self._recursion
        if model is None:
            model = self._design.errors_at(self._design.known[1] @ known)
        on_known, on_applied = np.split(model, [len(known)], axis=1)
        stored = self._stored[mode]
        free = np.append(on_known @ known, -stored @ self._resting @ known)
        return free, np.vstack([on_applied @ self._applied[mode], stored]), known.copy(), mode

    def solve_for(
        self, free: Floats, forced: Floats, known: Floats, mode: int
    ) -> tuple[Floats, bool]:
        """`solve`, with the trees already looked up."""
        free, resting = free / self._units, self._resting @ known / self._input_units
        lower, upper = self._bounds[mode] - np.append(0 * resting, self._offsets @ known)
        most = np.append(-lower / self._lengths, upper / self._lengths)[self._is_finite]
        scale = (max(*np.abs(free), *np.abs(resting), -most.min(initial=0)) or 1) / _SIZE
        if self._most is not None:
            self._most.value = np.minimum(most / scale, _FARTHEST)
        self._free.value, self._scaled_resting.value = free / scale, resting / scale
        self._forced.value = forced * self._input_units / self._units[:, None]
        self._slope.value = self._slopes[mode] @ known * self._input_units / scale
        self._terminal_root.value = self._terminal_roots[mode]
        self._input_root.value = self._input_roots[mode]
        for attempt, problem in enumerate(self._problems):
            if _is_solved(problem):
                plan = scale * self._input_units * np.asarray(self._u.value)
                return np.clip(plan, *self._bounds[mode, :, : len(plan)]), attempt > 0
        state = self._design.known[1] @ known
        raise NotDecided(f"Clarabel gave up, so the input for the state {state} is not decided.")


def _is_solved(problem: cp.Problem) -> bool:
    """To the tightest tolerances that Clarabel can reach. Its own scaling would undo ours."""
    for tolerance in _TOLERANCES:
        options = {"tol_gap_abs": tolerance, "tol_gap_rel": tolerance / 10, "tol_feas": tolerance}
        with warnings.catch_warnings(), suppress(cp.SolverError):
            warnings.filterwarnings("ignore", "Solution may be inaccurate")
            problem.solve(solver=cp.CLARABEL, equilibrate_enable=False, **options)
            return problem.status in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE)
    return False


def _step_by_step(design: Design) -> tuple[Floats, Floats]:
    """A linear model's errors on [κ, ū] and on the errors before them, with no power of A."""
    plant, targets = design.plant, design.row_targets
    sizes = targets.shape[1], plant.horizon * plant.inputs, len(targets)
    known, applied, errors = np.split(np.eye(sum(sizes)), np.cumsum(sizes)[:2])
    on_known, on_input = np.split(design.next_output, [len(known)], axis=1)
    first = design.known[1] @ known
    x: Floats = first
    on_state, rows = on_known @ design.known[1].T, []
    outputs = np.split((errors + targets @ known)[: len(plant.partitions)], plant.horizon)
    for u, y in zip(np.split(applied, plant.horizon), outputs, strict=True):
        rows.append(on_known @ known + on_state @ (x - first) + on_input @ u)
        x = plant.next_state(x, y, u)
    model = np.vstack([*rows, x[plant.states - plant.lagged_inputs :]]) - targets @ known
    return model[:, : -len(errors)], model[:, -len(errors) :]


def _limited_values(design: Design, limits: Limits, units: Floats, corrections: int) -> Floats:
    """Each on [u, e, θ], less `Limits.offsets`."""
    sizes, tail = (len(design.resting_plan), len(units), corrections), limits.tail
    u, e, theta = np.split(np.eye(sum(sizes)), np.cumsum(sizes)[:2])
    on_tail = tail.on_error @ e[design.terminal_rows]
    on_tail += tail.on_corrections @ theta[: tail.on_corrections.shape[1]]
    return np.vstack([u, e[limits.rows], on_tail])


def _units(design: Design, last: Ints) -> tuple[Floats, Floats]:
    """Of each entry of the plan, and of each error. `last` are those of the terminal cost."""
    plant, known = design.plant, design.known[0].size
    plan, errors = (rows[:, :, known:] for rows in response(design))
    of_inputs = np.linalg.norm(plan, axis=2).min(axis=0)
    weights = np.zeros(errors.shape[1] + design.stored.shape[1])
    weights[last] = diagonals(design.terminal).max(axis=0)
    of_outputs = weights[: len(plant.partitions)].reshape(-1, plant.outputs).max(axis=0)
    of_outputs = np.maximum(of_outputs, np.diag(design.problem.q))
    weights[: len(plant.partitions)] = np.tile(of_outputs, plant.horizon)
    # An error with no weight is measured by how far the inputs move it.
    reach = np.linalg.norm(np.concatenate([errors, design.stored @ plan], axis=1), axis=2).max(
        axis=0
    )
    with np.errstate(divide="ignore"):
        return of_inputs, np.where(weights > 0, weights**-0.5, np.where(reach > 0, reach, 1))


def _root(weight: Floats) -> Floats:
    """M with MᵀM = weight, for a matrix or a stack of them."""
    values, vectors = np.linalg.eigh(weight)
    return np.sqrt(values.clip(min=0))[..., None] * vectors.swapaxes(-1, -2)
