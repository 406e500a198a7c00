"""A switching ARX model (the paper's Section IV)."""

from dataclasses import dataclass, replace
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
    """On [1, x(k), u(k), …, u(k + N − 1)], shape (rows, leaves, 1 + states + horizon · inputs)."""
    inputs: int = 1
    is_iterated: bool = False
    """Whether it is one linear step, repeated."""

    @classmethod
    def of_linear(cls, a: Floats, b: Floats, b_late: Floats | None, horizon: int) -> Self:
        """y(k+1) = A y(k) + B u(k) + B_late u(k−1), as a model with one leaf in each tree."""
        (outputs, inputs), late = b.shape, [] if b_late is None else [b_late]
        coefficients = np.hstack([np.zeros((outputs, 1)), a, *late, b])[:, None]
        partitions = (Partition.of(),) * outputs
        return cls(outputs, 0, len(late), partitions, coefficients, inputs).iterated(horizon)

    def iterated(self, horizon: int) -> Self:
        """The model that repeats this one's first step, which must have one leaf in each tree."""
        p, m, n = self.outputs, self.inputs, self.states
        step = self.coefficients[:p, 0, : 1 + n + m]
        known = np.eye(1 + n + horizon * m)  # each of [1, x(k), u(k), …] as a row on them all
        x: Floats = known[1 : 1 + n]
        rows = []
        for u in known[1 + n :].reshape(horizon, m, -1):
            rows.append(step @ np.vstack([known[:1], x, u]))
            x = self.next_state(x, rows[-1], u)
        partitions, coefficients = (
            (Partition.of(),) * (horizon * p),
            np.vstack(rows)[:, None].copy(),
        )
        return replace(self, partitions=partitions, coefficients=coefficients, is_iterated=True)

    def next_state(self, x: Floats, y: Floats, u: Floats) -> Floats:
        """x(k + 1) from x(k), y(k + 1) and u(k). Each is a matrix, or a stack of matrices."""
        first = self.states - self.lagged_inputs
        outputs, inputs = (np.concatenate(pair, -2) for pair in [(y, x), (u, x[..., first:, :])])
        return np.concatenate([outputs[..., :first, :], inputs[..., : self.lagged_inputs, :]], -2)

    @property
    def lagged_inputs(self) -> int:
        """How many entries at the end of x are past inputs."""
        return self.input_lags * self.inputs

    @property
    def states(self) -> int:
        """The length of x."""
        return (self.output_lags + 1) * self.outputs + self.lagged_inputs

    @property
    def horizon(self) -> int:
        """N, the number of steps predicted."""
        return len(self.partitions) // self.outputs

    def resting_state(self, output: Any, steady_input: Any = 0.0) -> Floats:
        """x for a plant that has stayed at `output` under a steady input. Both may have columns."""
        columns = np.broadcast_shapes(np.shape(output)[1:], np.shape(steady_input)[1:])
        y = np.broadcast_to(output, (self.outputs, *columns))
        u = np.broadcast_to(steady_input, (self.inputs, *columns))
        return np.concatenate([*[y] * (self.output_lags + 1), *[u] * self.input_lags])

    def rest(self, output: Any) -> tuple[Floats, float]:
        """The steady input that best keeps the plant at `output`, and the share of drift left."""
        steady = np.zeros(self.inputs)
        for _ in range(1 + bool(self.input_lags)):  # past inputs may select other leaves
            state = self.resting_state(output, steady)
            offset, on_state, on_input = (part[: self.outputs] for part in self.affine(state))
            drift = offset + on_state @ self.resting_state(output) - output
            on_past = on_state[:, self.states - self.lagged_inputs :]
            effect = on_input[:, : self.inputs] + on_past.reshape(
                self.outputs, self.input_lags, self.inputs
            ).sum(axis=1)
            steady = np.linalg.lstsq(effect, -drift, rcond=None)[0]
        size = np.linalg.norm(drift) + 1e-9 * np.linalg.norm(output) or 1.0
        return steady + 0.0, float(np.linalg.norm(drift + effect @ steady) / size)

    def affine(self, state: Floats) -> tuple[Floats, Floats, Floats]:
        """F', A' and B' of the leaves that `state` selects: y = F' + A'x + B'u, row by row."""
        leaves = [leaf_of(partition, state) for partition in self.partitions]
        rows = self.coefficients[np.arange(len(leaves)), leaves]
        return rows[:, 0], rows[:, 1 : 1 + self.states], rows[:, 1 + self.states :]

    def predict(self, states: Floats, inputs: Floats) -> Floats:
        """Outputs (n, horizon, outputs) from states (n, states) and the coming inputs.

        Those have the shape (n, horizon), or (n, horizon, inputs).
        """
        coming = np.reshape(inputs, (len(states), -1))
        regressors = np.column_stack([np.ones(len(states)), states, coming])
        rows = [
            (fits[partition.apply(states)] * regressors).sum(axis=1)
            for partition, fits in zip(self.partitions, self.coefficients, strict=True)
        ]
        return np.column_stack(rows).reshape(len(states), self.horizon, self.outputs)

    def linearised(self, output: Any) -> tuple[Floats, Floats, Floats, Floats]:
        """A, B, x* and u* of the model near the rest at which it has this output:

        x(k + 1) − x* = A (x(k) − x*) + B (u(k) − u*)

        The shapes are (states, states), (states, inputs), (states,) and (inputs,).
        """
        steady = self.rest(output := np.asarray(output, float))[0]
        a, b = self.one_step(output, steady)
        return a, b.reshape(self.states, self.inputs), self.resting_state(output, steady), steady

    def one_step(self, output: Any, steady_input: Any = 0.0) -> tuple[Floats, Floats]:
        """A and B of x(k + 1) = A x(k) + B u(k) near a rest. With one input, B is a vector."""
        _, on_state, on_input = self.affine(self.resting_state(output, steady_input))
        past_outputs, lagged = self.states - self.lagged_inputs, self.lagged_inputs
        a = np.zeros((self.states, self.states))  # all but y(k + 1) and u(k) are shifted down
        a[:past_outputs, :past_outputs] = np.eye(past_outputs, k=-self.outputs)
        a[past_outputs:, past_outputs:] = np.eye(lagged, k=-self.inputs)
        b = np.vstack([np.zeros((past_outputs, self.inputs)), np.eye(lagged, self.inputs)])
        a[: self.outputs] = on_state[: self.outputs]
        b[: self.outputs] = on_input[: self.outputs, : self.inputs]
        return a, b[:, 0] if self.inputs == 1 else b

    def to_arrays(self) -> dict[str, Any]:
        """The model as named arrays."""
        fields = zip(Partition._fields, zip(*self.partitions, strict=True), strict=True)
        return {
            "sizes": [self.outputs, self.output_lags, self.input_lags, self.inputs],
            "coefficients": self.coefficients,
            "is_iterated": self.is_iterated,
            "splits": [partition.leaves - 1 for partition in self.partitions],
            **{name: np.concatenate(parts) for name, parts in fields},
        }

    @classmethod
    def from_arrays(cls, arrays: dict[str, Any]) -> Self:
        """The inverse of `to_arrays`."""
        ends = np.cumsum(arrays["splits"])[:-1]
        fields = [np.split(arrays[name], ends) for name in Partition._fields]
        partitions = tuple(Partition.of(*parts) for parts in zip(*fields, strict=True))
        outputs, output_lags, input_lags, inputs = map(int, arrays["sizes"])
        return cls(
            outputs,
            output_lags,
            input_lags,
            partitions,
            arrays["coefficients"],
            inputs,
            bool(arrays["is_iterated"]),
        )
