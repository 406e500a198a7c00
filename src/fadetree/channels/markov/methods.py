"""The table of our channel models, which the commands, the config and the workflow all read.

It names each model's module and does not import it. So a command starts quickly, and an edit to
one model reruns only the jobs that use it.
"""

from importlib import import_module
from typing import Any, Literal, NamedTuple

from fadetree.support.errors import InputError
from fadetree.support.words import counted


class Method(NamedTuple):
    """One way to make a `ChannelModel`."""

    module: str
    function: str
    made_from: Literal["traces", "radio", "nothing"]
    """What the function needs besides its options: measurements, or the link's true parameters."""
    states: int | None = None
    """Their number, unless the option `leaves` or `states` chooses it."""

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        return getattr(import_module(self.module), self.function)(*arguments, **options)


METHODS = {
    "memory": Method("fadetree.channels.markov.memory", "fit_memory", "traces"),
    "tree": Method("fadetree.channels.markov.tree", "fit_tree", "traces"),
    "gilbert": Method("fadetree.channels.markov.gilbert", "fit_gilbert", "traces", 2),
    "bernoulli": Method("fadetree.channels.markov.bernoulli", "fit_bernoulli", "traces", 1),
    "physics": Method("fadetree.channels.markov.physics", "physics_chain", "radio"),
    "cautious": Method("fadetree.channels.markov.cautious", "cautious_chain", "nothing", 1),
    "lossless": Method("fadetree.channels.markov.lossless", "lossless_chain", "nothing", 1),
}
LEARNED = tuple(name for name, method in METHODS.items() if method.made_from == "traces")


def learn(name: str, traces: Any, curve: Any, states: int | None = None) -> Any:
    """Fit the model of this name, with at most so many states."""
    method = METHODS[name]
    if states is None or states == method.states:
        return method(traces, curve)
    if method.states:
        fixed = counted(method.states, "state")
        raise InputError(f"The {name} model has {fixed}. Leave out --states.")
    return method(traces, curve, leaves=states)
