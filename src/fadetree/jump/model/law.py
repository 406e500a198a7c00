"""A linear controller with a state of its own, and its place in the state z of a loop."""

from collections.abc import Sequence
from functools import cached_property
from itertools import accumulate, pairwise
from typing import NamedTuple, Self

import numpy as np

from fadetree.jump.model.motion import Motion, Piece, stacked
from fadetree.jump.model.system import JumpSystem
from fadetree.support.arrays import Floats


class Law(NamedTuple):
    """Each time that it runs, in the mode i:

        [packet; ξ⁺] = on_output_i y + on_applied_i ū + on_own_i ξ + on_sent_i h

    y is the sample, and ū the mean input that was applied in the last period, as an acknowledgement
    tells it. ξ is the law's own state, and h holds its last packets, the latest first. Each field
    has the shape (modes, len(packet) + len(ξ), …), with no columns for what the law does not use.
    """

    on_output: Floats
    on_applied: Floats
    on_own: Floats
    on_sent: Floats

    @classmethod
    def of(cls, on_output: Floats, **others: Floats) -> Self:
        """From the fields that it uses."""
        unused = np.zeros((*on_output.shape[:2], 0))
        return cls(on_output, *(others.get(name, unused) for name in cls._fields[1:]))

    @property
    def packet_size(self) -> int:
        """The numbers in a packet."""
        return self.on_own.shape[1] - self.on_own.shape[2]


class LawShape(NamedTuple):
    """The lengths of a packet, y, ū, ξ and h."""

    packet: int
    outputs: int
    applied: int
    own: int
    sent: int

    @classmethod
    def of(cls, laws: Sequence[Law]) -> Self:
        """Laws that take turns differ at most in the length of h."""
        return cls(
            laws[0].packet_size,
            *(max(part.shape[2] for part in parts) for parts in zip(*laws, strict=True)),
        )


class Layout:
    """z = (x, the noise of the next sample, ū, ξ, h, the actuator's queue, the mail).

    A part is empty unless it is needed. v is (packet, ξ⁺), so laws of one shape differ only in
    their gains. `pick` has a row for each entry of [z; v], which picks that entry.
    """

    def __init__(
        self, motion: Motion, shape: LawShape, sent: int = 0, queue: int = 0, mail: int = 0
    ) -> None:
        self.motion, self.packet_size = motion, shape.packet
        (outputs, states), applied, own = motion.c.shape, shape.applied, shape.own
        sent = max(sent, shape.sent)
        sizes = [states, outputs * bool(motion.v.any()), applied, own, sent, queue, mail]
        edges = [0, *accumulate([*sizes, self.packet_size, own])]
        self.size, self.pick = sum(sizes), np.eye(edges[-1])
        parts = [slice(*ends) for ends in pairwise(edges)]
        self.x, self.noise, self.applied, self.own, self.sent, self.queue, self.mail = parts[:7]
        self.packet, self._next_own = parts[7:]

    @property
    def reading(self) -> Floats:
        """[y; ū], from [z; v]."""
        noise = self.pick[self.noise] if self.motion.v.any() else 0
        return np.vstack([self.motion.c @ self.pick[self.x] + noise, self.pick[self.applied]])

    def gains(self, law: Law, reading: Floats) -> Floats:
        """K in v = −K z, for a law that takes [y; ū] from `reading`."""
        sent = self.pick[self.sent][: law.on_sent.shape[2]]
        inputs = np.vstack([reading, self.pick[self.own], sent])
        return -np.concatenate(law, axis=2) @ inputs[:, : self.size]

    def instant(self, samples: bool = False, runs: bool = False) -> Piece:
        """A moment at which a sample may be taken, and the law may run."""
        piece = Piece.still(self.size, len(self.pick) - self.size)
        piece.moves[self.mail] = piece.moves[self.noise] = 0
        if self.motion.v.any():
            piece.noise[self.noise, self.noise] = self.motion.v
        if runs:
            latest_first = np.vstack([self.pick[self.packet], self.pick[self.sent]])
            piece.moves[self.sent] = latest_first[: self.sent.stop - self.sent.start]
            piece.moves[self.own] = self.pick[self._next_own]
        if samples:
            piece.moves[self.applied] = 0
            return self.without_input(piece, self.motion.begin)
        return piece

    def flow(self, piece: Piece, parts: int | None, applied: Floats) -> Piece:
        """That piece, and then so many parts of a period under the input `applied` · [z; v].

        With None it is a stack, for each number of parts.
        """
        plant = self._every_flow if parts is None else self.motion.pieces[parts]
        counts = np.arange(self.motion.grid + 1)[:, None, None] if parts is None else parts
        piece = piece.then(plant, applied)
        if self.applied.stop > self.applied.start:
            piece.moves[..., self.applied, :] += counts / self.motion.grid * applied
        return piece

    @cached_property
    def _every_flow(self) -> Piece:
        return stacked(self.motion.pieces)

    def without_input(self, piece: Piece, plant: Piece) -> Piece:
        """That piece, and then one of the plant in which no time passes."""
        return piece.then(
            plant, np.zeros((plant.moves.shape[1] - len(plant.moves), len(self.pick)))
        )


def system_of(pieces: Piece) -> JumpSystem:
    """With a stack of pieces as its outcomes."""
    moves, weights, noise, fixed_costs = pieces
    a, b = np.split(moves, [moves.shape[1]], axis=2)
    return JumpSystem(a, b, weights, noise, fixed_costs)
