"""The table of the designs that `check` compares and `design` saves.

It imports nothing slow, so the commands' parser and the workflow's config can read it.
`synthesis.designs` makes a controller of each kind.
"""

from typing import NamedTuple


class Kind(NamedTuple):
    """One kind of controller, which is a row of `check` under each policy."""

    name: str
    marker: str
    """Its symbol in a plot, as Matplotlib names it."""
    phrase: str | None = None
    """What the answer calls it, if not by its name."""
    model: str | None = None
    """The channel model that its gains are optimal for, by its name in `markov.methods`."""
    is_the_user_s: bool = False
    """Whether it has the form of the controller that runs today, whatever its numbers."""
    learns: bool = True
    """Whether it depends on the log, and so must also be tried on packets that it has not seen."""
    follows_staleness: bool = False
    """Whether, on a late link, it has a second gain for when the actuator's packet is stale."""
    takes_the_best: bool = False
    """Whether it gives way to a simpler design that does better along the log."""
    needs_signal: bool = False
    """Whether it goes by the last packet's reading, and so is for a link that only loses them."""
    formulation: str | None = None
    """That of its `Problem`, if it is an MPC."""
    is_default: bool = True
    """Whether `check` tries it without being asked to."""
    is_saveable: bool = True


GIVEN = Kind("given", "o", "your controller", is_the_user_s=True, learns=False)
RETUNED = Kind("retuned", "s", "your controller with new gains", is_the_user_s=True)
LQR = Kind("lqr", "v", "a plain LQR", learns=False)
BERNOULLI = Kind("bernoulli", "D", model="bernoulli")
GILBERT = Kind("gilbert", "P", model="gilbert", follows_staleness=True)
TREE = Kind("tree", "^", model="tree", needs_signal=True, is_default=False)
MEMORY = Kind("memory", "*", model="memory", takes_the_best=True)
MPC = Kind("mpc", "X", model="memory", formulation="paper", is_default=False, is_saveable=False)
MPC_EXACT = MPC._replace(name="mpc_exact", marker="p", formulation="exact")
FIRMWARE = Kind("firmware", "h", "your firmware", learns=False, is_saveable=False)

DESIGNS = (GIVEN, RETUNED, LQR, BERNOULLI, GILBERT, TREE, MEMORY, MPC, MPC_EXACT)
"""From the simplest to the most elaborate. Firmware is the user's C, and is not designed."""

KINDS = {kind.name: kind for kind in (*DESIGNS, FIRMWARE)}
NAMES = tuple(kind.name for kind in DESIGNS)
SAVEABLE = tuple(kind.name for kind in DESIGNS if kind.is_saveable)
