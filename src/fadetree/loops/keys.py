"""A loop from the keys of its file, and back."""

from typing import Any

import numpy as np

from fadetree.loops import parts
from fadetree.loops.code import is_code
from fadetree.loops.file import OPTIONAL, REQUIRED, matrix_sources, plant_file, read_keys
from fadetree.loops.fitted import is_fitted
from fadetree.loops.loop import Loop
from fadetree.loops.named_files import load_named_files
from fadetree.loops.task import Task
from fadetree.plants.linear import LinearPlant
from fadetree.plants.transfer import TransferFunction
from fadetree.support.errors import InputError
from fadetree.support.files import PathLike
from fadetree.support.matrix_files import read_matrix

_OF_THE_PLANT = ("A", "B", "time", "period_s", "delay_s")
_OF_VERSION_1 = (*REQUIRED, *OPTIONAL[: OPTIONAL.index("C")])
_OF_VERSION_3 = (*REQUIRED, *OPTIONAL[: OPTIONAL.index("operating_point")])


def load_loop(path: PathLike, plant: PathLike | None = None) -> Loop:
    """Read a loop file, with the matrices and tables that it names. It runs any Python it names.

    `plant` is a file from `identify`, which then takes the place of the loop file's own.
    """
    keys = read_keys(path, has_a_plant=plant is not None)
    try:
        for key, source in matrix_sources(path, keys).items():
            keys[key] = read_matrix(*source)
        if file := plant or plant_file(path, keys):
            from fadetree.plants.identification.storage import load_plant

            keys["plant"] = load_plant(file)
        load_named_files(path, keys)
        return loop_of(keys)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def loop_of(keys: dict[str, Any]) -> Loop:
    """Values may be text, as `read_keys` gives them."""
    words = ("time", "input_cost", "link", "cost")
    keys = keys | {key: str(keys[key]).lower() for key in words if key in keys}
    if "acknowledged" in keys:
        keys["acknowledged"] = parts.truth("acknowledged", keys["acknowledged"])
    of_plant = {key: keys.pop(key) for key in _OF_THE_PLANT if key in keys}
    if is_fitted(keys.get("plant")):
        if {"A", "B"} & set(of_plant):
            raise InputError("Give `plant`, or else A and B, and not both.")
        return Loop(**keys, **of_plant)
    if "plant" in keys:
        of_plant = _with_plant(of_plant, keys.pop("plant"))
    guessed = ["time"] * ("time" not in of_plant)
    of_plant.setdefault("time", "continuous")
    if "python" in of_plant:
        loop = Loop(of_plant.pop("python"), **of_plant, **keys)
    else:
        loop = Loop(LinearPlant(**of_plant), **keys)
    loop.defaulted += guessed
    return loop


def keys_of(loop: Loop) -> dict[str, Any]:
    """With every matrix in full, and only the keys of the oldest version that can hold it.

    They name no code. A plant in Python is given by its linearisation, which is all that a
    controller needs of it.
    """
    is_old = loop.is_plain and not np.isfinite(loop.output_limits).any() and not loop.defaulted
    names = _OF_VERSION_1 if is_old else _OF_VERSION_3
    keys = {key: getattr(loop.plant if key in _OF_THE_PLANT else loop, key) for key in names}
    rest = loop.rest
    origins = {"limits": rest.states, "input_limits": rest.inputs, "output_limits": rest.outputs}
    for key in origins.keys() & keys.keys():
        keys[key] = np.where(np.isfinite(keys[key]), keys[key] + origins[key], np.array(None)).T
    if loop.controller:
        keys["controller"] = loop.controller.as_keys()
    if loop.failsafe:
        keys["failsafe"] = loop.failsafe._asdict()
    if not rest.is_zero:
        keys["operating_point"] = rest._asdict()
    if not loop.is_linear_at_rest:
        keys["task"] = (loop.task or Task.at_rest(loop.plant.period_s, rest)).as_keys(rest)
    left_out = {"R"} | ({"Q", "W"} if loop.task else set())
    return keys | dict.fromkeys(left_out & {*loop.defaulted})


def _with_plant(of_plant: dict[str, Any], given: Any) -> dict[str, Any]:
    """A transfer function takes the place of A, and functions go under "python"."""
    own = {key.lower(): value for key, value in given.items()} if isinstance(given, dict) else {}
    if "A" in of_plant or "B" in of_plant:
        raise InputError("Give `plant`, or else A and B, and not both.")
    if "time" in own:
        time = str(own.pop("time")).lower()
        if of_plant.setdefault("time", time) != time:
            raise InputError("`time` differs from the plant's own. Remove one.")
    if is_code(own):
        return of_plant | {"python": own}
    if set(own) != {"num", "den"}:
        raise InputError(
            "plant must be a transfer function, as in {num: [1], den: [1, 2, 0]}, a function, as "
            "in {python: plant.py:motion}, or a file from `identify`, as in plant.json."
        )
    return of_plant | {"A": TransferFunction(own["num"], own["den"])}
