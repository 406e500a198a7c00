"""A user's channel model: any object with `transition`, `delivery` and `tracker()`.

Its matrices make an ordinary chain, whose signal is the number of its state. So designs and
forecasts need to know of no other kind of model, and only the tracker runs the user's code.
"""

from typing import Any

import numpy as np

from fadetree.channels.markov.given import markov_chain
from fadetree.channels.markov.model import ChannelModel
from fadetree.channels.markov.trace import Trace
from fadetree.support.arrays import Floats, Ints
from fadetree.support.compiled import Function
from fadetree.support.errors import InputError
from fadetree.user_code import parts
from fadetree.user_code.faults import CodeFault
from fadetree.user_code.hooks import Hook, Signature

STEP, SIGNAL, DELIVERED, CONTEXT = range(4)  # the places of the tracker's arguments


def chain_of(model: Any) -> ChannelModel:
    """The chain with a user's model's matrices, which are checked."""
    kind = type(model)
    try:
        if missing := [name for name in ("transition", "delivery") if not hasattr(model, name)]:
            raise InputError(f"It needs the attribute `{missing[0]}`.")
        return markov_chain(np.array(model.transition), np.array(model.delivery))
    except ValueError as error:
        name = parts.title(kind)
        raise CodeFault(f"{parts.where(kind)}: `{name}` is no channel model. {error}") from None


class TrackedModel:
    """Follows a link with a user's tracker, through one run at a time.

    Attributes:
        chain: see `chain_of`.
        state: the present one.
    """

    def __init__(self, model: Any, context_size: int, compiles: bool = False) -> None:
        self._model, self.chain, self.state = model, chain_of(model), 0
        states = len(self.chain.delivery)
        wanted = f"the number of a state, from 0 to {states - 1}"
        signature = Signature("update", _unpack, CONTEXT + context_size, ((),), wanted, states)
        self.hook = Hook(signature, compiles)

    def begin(self, in_python: bool = True) -> Function:
        """Begin a run with a new tracker, and return what compiled code needs to call it."""
        make = parts.method_of(self._model, "tracker")
        tracker = parts.guarded(make, "as a run begins")
        state = getattr(tracker, "state", None)
        if not isinstance(state, int | np.integer) or not 0 <= state < len(self.chain.delivery):
            what, wanted = f"a tracker whose `state` is {state!r}", self.hook.signature.wanted
            raise parts.refused(make, what, "as a run begins", f"one whose `state` is {wanted}")
        self.state, self.hook.numbers[STEP] = int(state), -1
        return self.hook.attach(tracker, in_python)

    def update(self, signal: float, context: Floats, delivered: float) -> int:
        """Take in one packet, and return the new state. NaN stands for what is not known."""
        numbers = self.hook.numbers
        numbers[:CONTEXT], numbers[CONTEXT:-1] = (numbers[STEP] + 1, signal, delivered), context
        self.state = int(self.hook()[0])
        return self.state

    def states(self, trace: Trace) -> Ints:
        """The state after each packet of a trace, shape (packets,)."""
        self.begin()
        outcomes = np.full(len(trace), np.nan) if trace.delivered is None else trace.delivered
        packets = zip(trace.signal, trace.context, outcomes, strict=True)
        return np.array([self.update(*packet) for packet in packets], np.int16)


def _unpack(numbers: Floats) -> tuple[Any, ...]:
    return numbers[SIGNAL], numbers[CONTEXT:], numbers[DELIVERED]
