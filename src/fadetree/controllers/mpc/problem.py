"""The paper's Problem 1, as settings."""

from functools import lru_cache
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, ValidationError, model_validator

from fadetree.jump.model.actuator import Policy
from fadetree.support import matrices
from fadetree.support.arrays import Floats
from fadetree.support.errors import InputError
from fadetree.support.settings import Count, Number, Positive, Settings, explain

Backend = Literal["compiled", "cvxpy"]
Formulation = Literal["paper", "exact"]
Terminal = Literal["cost_to_go", "stage"]
PolicyName = Annotated[str, BeforeValidator(lambda name: str(Policy.parse(name)))]

_weight = lru_cache(maxsize=64)(matrices.weight)  # every run asks for Q and R again


def _frozen(given: Any) -> Any:
    """Arrays and lists as tuples, and text such as '1e-3' as a number."""
    given = given.tolist() if hasattr(given, "tolist") else given
    if isinstance(given, list | tuple | range):
        return tuple(map(_frozen, given))
    return float(given) if type(given) in (int, str) and given != "auto" else given


_Numbers = Annotated[Any, BeforeValidator(_frozen)]


class Problem(Settings):
    """What a `Controller` should achieve: the least Σ eᵀQe + (u − u*)ᵀR(u − u*), with e = y − y*.

    Args:
        target: y*, with an entry for each output.
        state_weights: Q, or its diagonal.
        input_weight: R, its diagonal, or one number for all inputs.
        input_limit: the set U is |u| ≤ input_limit, for every input.
        input_limits: more of U: (lower, upper) or None for each input. None leaves an end open.
        limits: the set O, in that form, for each output.
        terminal_limits: the set O_N, which holds besides O at the last step.
        terminal: the weight of the last state: the jump system's "cost_to_go", or "stage" for
            Q, as the paper prints it.
        softening: the weight of a squared breach, on a step where the limits cannot be met. By
            default it is a million times the least cost of moving that output so far.
        on_loss: what the actuator does on a loss: "zero", "hold" or "buffer:N".
        steady_input: u*, the input that keeps the plant at the target, or "auto" to work it out
            from the model. That is the default, except that a SARX model with one input has 0.
        horizon: N, for a `LinearPlant`. The default is 10. A SARX model has its own.
        formulation: "paper" plans for the mean effect of its packets, and keeps the limits in the
            mean over the horizon. "exact" is the jump system's optimum where no limit binds. It
            keeps the limits for packets that arrive, and beyond the horizon too.
        offset_free: whether to estimate a constant load or error of the model, and make up for it.

    >>> Problem(target=[1, 0], state_weights=[1, 1], input_weight=0.1, limits=[(0, None), None])
    ... # doctest: +ELLIPSIS
    Problem(target=(1.0, 0.0), ...)
    """

    target: Annotated[tuple[Number, ...], BeforeValidator(_frozen)]
    state_weights: _Numbers
    input_weight: _Numbers
    input_limit: Positive | None = None
    limits: _Numbers = ()
    terminal_limits: _Numbers = ()
    terminal: Terminal = "cost_to_go"
    softening: Positive | None = None
    input_limits: _Numbers = ()
    on_loss: PolicyName = "zero"
    steady_input: _Numbers = None
    horizon: Annotated[Count, Field(le=100)] | None = None
    formulation: Formulation = "paper"
    offset_free: bool = False

    def __init__(self, **settings: Any) -> None:
        try:
            super().__init__(**settings)
        except ValidationError as error:
            raise InputError(explain(error)) from None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not self.q.any():
            raise ValueError("state_weights are all 0, so there is nothing to control")
        if self.formulation == "exact" and self.terminal == "stage":
            raise ValueError("terminal: the formulation 'exact' needs the cost_to_go")
        lower, upper = self.bounds(1)
        if np.any(lower >= upper):
            raise ValueError("limits and terminal_limits must overlap")
        self.r(len(np.atleast_1d(matrices.numbers("input_weight", self.input_weight))))
        if self.input_limits:
            self.input_bounds(len(self.input_limits) if type(self.input_limits) is tuple else 1)
        return self

    @property
    def policy(self) -> Policy:
        """`on_loss`, parsed."""
        return Policy.parse(self.on_loss)

    @property
    def q(self) -> Floats:
        """Q, shape (outputs, outputs)."""
        return _weight("state_weights", self.state_weights, len(self.target), "output").copy()

    def r(self, inputs: int) -> Floats:
        """R, shape (inputs, inputs)."""
        given = self.input_weight if np.ndim(self.input_weight) else (self.input_weight,) * inputs
        return _weight("input_weight", given, inputs, "input", definite=True).copy()

    def stage_costs(self, outputs: Floats, inputs: Floats) -> Floats:
        """eᵀQe + uᵀRu for each row of outputs y(k + 1) and of commanded inputs u(k)."""
        errors = np.array(np.transpose(outputs), float, order="C") - np.c_[list(self.target)]
        commands = np.reshape(inputs, (len(outputs), -1)).T
        of_inputs = (np.dot(self.r(len(commands)), commands) * commands).sum(axis=0)
        return (self.q @ errors * errors).sum(axis=0) + of_inputs

    @property
    def lasting_bounds(self) -> Floats:
        """Lower and upper limits on the outputs at every step, shape (2, outputs)."""
        return matrices.limits("limits", self.limits, len(self.target), "output")

    def bounds(self, horizon: int) -> tuple[Floats, Floats]:
        """Lower and upper limits on the predicted outputs, each (horizon · outputs,)."""
        outputs = len(self.target)
        lower, upper = self.lasting_bounds
        last = matrices.limits("terminal_limits", self.terminal_limits, outputs, "output")
        return (
            np.concatenate([np.tile(lower, horizon - 1), np.maximum(lower, last[0])]),
            np.concatenate([np.tile(upper, horizon - 1), np.minimum(upper, last[1])]),
        )

    def input_bounds(self, inputs: int) -> Floats:
        """Lower and upper limits on the inputs, shape (2, inputs)."""
        limit = self.input_limit or np.inf
        bounds = matrices.limits("input_limits", self.input_limits, inputs, "input")
        if np.any(bounds[0] >= limit) or np.any(bounds[1] <= -limit):
            raise InputError("input_limit and input_limits must overlap.")
        return bounds.clip(-limit, limit)
