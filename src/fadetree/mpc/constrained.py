"""The steps on which a limit binds, solved by DAQP."""

from typing import Any

import daqp
import numpy as np

_OPTIMAL = 1


class ConstrainedSolver:
    """Finishes the QP that `plan_freely` left in a workspace, and counts how often."""

    def __init__(self, workspace: Any, softening: float) -> None:
        qp = workspace[0]
        self._problem = [
            qp[name] for name in ("hessian", "gradient", "normals", "ceiling", "floor")
        ]
        self._plan, self._lengths, self._state = qp["plan"], qp["lengths"], qp["state"]
        self._sense = np.zeros(len(qp["floor"]), np.intc)
        self._root_weight = np.sqrt(softening)
        limits, horizon = qp["normals"].shape
        size = horizon + limits
        self._soft = [np.eye(size), np.zeros(size), -np.eye(limits, size, horizon)]
        self._soft += [qp["ceiling"].copy(), qp["floor"].copy()]
        self.solved = self.softened = 0

    def solve(self) -> None:
        """Put the optimal input first in the plan."""
        plan, _, status, _ = daqp.solve(*self._problem, self._sense)
        if status != _OPTIMAL:
            plan, _, status, _ = daqp.solve(*self._softened())
            self.softened += 1
        first = plan[0]
        if status != _OPTIMAL or first != first:
            raise ArithmeticError(f"DAQP found no input for the state {self._state} ({status}).")
        self._plan[0] = first
        self.solved += 1

    def _softened(self) -> list[Any]:
        """The same QP with one more variable for each state limit: its weighted breach."""
        hessian, gradient, normals, ceiling, floor = self._problem
        soft, inputs, scale = self._soft, len(gradient), self._lengths * self._root_weight
        soft[0][:inputs, :inputs] = hessian
        soft[1][:inputs] = gradient
        soft[2][:, :inputs] = normals * scale[:, None]
        soft[3][inputs:] = ceiling[inputs:] * scale
        soft[4][inputs:] = floor[inputs:] * scale
        return soft
