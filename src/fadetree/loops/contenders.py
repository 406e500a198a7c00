"""The controllers that `check` compares, each fitted on the same part of a log."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from fadetree.jump.actuator import Policy
from fadetree.jump.missions import Runner, World, gain_runner
from fadetree.jump.riccati import solve_riccati
from fadetree.jump.system import Chain
from fadetree.link.curves import Curve
from fadetree.loops.loop import Loop
from fadetree.markov.bernoulli import fit_bernoulli
from fadetree.markov.gilbert import fit_gilbert
from fadetree.markov.lossless import lossless_chain
from fadetree.markov.memory import memory_chain
from fadetree.markov.model import ChannelModel
from fadetree.markov.trace import Packets, Trace, TrainingSet
from fadetree.support.arrays import Floats, Ints
from fadetree.support.errors import InputError
from fadetree.trees.partition import leaf_of

if TYPE_CHECKING:
    from fadetree.mpc.design import Design

NAMES = ("given", "lqr", "bernoulli", "gilbert", "memory", "mpc")  # from simple to elaborate
_FITS: dict[str, Callable[[Any, Curve | None], ChannelModel]] = {
    "bernoulli": fit_bernoulli,
    "gilbert": fit_gilbert,
    "memory": lambda traces, curve: memory_chain(TrainingSet(traces, curve)),
}
_MAX_PLAN = 200  # the MPC's horizon times its inputs


class Contender(NamedTuple):
    """One controller under one policy."""

    name: str
    policy: Policy
    model: ChannelModel
    """Whose mode selects the gain."""
    gains: Floats
    """For the MPC, the law that it applies where no limit binds."""
    discount: float = 1.0
    mpc: "Design | None" = None


class Contenders:
    """Designs on demand. A model is fitted once, however many controllers use it."""

    def __init__(self, loop: Loop, training: Sequence[Trace], curve: Curve | None) -> None:
        self._loop = loop
        self.model = cache(lambda name: _FITS[name](list(training), curve))

    def design(self, name: str, policy: Policy) -> Contender:
        """Where its chain admits no stable controller, it is a discounted design."""
        system = self._loop.system(policy)
        if name == "given":
            assert self._loop.K is not None
            return Contender(
                name, policy, lossless_chain(), system.predicted_sequence(self._loop.K)
            )
        if name == "mpc":
            return self._mpc(policy)
        model = lossless_chain() if name == "lqr" else self.model(name)
        optimum = solve_riccati(system, Chain(model.transition, model.delivery))
        return Contender(name, policy, model, optimum.gains, optimum.discount)

    def _mpc(self, policy: Policy) -> Contender:
        from fadetree.mpc.controller import HORIZON
        from fadetree.mpc.design import design
        from fadetree.mpc.problem import Problem
        from fadetree.mpc.stability import linear_law
        from fadetree.plant.sarx import Sarx

        loop, plant, model = self._loop, self._loop.plant, self.model("memory")
        horizon = max(HORIZON, policy.length)
        if horizon * plant.inputs > _MAX_PLAN:
            raise InputError(f"The MPC plans at most {_MAX_PLAN} inputs in all. Leave out mpc.")
        problem = Problem(
            target=np.zeros(plant.states),
            state_weights=loop.Q,
            input_weight=loop.R,
            limits=loop.limits.T,
            input_limits=loop.input_limits.T,
            on_loss=str(policy),
        )
        posed, optimum = design(
            Sarx.of_linear(plant.a, plant.b, plant.b_late, horizon), model, problem
        )
        assert optimum is not None
        stored = loop.system(policy).size - posed.plant.states
        gains = np.pad(linear_law(posed), [(0, 0), (0, 0), (0, stored)])
        return Contender("mpc", policy, model, gains, optimum.discount, posed)


def choose_names(loop: Loop, asked: Sequence[str] | None) -> list[str]:
    """The controllers asked for, or else all but the MPC."""
    if asked is None:
        return [name for name in NAMES[:-1] if name != "given" or loop.K is not None]
    names = list(dict.fromkeys(name.strip().lower() for name in asked))
    if not names or not set(names) <= set(NAMES):
        raise InputError(f"The controllers are {', '.join(NAMES)}, not '{','.join(asked)}'.")
    if "given" in names and loop.K is None:
        raise InputError("The controller `given` is the loop's K, and it has none. Add a K.")
    return names


def modes_before(model: ChannelModel, packets: Packets) -> Ints:
    """The mode that a controller has seen when it sends each packet."""
    after = model.summaries.states(model.partition, packets)
    return np.append(leaf_of(model.partition, model.summaries.fresh()), after[:-1]).astype(np.int64)


def runner(loop: Loop, alike: Sequence[Contender], limited: bool = True) -> Runner:
    """Runs missions. Their path numbers the modes of these contenders one after another."""
    no_limits = np.tile([[-np.inf], [np.inf]], loop.plant.inputs)
    input_limits = loop.input_limits if limited else no_limits
    world = World.of(loop.system(alike[0].policy), loop.W, loop.limits, input_limits)
    if alike[0].mpc is None or not limited:
        return gain_runner(world, np.concatenate([one.gains for one in alike]))
    from fadetree.mpc.missions import mpc_runner

    return mpc_runner(world, [one.mpc for one in alike if one.mpc])
