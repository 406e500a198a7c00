"""The steps on which a limit binds, solved by DAQP."""

import ctypes
from typing import Any

import daqp
import numpy as np

SOLVED = 0x5017ED  # a callback that raises returns rubbish, which must not pass for this
_CALLBACK = ctypes.CFUNCTYPE(ctypes.c_int)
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
        limits, inputs = qp["normals"].shape
        size = inputs + limits
        self._soft = [np.eye(size), np.zeros(size), -np.eye(limits, size, inputs)]
        self._soft += [qp["ceiling"].copy(), qp["floor"].copy()]
        self.solved = self.softened = 0
        self._failure: BaseException | None = None
        self.callback = _CALLBACK(self._solve_for_compiled_code)
        """`solve`, for compiled code. It returns SOLVED, or else the caller must stop."""

    def solve(self) -> None:
        """Put the optimal plan in the workspace."""
        plan, _, status, _ = daqp.solve(*self._problem, self._sense)
        if status != _OPTIMAL:
            plan, _, status, _ = daqp.solve(*self._softened())
            plan = plan[: len(self._plan)]
            self.softened += 1
        if status != _OPTIMAL or plan[0] != plan[0]:
            raise ArithmeticError(f"DAQP found no input for the state {self._state} ({status}).")
        self._plan[:] = plan
        self.solved += 1

    def raise_if(self, stopped: bool) -> None:
        """Raise what made `callback` stop compiled code, through which no error can pass."""
        if stopped:
            raise self._failure or KeyboardInterrupt

    def _solve_for_compiled_code(self) -> int:
        try:
            self.solve()
        except BaseException as failure:
            self._failure = failure
            return 0
        return SOLVED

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
