"""A switching ARX model (the paper's Section IV) of a plant with one input."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from fadetree.support.arrays import Floats
from fadetree.trees.partition import Partition, leaf_of


@dataclass(frozen=True, eq=False)
class Sarx:
    """Predicts each output at each step of a horizon, with a tree of affine models for each.

    The state is x(k) = [y(k), …, y(k − δy), u(k − 1), …, u(k − δu)]. Row j·outputs + i is about
    y_i(k + j + 1).
    """

    outputs: int
    output_lags: int
    """δy."""
    input_lags: int
    """δu."""
    partitions: tuple[Partition, ...]
    """One for each row, over x(k)."""
    coefficients: Floats
    """On [1, x(k), u(k), …, u(k + N − 1)], shape (rows, leaves, 1 + states + horizon)."""

    @property
    def states(self) -> int:
        """The length of x."""
        return (self.output_lags + 1) * self.outputs + self.input_lags

    @property
    def horizon(self) -> int:
        """N, the number of steps predicted."""
        return len(self.partitions) // self.outputs

    def resting_state(self, output: Any) -> Floats:
        """x for a plant that has stayed at `output` with no input."""
        return np.concatenate([np.tile(output, self.output_lags + 1), np.zeros(self.input_lags)])

    def affine(self, state: Floats) -> tuple[Floats, Floats, Floats]:
        """F', A' and B' of the leaves that `state` selects: y = F' + A'x + B'u, row by row."""
        leaves = [leaf_of(partition, state) for partition in self.partitions]
        rows = self.coefficients[np.arange(len(leaves)), leaves]
        return rows[:, 0], rows[:, 1 : 1 + self.states], rows[:, 1 + self.states :]

    def predict(self, states: Floats, inputs: Floats) -> Floats:
        """Outputs (n, horizon, outputs) from states (n, states) and coming inputs (n, horizon)."""
        regressors = np.column_stack([np.ones(len(states)), states, inputs])
        rows = [
            (fits[partition.apply(states)] * regressors).sum(axis=1)
            for partition, fits in zip(self.partitions, self.coefficients, strict=True)
        ]
        return np.column_stack(rows).reshape(len(states), self.horizon, self.outputs)

    def one_step(self, output: Any) -> tuple[Floats, Floats]:
        """A and B of x(k + 1) = A x(k) + B u(k) near a rest at `output`."""
        _, on_state, on_input = self.affine(self.resting_state(output))
        first_input = self.states - self.input_lags
        a, b = np.eye(self.states, k=-self.outputs), np.zeros(self.states)
        a[first_input:] = np.eye(self.input_lags, self.states, k=first_input - 1)
        a[first_input : first_input + 1], b[first_input : first_input + 1] = 0, 1
        a[: self.outputs], b[: self.outputs] = on_state[: self.outputs], on_input[: self.outputs, 0]
        return a, b

    def to_arrays(self) -> dict[str, Any]:
        """The model as named arrays."""
        fields = zip(Partition._fields, zip(*self.partitions, strict=True), strict=True)
        return {
            "sizes": [self.outputs, self.output_lags, self.input_lags],
            "coefficients": self.coefficients,
            "splits": [partition.leaves - 1 for partition in self.partitions],
            **{name: np.concatenate(parts) for name, parts in fields},
        }

    @classmethod
    def from_arrays(cls, arrays: dict[str, Any]) -> Self:
        """The inverse of `to_arrays`."""
        ends = np.cumsum(arrays["splits"])[:-1]
        fields = [np.split(arrays[name], ends) for name in Partition._fields]
        partitions = tuple(Partition.of(*parts) for parts in zip(*fields, strict=True))
        outputs, output_lags, input_lags = map(int, arrays["sizes"])
        return cls(outputs, output_lags, input_lags, partitions, arrays["coefficients"])
