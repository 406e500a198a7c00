"""All that a controller works out before its first step."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fadetree.channels.markov.model import ChannelModel
from fadetree.controllers.mpc.expectation import Expectation, expectation
from fadetree.controllers.mpc.problem import Problem
from fadetree.plants.sarx import Sarx
from fadetree.support import matrices
from fadetree.support.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Design:
    """Problem 1 for one plant model and one channel model.

    A plan u has horizon · inputs entries, step after step.
    """

    plant: Sarx
    channel: ChannelModel
    problem: Problem
    terminal: Floats
    """For each mode, the whole weight of z(k + N): x, and then what the actuator stores."""
    correction: Floats | None = None
    """G_i of the cost's term 2 uᵀG_i (x − x*), shape (modes, plan, states). See `designing`."""

    @cached_property
    def expected(self) -> Expectation:
        """What the link is expected to make of a plan."""
        return expectation(self.channel, self.problem.policy, self.plant.horizon)

    @property
    def applied(self) -> Floats:
        """S of ū = S u for each mode, shape (modes, plan, plan)."""
        return np.kron(self.expected.applied, np.eye(self.plant.inputs))

    @property
    def stored(self) -> Floats:
        """From a plan to the actuator's part of z(k + N), shape (modes, stored, plan)."""
        return np.kron(self.expected.stored, np.eye(self.plant.inputs))

    @property
    def input_weights(self) -> Floats:
        """The weight of a plan's distance from `resting_plan`, shape (modes, plan, plan)."""
        charges = self.expected.charges[:, :, None] * np.eye(self.plant.horizon)
        return np.kron(charges, self.problem.r(self.plant.inputs))

    @cached_property
    def steady_input(self) -> Floats:
        """u*, shape (inputs,)."""
        return steady_input(self.plant, self.problem)

    @property
    def resting_plan(self) -> Floats:
        """The plan at the target. Under `zero`, the packets that arrive make up for the rest."""
        rate = 1.0 if self.problem.policy.holds else self.channel.occupancy @ self.channel.delivery
        return np.tile(self.steady_input / max(rate, 1e-3), self.plant.horizon)

    @property
    def row_targets(self) -> Floats:
        """The targets of the rows [y(k+1), …, y(k+N), u_a(k+N−1), …, u_a(k+N−δu)]."""
        outputs = np.tile(self.problem.target, self.plant.horizon)
        return np.concatenate([outputs, np.tile(self.steady_input, self.plant.input_lags)])

    @property
    def resting_state(self) -> Floats:
        """x*."""
        return self.plant.resting_state(self.problem.target, self.steady_input)

    @property
    def on_error(self) -> Floats:
        """`correction`, or zeros where there is none."""
        shape = len(self.terminal), len(self.resting_plan), self.plant.states
        return np.zeros(shape) if self.correction is None else self.correction

    def near_target(self) -> tuple[Floats, Floats]:
        """H_i and F_i of the cost uᵀH_i u + 2 uᵀF_i x there, with u and x as deviations.

        The rows' errors and the actuator's store are Φ x + Γ_i u, with the weight Λ_i. So
        H_i = Γ_iᵀΛ_iΓ_i + R_i, and F_i = Γ_iᵀΛ_iΦ + G_i.
        """
        _, on_state, on_input = self.plant.affine(self.resting_state)
        on_input = np.vstack([on_input, self.lagged_rows])
        forced = np.concatenate([on_input @ self.applied, self.stored], axis=1)  # Γ
        rows = forced.shape[1]
        free = np.pad(on_state, [(0, rows - len(on_state)), (0, 0)])  # Φ
        stages = np.kron(np.eye(self.plant.horizon - 1), self.problem.q)
        last = np.concatenate([self.terminal_rows, np.arange(len(on_input), rows)])
        weighted = forced.swapaxes(1, 2) @ np.pad(stages, (0, rows - len(stages)))  # ΓᵀΛ
        weighted[:, :, last] += forced[:, last].swapaxes(1, 2) @ self.terminal
        return weighted @ forced + self.input_weights, weighted @ free + self.on_error

    @property
    def terminal_rows(self) -> Ints:
        """Where x(k + N) is in those rows."""
        plant = self.plant
        rows = np.arange(plant.horizon * plant.outputs).reshape(plant.horizon, -1)
        outputs = rows[::-1][: plant.output_lags + 1]
        return np.concatenate([outputs.ravel(), rows.size + np.arange(plant.lagged_inputs)])

    @property
    def lagged_rows(self) -> Floats:
        """The last of those rows, as a selection from ū, shape (δu · inputs, plan)."""
        latest_first = np.eye(self.plant.horizon)[::-1][: self.plant.input_lags]
        return np.kron(latest_first, np.eye(self.plant.inputs))


def steady_input(plant: Sarx, problem: Problem) -> Floats:
    """u*: as given, or worked out if it is "auto", or else 0."""
    if problem.steady_input == "auto":
        return plant.rest(problem.target)[0]
    given = np.zeros(plant.inputs) if problem.steady_input is None else problem.steady_input
    return matrices.matrix("steady_input", given, plant.inputs, 1, "an entry for each input")[:, 0]
