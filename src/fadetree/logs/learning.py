"""A model of the user's link, and its description in words."""

from dataclasses import replace
from typing import Any

from fadetree.link.curves import Curve
from fadetree.logs.reading import Logs
from fadetree.logs.sequences import label
from fadetree.logs.settings import LogSettings
from fadetree.markov.gilbert import fit_gilbert
from fadetree.markov.memory import fit_memory
from fadetree.markov.model import ChannelModel
from fadetree.support.errors import InputError

METHODS = ("memory", "tree", "gilbert")
_FEW_PACKETS = 200


def learn(method: str, traces: Any, curve: Curve | None, states: int | None = None) -> ChannelModel:
    """Fit by the method's name."""
    size = {} if states is None else {"leaves": states}
    if method == "memory":
        return fit_memory(traces, curve, **size)
    if method == "tree":
        from fadetree.markov.tree import fit_tree  # scikit-learn is slow to import

        return fit_tree(traces, curve, **size)  # type: ignore[arg-type]
    if states not in (None, 2):
        raise InputError("The gilbert model has 2 states. Leave out --states.")
    return fit_gilbert(traces, curve)


def learn_from_logs(
    logs: Logs, settings: LogSettings, method: str, states: int | None
) -> ChannelModel:
    """A model that remembers how its logs were read."""
    columns = settings.model_dump(mode="json", exclude={"frame_bits", "threshold", "separator"})
    return replace(learn(method, logs.traces, logs.curve, states), notes={"columns": columns})


def describe(model: ChannelModel, settings: LogSettings) -> str:
    """A table of the states, each with its share of the time, forecasts and rule."""
    lines = ["state   share    next   in 20  rule"]
    rows = zip(
        model.occupancy, model.forecast([1, 20]), model.rules(label(settings.signal)), strict=True
    )
    for state, (share, (soon, later), rule) in enumerate(rows, 1):
        lines.append(f"{state:5}  {share:6.1%}  {soon:6.1%}  {later:6.1%}  {rule}")
    return "\n".join(lines)


def legend(model: ChannelModel, logs: Logs) -> str:
    """How to read that table."""
    lines = ["'next' and 'in 20' are the chances that the next and the 20th packet arrive."]
    if model.trend_names:
        lines.append(
            "avgN is an average over about N packets, and trendN a linear forecast N packets ahead."
        )
    if sum(map(len, logs.traces)) < _FEW_PACKETS:
        lines.append("The log is very short, so trust this model little.")
    return "\n".join(lines)
