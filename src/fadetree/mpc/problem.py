"""The paper's Problem 1, as settings."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, model_validator

from fadetree.support.arrays import Floats
from fadetree.support.settings import NonNegative, Number, Positive, Settings

Backend = Literal["compiled", "cvxpy"]
Terminal = Literal["cost_to_go", "stage"]
_AnySequence = BeforeValidator(lambda given: given.tolist() if hasattr(given, "tolist") else given)
Limits = tuple[tuple[Number, Number] | None, ...]


class Problem(Settings):
    """What a controller should achieve. Each sequence has one entry for each output."""

    target: Annotated[tuple[Number, ...], _AnySequence]
    """y*, a rest of the plant under no input."""
    state_weights: Annotated[tuple[NonNegative, ...], _AnySequence]
    """The diagonal of Q."""
    input_weight: Positive
    """R, on the commanded input."""
    input_limit: Positive | None = None
    """The set U is |u| ≤ input_limit."""
    limits: Limits = ()
    """The set O: (lower, upper), or None for no limit."""
    terminal_limits: Limits = ()
    """The set O_N, which holds besides O at the last step."""
    terminal: Terminal = "cost_to_go"
    """The weight of the last state: the jump system's cost-to-go, or Q as the paper prints it."""
    softening: Positive = 1e6
    """The weight of a squared breach of a limit, on a step where the limits cannot be met."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        sizes = {
            len(self.state_weights),
            *(len(b) for b in (self.limits, self.terminal_limits) if b),
        }
        if sizes != {len(self.target)}:
            raise ValueError("target, state_weights and limits need one entry for each output")
        if not any(self.state_weights):
            raise ValueError("state_weights are all 0, so there is nothing to control")
        lower, upper = self.bounds(1)
        if np.any(lower >= upper):
            raise ValueError("limits and terminal_limits need lower < upper, and must overlap")
        return self

    def stage_costs(self, outputs: Floats, inputs: Floats) -> Floats:
        """eᵀQe + Ru² for each row of outputs y(k + 1) and each commanded input u(k)."""
        return (outputs - self.target) ** 2 @ self.state_weights + self.input_weight * inputs**2

    def bounds(self, horizon: int) -> tuple[Floats, Floats]:
        """Lower and upper limits on the predicted outputs, each (horizon · outputs,)."""
        (lower, upper), (last_lower, last_upper) = map(
            self._box, (self.limits, self.terminal_limits)
        )
        return (
            np.concatenate([np.tile(lower, horizon - 1), np.maximum(lower, last_lower)]),
            np.concatenate([np.tile(upper, horizon - 1), np.minimum(upper, last_upper)]),
        )

    def _box(self, limits: Limits) -> Any:
        pairs = limits or (None,) * len(self.target)
        return np.array([pair or (-np.inf, np.inf) for pair in pairs]).T
