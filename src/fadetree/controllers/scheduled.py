"""Gains on the state that are scheduled on the link's mode, in use."""

import math
from typing import Any

import numpy as np

from fadetree.controllers.candidate import Candidate
from fadetree.controllers.following import Following, first_setpoint
from fadetree.jump.model.actuator import Actuator
from fadetree.loops.loop import Loop
from fadetree.support.arrays import Floats
from fadetree.support.errors import InputError


class ScheduledController:
    """Sends v = −K_i z, cut to the input limits. Get one from `design` or `load_controller`.

    z is the plant's state, and then what the actuator stores. i is the mode of the link's model
    after the last packet.

    Attributes:
        gains: K, shape (modes, len(v), len(z)).
        radius: the mean-square spectral radius under the model. Below 1 is stable.
        cost: the mean cost of a step under the model, or infinity if it is not stable.
        discount: 1, unless the design is a discounted one.
        max_outage: None, or the longest outage that a bounded design allows for. Its `radius`
            and `cost` are for a link whose outages end there.
        mode: i at the last step.
        setpoint: the state to steer to, which you may change at any step. At first it is that with
            which the loop's task begins, or else its operating point, or else 0.
        loop, model, on_loss: what it was designed for.
        verdict, reason: as `check` has them, along the log that it was made from. None with no log.
    """

    verdict: str | None = None
    reason: str | None = None

    def __init__(
        self, loop: Loop, candidate: Candidate, radius: float, cost: float, discount: float = 1.0
    ) -> None:
        model, policy = candidate.model, candidate.policy
        self.loop, self.model, self.on_loss = loop, model, str(policy)
        self.candidate, self.gains = candidate, candidate.gains
        self.radius, self.cost, self.discount = radius, cost, discount
        self.max_outage = model.notes.get("max_outage")
        inputs, self._delayed = loop.plant.inputs, loop.plant.b_late is not None
        self._actuator = Actuator.of(policy, inputs, self._delayed)
        self._limits = np.tile(loop.input_limits, policy.length)
        self._shape = (policy.length, inputs) if policy.length > 1 else (inputs,)
        self.setpoint, self.is_given = first_setpoint(loop), candidate.kind.is_the_user_s
        law = candidate.for_late_packets().law
        self.following = Following.of(loop, law, self.is_given, sees_the_state=True)
        self.reset()

    def __repr__(self) -> str:
        return f"<ScheduledController, {len(self.gains)} modes, {self.on_loss}>"

    def reset(self) -> None:
        """Forget the past, to begin a new run with an actuator that stores zeros."""
        self._tracker = self.model.tracker()
        self.mode = self._tracker.state
        self._stored: Floats = np.zeros(len(self._actuator.shift_stored))
        self._packet: Floats | None = None
        self._has_begun = False
        self._silent = -1  # steps since the last delivery, or since the first step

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
            delivered: whether the last packet arrived. A loss counts whatever the reading. A
                model that was learned from outcomes needs it, and so does a plant with a delay.
                None at the first step.
            context: the model's context columns at the last packet, if it has any.
        """
        rest = self.loop.rest
        x = vector("state", state, len(rest.states)) - rest.states
        needs_outcome = self._delayed or (self.model.curve is None and len(self.gains) > 1)
        if delivered is None and needs_outcome and self._packet is not None:
            raise InputError("This controller needs `delivered`: whether the last packet arrived.")
        if signal is not None or delivered is not None:
            reading, outcome = (math.nan if news is None else news for news in (signal, delivered))
            reading = self.model.unless_refuted(reading, delivered)
            self.mode = self._tracker.update(reading, context, outcome)  # type: ignore[arg-type]
        if self._packet is not None:
            actuator = self._actuator
            kept, new = actuator.shift_stored @ self._stored, actuator.store_packet @ self._packet
            if delivered:
                self._stored = new
            elif self.candidate.policy.holds or not self._has_begun:
                self._stored = kept
            else:  # a real zero, measured from the operating point
                self._stored = -rest.inputs[: len(kept)]
            self._has_begun |= bool(delivered)
            self._silent, failsafe = 0 if delivered else self._silent + 1, self.loop.failsafe
            if failsafe and self._silent >= failsafe.steps(self.loop.plant.period_s):
                self._stored = np.resize(failsafe.input - rest.inputs, len(kept))
        reference = vector("setpoint", self.setpoint, len(x)) - rest.outputs
        command = -self.gains[self.mode] @ np.concatenate([x, self._stored])
        command += self.following.on_reference[self.mode] @ reference
        self._packet = np.clip(command, *self._limits)
        return self._packet.reshape(self._shape) + rest.inputs


def vector(name: str, given: Any, size: int) -> Floats:
    """An argument of a `step`, checked."""
    values = np.atleast_1d(np.asarray(math.nan if given is None else given, float))
    if values.shape != (size,) or not np.isfinite(values).all():
        raise InputError(f"{name} must be {size} finite numbers, not {given}.")
    return values
