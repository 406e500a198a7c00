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
from fadetree.controllers.mpc.condensed import update_limits
from fadetree.controllers.mpc.controller import Controller
from fadetree.controllers.mpc.design import Design
from fadetree.controllers.mpc.planner import Planner
from fadetree.controllers.mpc.reference import ReferenceSolver
from fadetree.controllers.mpc.terminal_cost import design as new_design
from fadetree.simulation.lockstep.closed_loop import ClosedLoop
from fadetree.simulation.lockstep.mpc import driver_of
from fadetree.simulation.lockstep.world import History
from fadetree.study.nested import Tree
from fadetree.study.trials import Trials
from fadetree.support.arrays import Floats
from fadetree.support.errors import InputError
from fadetree.support.seeds import generator

_RUNS = 10
_SPEED_M_S = 0.5  # a limit that binds through most of the paper's task
_AGREEMENT = 1e-4  # of the input limit; a solver that misses it has solved another problem

log = logging.getLogger(__name__)


class Recording:
    """Closed-loop runs of one design, and the QPs of steps spread evenly over the first.

    With `only_bound`, those are steps on which limits bind and can be kept.
    """

    def __init__(
        self, trials: Trials, design: Design, settings: Tree, only_bound: bool = False
    ) -> None:
        self._seed, self._link, self.planner = settings["seed"], trials.link, Planner(design)
        self._loop = ClosedLoop(trials.setup, trials.link, driver_of(self.planner))
        self.reference, self.limit = ReferenceSolver(design), design.problem.input_limit or 1.0

        history, count = self.run(0), settings["benchmark"]["problems"]
        news = [np.nan, *history.sinr_db[:-1]], [None, *history.delivered[:-1]]
        self.steps = list(zip(history.measured[:-1], *news, strict=True))
        among = np.array(
            [*bound_places(self.planner, self.steps)] if only_bound else range(len(self.steps))
        )
        count = max(count // 10, 2) if design.is_exact else count  # which CVXPY is slow on
        chosen = among[np.unique(np.linspace(0, len(among) - 1, count).astype(int))]
        self.inputs, self.sparse, self.dense = history.inputs[chosen, 0], [], []
        self.planner.reset()
        for k, step in enumerate(self.steps):
            self.planner.step(*step)
            if k in chosen:
                self.sparse.append(self.reference.parameters(self.planner.known, self.planner.mode))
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

    def time_as_written(self) -> float:
        """Seconds for a step of the reference back end."""
        for parameters in (self.sparse[0], self.sparse[-1]):  # so that CVXPY has compiled it
            self.reference.solve_for(*parameters)
        return self.time_solver(self.sparse, lambda *p: self.reference.solve_for(*p)[0][0])

    def time_condensed(self) -> float:
        """The same for the QP with the fewest variables and parameters, in CVXPY."""
        problems = [(np.linalg.cholesky(hessian).T, *rest) for hessian, *rest in self.dense]
        is_limit = np.abs(problems[0][-2:]) < 1e9
        problems = [
            (*rest, upper[is_limit[0]], lower[is_limit[1]]) for *rest, upper, lower in problems
        ]
        root, gradient, rows, upper, lower = parameters = [
            cp.Parameter(v.shape) for v in problems[0]
        ]
        limited = cp.hstack([u := cp.Variable(gradient.size), rows @ u])
        within = [limited[is_limit[0]] <= upper, lower <= limited[is_limit[1]]]
        problem = cp.Problem(cp.Minimize(cp.sum_squares(root @ u) / 2 + gradient @ u), within)

        def solve(*values: Floats) -> float:
            for parameter, value in zip(parameters, values, strict=True):
                parameter.save_value(value)  # without CVXPY's checks of the value
            problem.solve(solver=cp.CLARABEL)
            return np.asarray(u.value)[0]

        solve(*problems[0])
        return self.time_solver(problems, solve)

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


def bound_places(planner: Planner, steps: list[Any]) -> Iterator[int]:
    """Play the steps anew, and pause after each whose limits bind and hold."""
    planner.reset()
    for k, step in enumerate(steps):
        before, softened = planner.bound_steps, planner.softened_steps
        planner.step(*step)
        if planner.bound_steps > before and planner.softened_steps == softened:
            yield k


def time_bound_steps(planner: Planner, steps: list[Any], with_daqp: bool = True) -> Floats:
    """Seconds of `Planner.step` and of DAQP alone, shape (2, steps whose limits bind and hold)."""
    seconds, bound = [], []
    planner.reset()
    for step in steps:
        began = perf_counter()
        planner.step(*step)
        seconds.append(perf_counter() - began)
    for k in bound_places(planner, steps):
        key = planner.mode, int(planner.program.laws["made_at"][planner.mode])
        bound.append((k, key, with_daqp and dense_problem(planner), planner.plan.copy()))
    places, *recorded = zip(*bound, strict=True)
    others = [[*_time_warm_daqp(*recorded)]] if with_daqp else []
    return np.array([np.take(seconds, places), *others])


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
    """Hessian, gradient, rows of the other limits, and all upper and lower limits.

    Each peer gets the QP in the plan itself, and in the tail's corrections if there are any.
    """
    size, mode = len(planner.plan), planner.mode
    update_limits(planner.workspace[0], law := planner.program.laws[mode], planner.program.trees)
    free, normals = law["free"] @ planner.known, law["normals"]
    to_s = np.linalg.inv(np.vstack([normals[:size], np.eye(normals.shape[1])[size:]]))
    best, rows = np.pad(free[:size], (0, len(to_s) - size)), normals[size:] @ to_s
    bounds = law["bounds"][::-1] - np.append(np.zeros(size), free[size:] - rows @ best)
    bounds = np.insert(bounds, [size] * (len(to_s) - size), [[np.inf], [-np.inf]], axis=1)
    return [to_s.T @ to_s, -to_s.T @ to_s @ best, rows, *np.clip(bounds, -1e9, 1e9)]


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

        exact = trials.controllers.problem(formulation="exact")
        slow = exact.model_copy(
            update={"limits": (None, (-_SPEED_M_S, _SPEED_M_S), *exact.limits[2:])}
        )
        self._exact, self._exact_slow = (
            Recording(
                trials, new_design(design.plant, channel, problem)[0], settings, problem is slow
            )
            for problem in (exact, slow)
        )
        share = self._exact_slow.time_loop()[1]
        log.info("With the speed limit, a limit binds on %.1f%% of the steps.", 100 * share)

    def round(self) -> dict[str, float]:
        """Time each case once."""
        free, tight, exact, slow = self._free, self._tight, self._exact, self._exact_slow
        as_written = free.time_as_written()
        online = self._time_online()
        bound, warm = time_bound_steps(tight.planner, tight.steps)
        return {
            "fadetree": free.time_loop()[0],
            "cvxpy_clarabel": min(as_written, free.time_condensed()),
            "osqp_solve": self._time_osqp(),
            "daqp_solve": free.time_solver(free.dense, lambda *p: daqp.solve(*p)[0][0]),
            "fadetree_constrained": tight.time_loop()[0],
            "fadetree_online": online.mean(),
            "fadetree_online_p999": np.quantile(online, 0.999),
            "cvxpy_clarabel_as_written": as_written,
            "cvxpy_clarabel_constrained": tight.time_as_written(),
            "fadetree_constrained_online": bound.mean(),
            "fadetree_constrained_online_p99": np.quantile(bound, 0.99),
            "daqp_warm_constrained": warm.mean(),
            "fadetree_exact": exact.time_loop()[0],
            "cvxpy_clarabel_exact": min(exact.time_as_written(), exact.time_condensed()),
            "fadetree_exact_constrained": time_bound_steps(slow.planner, slow.steps, False).mean(),
            "cvxpy_clarabel_exact_constrained": min(slow.time_as_written(), slow.time_condensed()),
        }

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
