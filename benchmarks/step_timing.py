"""One step of our loop beside other solvers, on the same recorded problems, in one process."""

import logging
from collections.abc import Callable, Iterator
from dataclasses import replace
from time import perf_counter
from typing import Any

import cvxpy as cp
import daqp
import numpy as np
import osqp
from scipy import sparse

from fadetree.channels.markov.model import ChannelModel
from fadetree.controllers.mpc.condensed import write_problem
from fadetree.controllers.mpc.controller import Controller
from fadetree.controllers.mpc.design import Design
from fadetree.controllers.mpc.planner import Planner
from fadetree.controllers.mpc.reference import ReferenceSolver
from fadetree.simulation.lockstep.closed_loop import ClosedLoop
from fadetree.simulation.lockstep.mpc import driver_of
from fadetree.simulation.lockstep.world import History
from fadetree.study.nested import Tree
from fadetree.study.trials import Trials
from fadetree.support.arrays import Floats
from fadetree.support.errors import InputError
from fadetree.support.seeds import generator

_RUNS = 10
_AGREEMENT = 1e-4  # of the input limit; a solver that misses it has solved another problem

log = logging.getLogger(__name__)


class Recording:
    """Closed-loop runs of one design, and the QPs of steps spread evenly over the first."""

    def __init__(self, trials: Trials, design: Design, settings: Tree) -> None:
        self._seed, self._link, self.planner = settings["seed"], trials.link, Planner(design)
        self._loop = ClosedLoop(trials.setup, trials.link, driver_of(self.planner))
        self.reference, self.limit = ReferenceSolver(design), design.problem.input_limit or 1.0

        history, count = self.run(0), settings["benchmark"]["problems"]
        news = [np.nan, *history.sinr_db[:-1]], [None, *history.delivered[:-1]]
        self.steps = list(zip(history.measured[:-1], *news, strict=True))
        chosen = np.unique(np.linspace(0, len(self.steps) - 1, count).astype(int))
        self.inputs, self.sparse, self.dense = history.inputs[chosen, 0], [], []
        self.planner.reset()
        for k, step in enumerate(self.steps):
            self.planner.step(*step)
            if k in chosen:
                self.sparse.append(self.reference.parameters(self.planner.state, self.planner.mode))
                self.dense.append(dense_problem(self.planner))

    def run(self, number: int) -> History:
        """A whole run, with the drawing of its fading."""
        rng, setup = generator(self._seed, "benchmark", number), self._loop.setup
        fading, luck = self._link.draw(rng, number), rng.random(setup.steps)
        return self._loop.run(*setup.draw(rng, fading, luck)).history

    def time_loop(self) -> tuple[float, float]:
        """Seconds for each step, and the share of steps on which a limit binds."""
        steps, bound, began = 0, 0, perf_counter()
        for number in range(_RUNS):
            steps += len(self.run(number).inputs)
            bound += self.planner.bound_steps
        return (perf_counter() - began) / steps, bound / steps

    def time_solver(
        self, problems: list[Any], solve: Callable[..., float], prepare: Callable[..., Any] = id
    ) -> float:
        """Seconds for each call of `solve`, which must find the recorded inputs."""
        total = 0.0
        for problem, wanted in zip(problems, self.inputs, strict=True):
            prepare(problem)
            began = perf_counter()
            found = solve(*problem)
            total += perf_counter() - began
            if not abs(found - wanted) <= _AGREEMENT * self.limit:
                raise ArithmeticError(f"A timed solver gave the input {found}, not {wanted}.")
        return total / len(problems)


def time_bound_steps(planner: Planner, steps: list[Any]) -> Floats:
    """Seconds of `Planner.step` and of DAQP alone, shape (2, steps whose limits bind and hold)."""
    seconds, bound = [], []
    planner.reset()
    for step in steps:
        began = perf_counter()
        planner.step(*step)
        seconds.append(perf_counter() - began)
    planner.reset()
    for k, step in enumerate(steps):
        before, softened = planner.bound_steps, planner.softened_steps
        plan = planner.step(*step).copy()
        if planner.bound_steps > before and planner.softened_steps == softened:
            key = planner.mode, int(planner.tables.leaf_changes[0])
            bound.append((k, key, dense_problem(planner), plan))
    places, *recorded = zip(*bound, strict=True)
    return np.array([np.take(seconds, places), [*_time_warm_daqp(*recorded)]])


def _time_warm_daqp(keys: Any, problems: Any, plans: Any) -> Iterator[float]:
    """DAQP at its best: a solver for each mode, which keeps its active set and its factors.

    Only the new gradient and bounds are timed with the solve. New matrices are given to it free.
    """
    models: dict[int, Any] = {}
    known = set()
    for key, problem, plan in zip(keys, problems, plans, strict=True):
        if key[0] not in models:
            models[key[0]] = daqp.Model()
            models[key[0]].setup(*problem)
        model, (_, gradient, _, upper, lower) = models[key[0]], problem
        if key not in known:
            model.update(*problem)
            known.add(key)
        began = perf_counter()
        model.update(None, gradient, None, upper, lower)
        found = model.solve()[0]
        yield perf_counter() - began
        if not abs(found[0] - plan[0]) <= _AGREEMENT * max(plan.max(), -plan.min()):
            raise ArithmeticError(f"DAQP gave the input {found[0]}, not {plan[0]}.")


def dense_problem(planner: Planner) -> list[Floats]:
    """Hessian, gradient, rows of the state limits, and all upper and lower limits."""
    qp, law = planner.workspace[0], planner.tables.modes[planner.mode]
    write_problem(qp, law)
    unit = qp["unit"]  # each peer gets the QP in the plant's own units
    scale = (unit[0] ** 2) * law["gradient"][0, 1 + len(qp["state"])]
    lengths = qp["lengths"] * np.sqrt(scale)
    bounds = np.array([qp["ceiling"], qp["floor"]]) * np.append(unit, lengths)
    return [
        scale * qp["hessian"] / np.outer(unit, unit),
        scale * qp["gradient"] / unit,
        qp["normals"] * lengths[:, None] / unit,
        *np.clip(bounds, -1e9, 1e9),
    ]


class Race:
    """All the cases of benchmark.csv."""

    def __init__(self, trials: Trials, channel: ChannelModel, settings: Tree) -> None:
        design = trials.controllers.design(channel)
        tight = {"input_limit": settings["benchmark"]["tight_input_limit_n"]}
        self._free = Recording(trials, design, settings)
        self._controller = Controller(design.plant, design.channel, design.problem)
        self._tight = Recording(
            trials, replace(design, problem=design.problem.model_copy(update=tight)), settings
        )
        share = self._tight.time_loop()[1]
        log.info("With the tight limit, a limit binds on %.1f%% of the steps.", 100 * share)
        if share <= 0.5:
            raise InputError("benchmark.tight_input_limit_n binds on too few steps. Lower it.")
        if self._free.planner.softened_steps:
            raise InputError("The timed run breaks a state limit. Change benchmark.scenario.")

        # CVXPY is quickest with the fewest variables and parameters: the condensed QP.
        self._condensed = [(np.linalg.cholesky(h).T, *rest) for h, *rest in self._free.dense]
        self._parameters = [cp.Parameter(value.shape) for value in self._condensed[0]]
        root, gradient, normals, upper, lower = self._parameters
        self._u = cp.Variable(gradient.size)
        limited = cp.hstack([self._u, normals @ self._u])
        cost = cp.sum_squares(root @ self._u) / 2 + gradient @ self._u
        self._problem = cp.Problem(cp.Minimize(cost), [lower <= limited, limited <= upper])
        self._solve_condensed(*self._condensed[0])
        for recording in (self._free, self._tight):
            for parameters in (recording.sparse[0], recording.sparse[-1]):
                recording.reference.solve_for(*parameters)

    def round(self) -> dict[str, float]:
        """Time each case once."""
        free, tight = self._free, self._tight
        as_written = free.time_solver(free.sparse, lambda *p: free.reference.solve_for(*p)[0][0])
        online = self._time_online()
        bound, warm = time_bound_steps(tight.planner, tight.steps)
        return {
            "fadetree": free.time_loop()[0],
            "cvxpy_clarabel": min(
                as_written, free.time_solver(self._condensed, self._solve_condensed)
            ),
            "osqp_solve": self._time_osqp(),
            "daqp_solve": free.time_solver(free.dense, lambda *p: daqp.solve(*p)[0][0]),
            "fadetree_constrained": tight.time_loop()[0],
            "fadetree_online": online.mean(),
            "fadetree_online_p999": np.quantile(online, 0.999),
            "cvxpy_clarabel_as_written": as_written,
            "cvxpy_clarabel_constrained": tight.time_solver(
                tight.sparse, lambda *p: tight.reference.solve_for(*p)[0][0]
            ),
            "fadetree_constrained_online": bound.mean(),
            "fadetree_constrained_online_p99": np.quantile(bound, 0.99),
            "daqp_warm_constrained": warm.mean(),
        }

    def _solve_condensed(self, *values: Floats) -> float:
        for parameter, value in zip(self._parameters, values, strict=True):
            parameter.save_value(value)  # without CVXPY's checks of the value
        self._problem.solve(solver=cp.CLARABEL)
        return np.asarray(self._u.value)[0]

    def _time_osqp(self) -> float:
        solver, plan = osqp.OSQP(), np.zeros(len(self._free.dense[0][1]))

        def set_up(problem: list[Floats]) -> None:
            hessian, gradient, normals, upper, lower = problem
            matrices = map(sparse.csc_matrix, (hessian, np.vstack([np.eye(len(plan)), normals])))
            options = {"verbose": False, "eps_abs": 1e-5, "eps_rel": 1e-5}
            solver.setup(next(matrices), gradient, next(matrices), lower, upper, **options)
            solver.warm_start(x=plan)

        def solve(*_: Floats) -> float:
            plan[:] = solver.solve(raise_error=True).x
            return plan[0]

        return self._free.time_solver(self._free.dense, solve, set_up)

    def _time_online(self) -> Floats:
        controller, seconds = self._controller, []
        for _ in range(_RUNS):
            controller.reset()
            for step in self._free.steps:
                began = perf_counter()
                controller.step(*step)
                seconds.append(perf_counter() - began)
        return np.array(seconds)
