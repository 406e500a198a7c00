"""How a plant moves through pieces of a period, while its input stays the same."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np
from scipy.linalg import block_diag, expm

from fadetree.support.arrays import Floats

GRID = 40  # instants in a period, to which the arrivals at a continuous plant are rounded


class Piece(NamedTuple):
    """z⁺ = G [z; v] + w with cov(w) = W, at the cost [z; v]ᵀ H [z; v] + c. z begins with x."""

    moves: Floats
    """G."""
    weights: Floats
    noise: Floats
    fixed_cost: Any = 0.0

    @classmethod
    def still(cls, size: int, packet_size: int) -> Self:
        """A piece in which nothing happens."""
        width = size + packet_size
        return cls(np.eye(size, width), np.zeros((width, width)), np.zeros((size, size)))

    def then(self, plant: "Piece", applied: Floats) -> Self:
        """Followed by a piece of the plant alone, whose input is `applied` · [z; v].

        That may be a stack of pieces, and then so is the result.
        """
        n, stack = plant.moves.shape[-2], plant.moves.shape[:-2]
        state_and_input, a = np.vstack([self.moves[:n], applied]), plant.moves[..., :n]
        moves, noise = (np.tile(own, (*stack, 1, 1)) for own in (self.moves, self.noise))
        moves[..., :n, :] = plant.moves @ state_and_input
        noise[..., :n, :n] = a @ self.noise[:n, :n] @ a.swapaxes(-1, -2) + plant.noise
        weights = self.weights + state_and_input.T @ plant.weights @ state_and_input
        of_noise = np.sum(plant.weights[..., :n, :n] * self.noise[:n, :n], axis=(-1, -2))
        return type(self)(moves, weights, noise, self.fixed_cost + plant.fixed_cost + of_noise)


class Motion(NamedTuple):
    """A plant through one period. In each `Piece` here, z is x and v is u."""

    pieces: list[Piece]
    """For 0, 1, … `grid` of the period's equal parts."""
    begin: Piece
    """A sampled cost falls due at the sample,"""
    end: Piece
    """and a sampled model's noise enters at the period's end."""
    c: Floats
    v: Floats
    """y = C x + a noise of the covariance V."""

    @property
    def grid(self) -> int:
        """The instants in a period at which the input can change."""
        return len(self.pieces) - 1

    @property
    def whole(self) -> Piece:
        """A period under one input."""
        return _chained(self.begin, self.pieces[-1], self.end)

    def on_grid(self, grid: int) -> Self:
        """Its own, or 1 for an input that changes only at the samples."""
        return self._replace(pieces=self.pieces[:: self.grid // grid])


def stacked(pieces: Sequence[Piece]) -> Piece:
    """With a first axis that counts them."""
    return Piece._make(map(np.array, zip(*pieces, strict=True)))


def pieces_of(part: Piece, grid: int) -> list[Piece]:
    """0, 1, … `grid` such parts in a row."""
    states, width = part.moves.shape
    pieces = [Piece.still(states, width - states)]
    for _ in range(grid):
        pieces.append(_chained(pieces[-1], part))
    return pieces


def continuous_piece(
    a: Floats, b: Floats, weights: Floats, intensity: Floats, time: float
) -> Piece:
    """ẋ = A x + B u + white noise, at the cost ∫ [x; u]ᵀ H [x; u] dt.

    Van Loan's block exponentials (1978) hold e^{−At}, which overflows for a stiff plant. So they
    are taken over a short time, and that piece is doubled.
    """
    n, m = b.shape
    doublings = math.ceil(math.log2(max(np.abs(np.linalg.eigvals(a)).max() * time, 1)))
    short, joined = time / 2**doublings, block_diag(np.hstack([a, b]), np.zeros((m, 0)))
    moves, cost, _ = _van_loan(joined, weights, short)
    _, noise, noise_so_far = _van_loan(a.T, intensity, short)
    piece = Piece(moves[:n], cost, noise, float(np.sum(weights[:n, :n] * noise_so_far)))
    for _ in range(doublings):
        piece = _chained(piece, piece)
    return piece


def _van_loan(a: Floats, q: Floats, time: float) -> tuple[Floats, Floats, Floats]:
    """e^{At}, then G(t) = ∫₀ᵗ e^{Aᵀs} Q e^{As} ds, and then ∫₀ᵗ G(s) ds."""
    n, scale, zero = len(a), np.abs(q).max() or 1.0, np.zeros_like(a)
    blocks = [
        [-a.T * time, np.eye(n), zero],
        [zero, -a.T * time, q / scale],
        [zero, zero, a * time],
    ]
    twice, once, moves = np.vsplit(expm(np.block(blocks))[:, 2 * n :], 3)
    once, twice = scale * time * moves.T @ once, scale * time**2 * moves.T @ twice
    return moves, (once + once.T) / 2, (twice + twice.T) / 2


def _chained(first: Piece, *others: Piece) -> Piece:
    states, width = first.moves.shape
    for piece in others:
        first = first.then(piece, np.eye(width)[states:])
    return first
