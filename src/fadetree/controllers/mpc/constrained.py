"""DAQP, for the steps that rounding leaves `active_set` in doubt of."""

import ctypes
import math
from typing import Any

import daqp
import numpy as np

from fadetree.controllers.mpc.workspace import STIFFEST
from fadetree.support.arrays import Floats

SOLVED = 0x5017ED  # a callback that raises returns rubbish, which must not pass for this
_CALLBACK = ctypes.CFUNCTYPE(ctypes.c_int)
_OPTIMAL, _INFEASIBLE = 1, -1  # DAQP's exit flags. Any other says that it gave up
_RETRIES = ({"eps_prox": 1e-6, "iter_limit": 10_000}, {"primal_tol": 1e-3, "cycle_tol": 100})


class ConstrainedSolver:
    """Finishes the QP that `make_plan` left in a workspace, and counts how often."""

    def __init__(self, workspace: Any) -> None:
        self._qp = qp = {name: workspace[name][0, ...] for name in workspace.dtype.names}
        self._problem = [
            qp[name] for name in ("hessian", "gradient", "normals", "ceiling", "floor")
        ]
        self._sense = np.zeros(len(qp["floor"]), np.intc)
        limits, size = len(qp["normals"]), len(qp["floor"])
        self._soft = np.eye(size), np.zeros(size), -np.eye(size)[size - limits :], np.ones(size)
        self.solved = self.softened = 0
        self._failure: BaseException | None = None
        self.callback = _CALLBACK(self._solve_for_compiled_code)
        """`solve`, for compiled code. It returns SOLVED, or else the caller must stop."""

    def solve(self) -> None:
        """Put the optimal plan in the workspace."""
        qp = self._qp
        scaled = None if qp["is_hopeless"] else self._minimum(self._problem)
        if scaled is None:
            try:
                scaled = self._minimum(self._softened(STIFFEST), is_feasible=True)
            except ArithmeticError:  # it has a solution, which rounding hides at this stiffness
                scaled = self._minimum(self._softened(STIFFEST / 100), is_feasible=True)
            self.softened += 1
        assert scaled is not None
        plan = scaled[: len(qp["plan"])] * qp["unit"]
        np.minimum(np.maximum(plan, qp["least"]), qp["most"], out=qp["plan"])
        self.solved += 1

    def _minimum(self, problem: list[Floats], is_feasible: bool = False) -> Floats | None:
        """None if DAQP shows that no plan meets the limits."""
        for settings in ({}, *_RETRIES):
            plan, _, flag, _ = daqp.solve(*problem, self._sense, **settings)
            if flag == _OPTIMAL and plan[0] == plan[0]:
                return np.asarray(plan)
            if flag == _INFEASIBLE and not is_feasible:
                return None
        raise ArithmeticError(
            f"DAQP gave up (exit flag {flag}), so the input for the state {self._qp['state']} is "
            "not decided."
        )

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

    def _softened(self, stiffest: float) -> list[Floats]:
        """The same QP with one more variable for each state limit: its weighted breach."""
        hessian, gradient, normals, ceiling, floor = self._problem
        soft_hessian, soft_gradient, soft_normals, scale = self._soft
        inputs, root = len(gradient), self._qp["lengths"] * math.sqrt(self._qp["softening"])
        scale[inputs:] = np.where(root > 0, root / max(1, root.max() / stiffest), 1)
        soft_hessian[:inputs, :inputs], soft_gradient[:inputs] = hessian, gradient
        soft_normals[:, :inputs] = normals * scale[inputs:, None]
        return [soft_hessian, soft_gradient, soft_normals, ceiling * scale, floor * scale]
