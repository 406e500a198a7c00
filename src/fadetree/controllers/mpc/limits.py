"""The values that have limits, and how far each gives way where not all can be met.

They are the plan, then the predicted outputs that have a limit, and then those of the `Tail`.
"""

import math
from functools import cached_property

import numpy as np

from fadetree.controllers.mpc.design import Design
from fadetree.controllers.mpc.optimum import response
from fadetree.controllers.mpc.tail import tail_of
from fadetree.support.arrays import Flags, Floats, Ints

_STIFFEST = 1e10  # a breach's weight, over the cost of moving the value so far. More is rounding
_STIFF, _STIFF_IN_THE_TAIL = 1e6, 1e4  # the same, by default
_UNREACHED = 1e-9  # of its output's reach. A row that the inputs move less is not moved at all
_MOST_SOFT = 100  # limits of the tail
_LEAST_SHARE = 1e-3


class Limits:
    """Those of one design.

    Attributes:
        rows: the predicted outputs that have a limit.
    """

    def __init__(self, design: Design) -> None:
        self._design, self.tail = design, tail_of(design)
        self._of_rows = np.array(design.problem.bounds(design.plant.horizon))
        self.rows = np.flatnonzero(np.isfinite(self._of_rows).any(axis=0))
        self._plan = design.plant.horizon * design.plant.inputs

    @cached_property
    def bounds(self) -> Floats:
        """The lower and the upper limits in each mode, shape (modes, 2, values).

        Where a lost packet applies 0, `exact` counts on only the mean of each later input.
        """
        design, plant, problem = self._design, self._design.plant, self._design.problem
        shares = np.ones((len(design.terminal), plant.horizon))
        if design.is_exact and not problem.policy.holds:
            forecasts = design.channel.forecast(range(1, plant.horizon + 1))
            shares[:, 1:] = forecasts[:, 1:].clip(min=_LEAST_SHARE)
        of_inputs = problem.input_bounds(plant.inputs)
        of_plan = np.tile(of_inputs, plant.horizon) * shares.repeat(plant.inputs, axis=1)[:, None]
        lasting = np.hstack([design.share_applied * of_inputs, problem.lasting_bounds])
        others = np.hstack([self._of_rows[:, self.rows], lasting[:, self.tail.signals]])
        return np.concatenate([of_plan, np.tile(others, (len(shares), 1, 1))], axis=2)

    @property
    def offsets(self) -> Floats:
        """On κ: the part of each value after the plan that is not an error of the rows."""
        return np.vstack([self._design.row_targets[self.rows], self.tail.on_known])

    @cached_property
    def values(self) -> tuple[Floats, Floats]:
        """Near the target, on κ and on [s, θ]. Each has the shape (modes, values, …)."""
        (plan, errors), tail, offsets = response(self._design), self.tail, self.offsets
        last = tail.on_error @ errors[:, self._design.terminal_rows]
        values = np.concatenate([plan, errors[:, self.rows], last], axis=1)
        free, normals = np.split(values, [offsets.shape[1]], axis=2)
        free[:, self._plan :] += offsets
        of_rows = normals[:, self._plan : self._plan + len(self.rows)]
        reach = self._reach[self._design.plant.inputs + self._outputs]
        of_rows[_squares(of_rows) <= _UNREACHED**2 * reach] = 0
        earlier = [(values.shape[1] - len(tail.signals), 0), (0, 0)]
        on_corrections = np.tile(np.pad(tail.on_corrections, earlier), (len(plan), 1, 1))
        return free, np.concatenate([normals, on_corrections], axis=2)

    @cached_property
    def compliances(self) -> Floats:
        """For each attempt in turn, 1 over the weight of each value's squared breach, or 0.

        The first keeps every limit, and the last only the plan's. In between, `exact` gives up
        the tail's, and then all but those of the first outputs that the packet moves. An infinite
        compliance leaves a limit out.
        """
        design, reach = self._design, self._reach
        of_rows, of_tail = reach[design.plant.inputs + self._outputs], reach[self.tail.signals]
        rows = np.where(of_rows > 0, of_rows / _STIFF, 1.0)
        squares = _squares(self.values[1][:, self._plan :][:, : len(self.rows)]).max(axis=0)
        if softening := design.problem.softening:
            rows[:] = max(1 / softening, squares.max(initial=0) / _STIFFEST)
        tail = np.where(of_tail > 0, of_tail / _STIFF_IN_THE_TAIL, 1.0)
        tail[~self._is_kept_if_soft] = np.inf
        attempts = [np.zeros(len(rows) + len(tail)), np.r_[rows, tail]]
        if design.is_exact:
            # The packet alone decides an output on the first steps at which the plan moves it.
            is_moved = squares > 0
            is_earlier_of_same_output = np.tril(self._outputs == self._outputs[:, None], -1)
            moved_before = is_earlier_of_same_output @ is_moved.astype(int)
            is_the_packet_s = is_moved & (moved_before < design.problem.policy.length)
            with_soft_tail = np.r_[np.zeros(len(rows)), tail]
            with_hard_packet = np.r_[np.where(is_the_packet_s, 0.0, rows), tail]
            attempts[1:1] = [with_soft_tail, with_hard_packet]
        return np.pad(attempts, [(0, 0), (self._plan, 0)])

    @property
    def _is_kept_if_soft(self) -> Flags:
        """Every so many of the tail's steps, since hundreds of soft limits would be slow."""
        count, signals = len(self.tail.signals), len(set(self.tail.signals)) or 1
        steps_from_the_last = np.arange(count)[::-1] // signals
        return steps_from_the_last % math.ceil(max(count, 1) / _MOST_SOFT) == 0

    @property
    def _outputs(self) -> Ints:
        return self.rows % self._design.plant.outputs

    @cached_property
    def _reach(self) -> Floats:
        """For each of [u, y], the square of the most that a cost of 1 can move it, given time.

        That is the diagonal of the Gramian of the LQR's loop, under corrections that cost cᵀWc.
        """
        design, (a, b), gain = self._design, self._design.linearised, self._design.feedback
        ease = np.linalg.inv(design.correction_weight)
        motion, gramian = a - b @ gain, b @ ease @ b.T
        for _ in range(math.ceil(math.log2(4 * design.time_constant + len(a)))):
            motion, gramian = motion @ motion, gramian + motion @ gramian @ motion.T
        of_inputs = np.diag(ease + gain @ gramian @ gain.T)
        return np.append(of_inputs, np.diag(gramian)[: design.plant.outputs])


def _squares(normals: Floats) -> Floats:
    return np.square(normals).sum(axis=-1)
