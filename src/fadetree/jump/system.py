"""One system for every actuator, and the Markov chain that switches it.

The state z stacks the plant's x on what the actuator stores. v is the packet.

    lost:       z⁺ = A₀ z + w            stage cost zᵀQ₀z
    delivered:  z⁺ = A₁ z + B₁ v + w     stage cost zᵀQ₁z + vᵀR₁v

In mode i the controller sends v = −K_i z. Gains have the shape (modes, len(v), len(z)).
"""

from typing import NamedTuple, Self

import numpy as np
from scipy.linalg import block_diag

from fadetree.jump.actuator import ZERO, Actuator, Policy
from fadetree.support.arrays import Floats

_SQUARINGS = 64


class JumpSystem(NamedTuple):
    """The matrices of the equations above."""

    a_lost: Floats
    a_delivered: Floats
    b_delivered: Floats
    q_lost: Floats
    q_delivered: Floats
    r_delivered: Floats
    charges_sent: bool
    """Whether vᵀR₁v is paid for a packet that is lost, too, as it is in the paper."""
    policy: Policy

    @classmethod
    def of(
        cls,
        a: Floats,
        b: Floats,
        q: Floats,
        r: Floats,
        policy: Policy = ZERO,
        b_late: Floats | None = None,
        charges_sent: bool = False,
    ) -> Self:
        """The plant x⁺ = A x + B u(k) + B_late u(k − 1), with the stage cost xᵀQx + uᵀRu."""
        states, inputs = b.shape
        actuator = Actuator.of(policy, inputs, delayed=b_late is not None)
        nothing_stored = np.zeros_like(actuator.shift_stored)

        a_delivered = block_diag(a, nothing_stored)
        if b_late is not None:
            a_delivered[:states, states : states + inputs] = b_late
        a_lost = a_delivered.copy()
        a_lost[:, states:] += np.vstack([b @ actuator.apply_stored, actuator.shift_stored])
        return cls(
            a_lost,
            a_delivered,
            b_delivered=np.vstack([b @ actuator.apply_packet, actuator.store_packet]),
            q_lost=block_diag(q, actuator.apply_stored.T @ r @ actuator.apply_stored),
            q_delivered=block_diag(q, nothing_stored),
            r_delivered=actuator.apply_packet.T @ r @ actuator.apply_packet,
            charges_sent=charges_sent,
            policy=policy,
        )

    @property
    def size(self) -> int:
        """The length of z."""
        return len(self.a_lost)

    def padded(self, matrix: Floats) -> Floats:
        """A matrix over x, such as W, as one over z."""
        return np.pad(matrix, (0, self.size - len(matrix)))

    def closed(self, gains: Floats) -> Floats:
        """A₁ − B₁K_i, shape (modes, len(z), len(z))."""
        return self.a_delivered - self.b_delivered @ gains

    def stage_weights(self, gains: Floats) -> tuple[Floats, Floats]:
        """The weight of z in each mode if the packet is lost, and if it is delivered."""
        of_packet = gains.swapaxes(1, 2) @ self.r_delivered @ gains
        return self.q_lost + self.charges_sent * of_packet, self.q_delivered + of_packet

    def predicted_sequence(self, gain: Floats) -> Floats:
        """Gains that fill a packet with what u = −Kx would apply if no packet were lost."""
        inputs = len(gain)
        gain = np.pad(gain, [(0, 0), (0, self.size - gain.shape[1])])
        closed = self.a_delivered - self.b_delivered[:, :inputs] @ gain
        powers = (np.linalg.matrix_power(closed, step) for step in range(self.policy.length))
        return np.vstack([gain @ power for power in powers])[None]


class Chain(NamedTuple):
    """The link. The mode is the last one that the controller has seen."""

    transition: Floats
    """P, shape (modes, modes)."""
    delivery: Floats
    """ν_j, the chance that the packet which leads to mode j arrives, shape (modes,)."""

    @property
    def next_delivery(self) -> Floats:
        """n_i = Σ_j P_ij ν_j."""
        return self.transition @ self.delivery

    def expectations(self, per_mode: Floats) -> tuple[Floats, Floats]:
        """G_i = Σ_j P_ij (1 − ν_j) X_j and F_i = Σ_j P_ij ν_j X_j, shaped like X."""
        flat = per_mode.reshape(len(per_mode), -1)
        lost = (self.transition * (1 - self.delivery)) @ flat
        delivered = (self.transition * self.delivery) @ flat
        return lost.reshape(per_mode.shape), delivered.reshape(per_mode.shape)

    def stationary(self) -> Floats:
        """π, the long-run share of each mode. A chain that falls apart starts evenly in all."""
        power = (np.eye(len(self.delivery)) + self.transition) / 2  # the same π, and no period
        for _ in range(_SQUARINGS):
            power, before = power @ power, power
            power /= power.sum(axis=1, keepdims=True)
            if np.abs(power - before).max() < 1e-15:
                break
        return power.mean(axis=0)

    def outage_persistence(self) -> float:
        """The chance that a very long outage lasts one more packet."""
        return spectral_radius(self.transition * (1 - self.delivery))


PERFECT_LINK = Chain(np.ones((1, 1)), np.ones(1))


def spectral_radius(matrix: Floats) -> float:
    """The largest modulus of an eigenvalue."""
    return float(np.abs(np.linalg.eigvals(matrix)).max())
