"""A user's channel model between jobs. Its attributes are kept as arrays, and never pickled."""

import base64
import io
from dataclasses import replace
from typing import Any

import numpy as np

from fadetree.channels.markov.model import ChannelModel
from fadetree.channels.markov.trace import Trace
from fadetree.channels.markov.tracked import TrackedModel, chain_of
from fadetree.channels.radio.curves import Curve
from fadetree.study.nested import Tree
from fadetree.user_code import parts
from fadetree.user_code.faults import CodeFault


def fit_python_model(entry: Tree, traces: list[Trace], curve: Curve | None) -> ChannelModel:
    """The chain of the model that an entry of `models` names, with the model in its notes."""
    kind = parts.load_part(entry["python"])
    fit, when = parts.method_of(kind, "fit"), "as the model is fitted"
    model = parts.guarded(fit, when, traces, curve, **entry["options"])
    if type(model) is not kind:
        wanted = f"a new `{parts.title(kind)}`, as a classmethod"
        raise parts.refused(fit, parts.in_words(model), when, wanted)
    chain, attributes = chain_of(model), getattr(model, "__dict__", {})
    arrays = {name: _array(kind, name, v) for name, v in attributes.items() if v is not None}
    np.savez(file := io.BytesIO(), *arrays.values())
    saved = {
        "names": [*arrays],
        "arrays": base64.b64encode(file.getvalue()).decode(),
        "unset": [name for name in attributes if name not in arrays],
        "context_size": traces[0].context.shape[1],
    }
    chain = replace(chain, notes={"python": saved})
    restored(entry | {"compile": False}, chain).states(traces[0][:100])  # a fault shows at once
    return chain


def restored(entry: Tree, chain: ChannelModel) -> TrackedModel:
    """The model in that chain's notes, made anew without a call of its constructor."""
    saved, model = chain.notes["python"], object.__new__(parts.load_part(entry["python"]))
    with np.load(io.BytesIO(base64.b64decode(saved["arrays"])), allow_pickle=False) as file:
        values = [array if array.ndim else array.item() for array in file.values()]
    attributes = dict.fromkeys(saved["unset"]) | dict(zip(saved["names"], values, strict=True))
    getattr(model, "__dict__", {}).update(attributes)
    return TrackedModel(model, saved["context_size"], entry.get("compile", False))


def _array(kind: type, name: str, value: Any) -> Any:
    is_text = isinstance(value, str)
    if is_text or parts.real_numbers(value) is not None:
        return np.asarray(value)
    raise CodeFault(
        f"{parts.where(kind)}: the attribute `{name}` of `{parts.title(kind)}` is "
        f"{parts.in_words(value)}. A model is handed from job to job as arrays, so keep only "
        "real numbers, arrays of them, and text."
    )
