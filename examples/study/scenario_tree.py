"""A scenario-tree MPC in CVXPY, as a controller of the study.

The tree branches on the fates of the next `depth` packets. Each node has an input of its own, so
the plan may react to a loss once it is known. With x and u measured from the target's rest:

    minimise  Σ_nodes chance · (xᵀQx + uᵀRu)  +  Σ_leaves chance · xᵀPx
"""

from itertools import product
from typing import Any

import cvxpy as cp
import numpy as np
from scipy.linalg import solve_discrete_are, sqrtm


class ScenarioTree:
    """`plant` is the identified model, `channel` a Markov chain, and `problem` a `Problem`."""

    def __init__(self, plant: Any, channel: Any, problem: Any, depth: int = 2) -> None:
        self.plant, self.holds = plant, problem.on_loss != "zero"
        a, b, _, _ = plant.linearised(problem.target)
        q, r = np.pad(problem.q, (0, plant.states - plant.outputs)), problem.r(plant.inputs)
        cost_to_go = solve_discrete_are(a, b, q, r)  # P, for a perfect link beyond the leaves
        root_q, root_r, root_p = (sqrtm(weight).real for weight in (q, r, cost_to_go))
        self.lowest, self.highest = problem.input_bounds(plant.inputs)

        self.start, self.steady = cp.Parameter(plant.states), cp.Parameter(plant.inputs)
        self.on_loss = cp.Parameter(plant.inputs)  # what the actuator applies if the packet is lost
        inner = [fates for level in range(depth) for fates in product((0, 1), repeat=level)]
        u = {node: cp.Variable(plant.inputs) for node in inner}
        x: dict[tuple[int, ...], Any] = {(): self.start}
        spare: dict[tuple[int, ...], Any] = {(): self.on_loss}
        costs, limits = {}, []
        for node, fate in product(inner, (0, 1)):
            child, applied = (*node, fate), u[node] if fate else spare[node]
            x[child] = a @ x[node] + b @ applied
            spare[child] = applied if self.holds else self.on_loss
            root = root_p if len(child) == depth else root_q
            costs[child] = cp.sum_squares(root @ x[child]) + cp.sum_squares(root_r @ applied)
        for command, i in product(u.values(), range(plant.inputs)):
            real = command[i] + self.steady[i]
            limits += [real >= self.lowest[i]] if np.isfinite(self.lowest[i]) else []
            limits += [real <= self.highest[i]] if np.isfinite(self.highest[i]) else []

        # One problem for each state of the chain, as the chances then are constants.
        self.command, self.problems = u[()], []
        for mode in range(len(channel.delivery)):
            total = sum(chance(channel, mode, node) * cost for node, cost in costs.items())
            self.problems.append(cp.Problem(cp.Minimize(total), limits))

    def reset(self) -> None:
        """Begin a run."""
        self.sent = self.applied = None

    def step(self, output: np.ndarray, news: Any) -> np.ndarray:
        """u(k), shape (inputs,)."""
        _, _, rest, steady = self.plant.linearised(news.reference)
        if news.delivered:
            self.applied = self.sent
        held = steady if self.applied is None else self.applied
        self.start.value, self.steady.value = news.state - rest, steady
        self.on_loss.value = (held if self.holds else 0) - steady
        problem = self.problems[news.mode]
        problem.solve(solver=cp.CLARABEL)
        if problem.status not in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE):
            raise ArithmeticError(f"Clarabel ended with the status {problem.status}")
        self.sent = np.clip(steady + self.command.value, self.lowest, self.highest)
        return self.sent


def chance(channel: Any, mode: int, fates: tuple[int, ...]) -> float:
    """That the next packets have these fates, from this state. It is never quite 0."""
    belief = np.eye(len(channel.delivery))[mode]
    for fate in fates:
        belief = belief @ channel.transition * (channel.delivery if fate else 1 - channel.delivery)
    return max(belief.sum(), 1e-6)
