"""Markov models of fading radio links, learned with regression trees, for stochastic MPC.

The names in `__all__` are the public interface, which docs/library.md describes. Each is
imported when it is first used, so that a program pays only for what it needs.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from fadetree.identification.fit import fit_plant as fit_plant
    from fadetree.identification.storage import load_plant as load_plant
    from fadetree.identification.storage import save_plant as save_plant
    from fadetree.links.evaluation import evaluate as evaluate
    from fadetree.links.loading import read_logs as read_logs
    from fadetree.loops.check import check as check
    from fadetree.loops.design import design as design
    from fadetree.loops.runtime.storage import load_controller as load_controller
    from fadetree.loops.runtime.storage import save_controller as save_controller
    from fadetree.loops.spec.keys import load_loop as load_loop
    from fadetree.loops.spec.loop import Loop as Loop
    from fadetree.markov.bernoulli import fit_bernoulli as fit_bernoulli
    from fadetree.markov.gilbert import fit_gilbert as fit_gilbert
    from fadetree.markov.given import markov_chain as markov_chain
    from fadetree.markov.lossless import lossless_chain as lossless_chain
    from fadetree.markov.memory import fit_memory as fit_memory
    from fadetree.markov.model import ChannelModel as ChannelModel
    from fadetree.markov.physics import physics_chain as physics_chain
    from fadetree.markov.storage import load_model as load_model
    from fadetree.markov.storage import save_model as save_model
    from fadetree.markov.trace import Trace as Trace
    from fadetree.markov.tree import fit_tree as fit_tree
    from fadetree.mpc.controller import Controller as Controller
    from fadetree.mpc.problem import Problem as Problem
    from fadetree.plant.identification import fit_sarx as fit_sarx
    from fadetree.plant.linear import LinearPlant as LinearPlant
    from fadetree.plant.pendulum import Pendulum as Pendulum
    from fadetree.radio.curves import FrameCurve as FrameCurve
    from fadetree.radio.curves import ThresholdCurve as ThresholdCurve
    from fadetree.radio.link import Link as Link
    from fadetree.support.errors import InputError as InputError

__version__ = "0.1.0"

_HOMES = {
    "ChannelModel": "markov.model",
    "Controller": "mpc.controller",
    "FrameCurve": "radio.curves",
    "InputError": "support.errors",
    "LinearPlant": "plant.linear",
    "Link": "radio.link",
    "Loop": "loops.spec.loop",
    "Pendulum": "plant.pendulum",
    "Problem": "mpc.problem",
    "ThresholdCurve": "radio.curves",
    "Trace": "markov.trace",
    "check": "loops.check",
    "design": "loops.design",
    "evaluate": "links.evaluation",
    "fit_bernoulli": "markov.bernoulli",
    "fit_gilbert": "markov.gilbert",
    "fit_memory": "markov.memory",
    "fit_plant": "identification.fit",
    "fit_sarx": "plant.identification",
    "fit_tree": "markov.tree",
    "load_controller": "loops.runtime.storage",
    "load_loop": "loops.spec.keys",
    "load_model": "markov.storage",
    "load_plant": "identification.storage",
    "lossless_chain": "markov.lossless",
    "markov_chain": "markov.given",
    "physics_chain": "markov.physics",
    "read_logs": "links.loading",
    "save_controller": "loops.runtime.storage",
    "save_model": "markov.storage",
    "save_plant": "identification.storage",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'fadetree' has no attribute {name!r}")
    globals()[name] = getattr(import_module(f"fadetree.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
