"""Gains that are scheduled on the link's mode: their design, and their use."""

import math
from typing import Any, Literal

import numpy as np

from fadetree.jump.actuator import Actuator, Policy
from fadetree.jump.riccati import Optimum, solve_riccati
from fadetree.jump.stability import radius_and_cost
from fadetree.jump.system import Chain, JumpSystem, spectral_radius
from fadetree.loops.loop import Loop
from fadetree.loops.timing import check_period
from fadetree.markov.model import ChannelModel
from fadetree.support.arrays import Floats
from fadetree.support.errors import InputError, NoStableController


class ScheduledController:
    """Sends v = −K_i z, cut to the input limits. Get one from `design` or `load_controller`.

    z is the plant's state, and then what the actuator stores. i is the mode of the link's model
    after the last packet.

    Attributes:
        gains: K, shape (modes, len(v), len(z)).
        radius: the mean-square spectral radius under the model. Below 1 is stable.
        cost: the mean cost of a step under the model, or infinity if it is not stable.
        discount: 1, unless the design is a discounted one.
        mode: i at the last step.
        loop, model, on_loss: what it was designed for.
    """

    def __init__(
        self,
        loop: Loop,
        model: ChannelModel,
        policy: Policy,
        gains: Floats,
        radius: float,
        cost: float,
        discount: float,
    ) -> None:
        self.loop, self.model, self.on_loss, self.gains = loop, model, str(policy), gains
        self.radius, self.cost, self.discount = radius, cost, discount
        inputs, self._delayed = loop.plant.inputs, loop.plant.b_late is not None
        self._actuator = Actuator.of(policy, inputs, self._delayed)
        self._limits = np.tile(loop.input_limits, policy.length)
        self._shape = (policy.length, inputs) if policy.length > 1 else (inputs,)
        self.reset()

    def __repr__(self) -> str:
        return f"<ScheduledController, {len(self.gains)} modes, {self.on_loss}>"

    def reset(self) -> None:
        """Forget the past, to begin a new run with an actuator that stores zeros."""
        self._tracker = self.model.tracker()
        self.mode = self._tracker.state
        self._stored = np.zeros(len(self._actuator.shift_stored))
        self._packet: Floats | None = None

    def step(
        self,
        state: Any,
        signal: float | None = None,
        delivered: bool | None = None,
        context: Any = None,
    ) -> Floats:
        """The packet to send: u(k), shape (inputs,), or (N, inputs) under `buffer:N`.

        Args:
            state: x(k), shape (states,).
            signal: the reading of the last packet, or None if there is none. For a model from
                `markov_chain` it is the number of the chain's state.
            delivered: whether the last packet arrived. A model that was learned from outcomes
                needs it, and so does a plant with a delay. None at the first step.
            context: the model's context columns at the last packet, if it has any.
        """
        x = np.atleast_1d(np.asarray(state, float))
        if x.shape != (self.loop.plant.states,) or not np.isfinite(x).all():
            raise InputError(f"state must be {self.loop.plant.states} finite numbers, not {x}.")
        needs_outcome = self._delayed or (self.model.curve is None and len(self.gains) > 1)
        if delivered is None and needs_outcome and self._packet is not None:
            raise InputError("This controller needs `delivered`: whether the last packet arrived.")
        if signal is not None or delivered is not None:
            reading, outcome = (math.nan if news is None else news for news in (signal, delivered))
            self.mode = self._tracker.update(reading, context, outcome)  # type: ignore[arg-type]
        if self._packet is not None:
            actuator = self._actuator
            kept, new = actuator.shift_stored @ self._stored, actuator.store_packet @ self._packet
            self._stored = new if delivered else kept
        command = -self.gains[self.mode] @ np.concatenate([x, self._stored])
        self._packet = np.clip(command, *self._limits)
        return self._packet.reshape(self._shape).copy()


def design(
    loop: Loop,
    model: ChannelModel,
    on_loss: str = "zero",
    *,
    discount: float | Literal["auto"] | None = None,
) -> ScheduledController:
    """The gains with the least mean cost of a step, for a loop on a modelled link.

    Args:
        loop: from `load_loop`, or a `Loop`.
        model: of the link, at one packet a period.
        on_loss: what the actuator does on a loss: "zero", "hold" or "buffer:N".
        discount: γ below 1, to minimise the cost weighted by γᵏ instead. "auto" discounts only
            if the chain admits no stable controller, and then mildly.

    Raises:
        InputError: if the chain admits no stable controller and no discount was asked for.

    >>> from fadetree import LinearPlant, Loop, markov_chain
    >>> loop = Loop(LinearPlant(1.2, 1.0, time="discrete", period_s=0.1), Q=1, R=1, W=1)
    >>> controller = design(loop, markov_chain([[0.5, 0.5], [0.1, 0.9]], [0, 1]))
    >>> controller.radius < 1, controller.step([1.0]).round(2)
    (True, array([-0.88]))
    """
    policy, asked = Policy.parse(on_loss), 1.0 if discount in (None, "auto") else discount
    if not isinstance(asked, int | float) or not 0 < asked <= 1:
        raise InputError(f"A discount is above 0 and at most 1, or 'auto', not {discount!r}.")
    period_s = model.notes.get("period_s")
    check_period(loop, [period_s if isinstance(period_s, float) and period_s > 0 else None])
    system, chain = loop.system(policy), Chain(model.transition, model.delivery)
    optimum = solve_riccati(system, chain, float(asked))
    if optimum.verdict != "converged" and discount != "auto":
        raise NoStableController(
            f"{why_unstable(system, chain, optimum)} Try another policy or a shorter period, or "
            f"ask for a discount of {optimum.discount:.6g} or less, which promises no stability."
        )
    radius, cost = radius_and_cost(system, chain, optimum.gains, loop.W)
    return ScheduledController(loop, model, policy, optimum.gains, radius, cost, optimum.discount)


def why_unstable(system: JumpSystem, chain: Chain, optimum: Optimum) -> str:
    """In words, why the Riccati equations have no solution."""
    growth, persistence = spectral_radius(system.a_lost) ** 2, chain.outage_persistence()
    opening = f"By this model, no controller is mean-square stable with {system.policy}"
    if growth * persistence >= 1:
        return (
            f"{opening}: a long outage goes on with a chance of {persistence:.4g} at each packet, "
            f"while the squared state grows {growth:.5g}-fold, and their product is not below 1."
        )
    if optimum.verdict == "undecided":
        return f"{opening}, or only just: the link is at the edge of stability."
    return f"{opening}: too few packets arrive in a row to steer all the unstable modes."
