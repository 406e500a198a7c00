"""The keys of a scenario with a loop file, and defaults that suit its length.

Snakemake's own process reads these, so nothing here runs the user's code or needs SciPy.
"""

import json
import math
from typing import Annotated, Any

from pydantic import AfterValidator, Field

from fadetree.loops.file import plant_file, read_keys
from fadetree.study import schema
from fadetree.study.nested import Tree, flat, lookup, merged, nest, select
from fadetree.support.errors import InputError
from fadetree.support.files import at_home, unreadable
from fadetree.support.matrices import numbers
from fadetree.support.settings import Count, Natural, Number, Positive, Settings
from fadetree.support.words import listed

Range = Annotated[tuple[Number | None, Number | None], AfterValidator(schema.rising)]

# The pendulum's keys, each with what a scenario with a loop has in its place.
REPLACED = {
    "plant": "the loop file's plant",
    "task": "the loop file's `task`",
    "commissioning": "the loop file's `controller`",
    "identification.excitation": "a dither that is scaled to the loop",
    "control.state_weights": "the loop file's Q",
    "control.input_weight": "the loop file's R",
    "control.input_limit_n": "the loop file's `input_limits`",
    "evaluation.fall_angle_rad": "the loop file's `limits`",
    "evaluation.tolerance_m": "`evaluation.tolerance`, which goes by the outputs' names",
}
_LIMITS = ("control.limits", "control.terminal_limits")
_STEPS_AT_REST = 1000
_TRAINING, _HELD_OUT, _IDENTIFICATION = 3_000_000, 1_200_000, 40_000  # steps of all their runs
_POINTS = 600  # of a figure's line


class Plant(Settings):
    period_s: Positive


class Sarx(schema.Sarx):
    output_lags: Natural | None
    input_lags: Natural | None
    stride: Count | None


class Control(schema.Control):
    horizon: schema.Horizon | None
    limits: dict[str, Range | None] = Field(default={})
    terminal_limits: dict[str, Range | None] = Field(default={})


class Evaluation(schema.Evaluation):
    tolerance: dict[str, Positive] = Field(default={})


class LoopScenario(schema.Scenario):
    """A scenario that names a `loop`. None stands for a value that the jobs work out."""

    loop: str
    plant: Plant
    sarx: Sarx
    control: Control
    evaluation: Evaluation


def with_defaults(common: Tree, chosen: Tree, changes: Tree) -> tuple[Tree, list[str]]:
    """The settings of such a scenario, and the keys among `chosen` that it cannot take.

    Args:
        common: the settings that all scenarios start from, which are tuned for the pendulum.
        chosen: those among them that the user has changed.
        changes: the scenario's own.
    """
    if not isinstance(changes["loop"], str):
        raise InputError("loop: should be the path of a loop file")
    keys = read_keys(at_home(changes["loop"]))
    _refuse_what_needs_missions(changes["loop"], keys)
    _check_names(changes, keys)
    period_s, steps = _timing(changes["loop"], keys)
    free = [] if steps else ["task.steps"]  # a loop with no task may rest for any time
    for key, instead in REPLACED.items():
        if given := [name for name in flat(select(changes, [key])) if name not in free]:
            raise InputError(f"{given[0]} is the pendulum's. A `loop` has {instead}: leave it out.")
    replaced = [*REPLACED, *_LIMITS]
    shared = [*common, *(f"-{key}" for key in replaced)]
    length = merged(select(chosen, free), select(changes, free)).get("task", {})
    task = _length({"steps": steps or _STEPS_AT_REST} | length)
    settings = merged(select(common, shared), _defaults(task["steps"], common))
    settings = merged(merged(settings, select(chosen, shared)), changes)
    unheeded = [key for key in flat(select(chosen, replaced)) if key not in free]
    if isinstance(control := settings["control"], dict) and not control.get("formulation"):
        settings["control"] = control | {"formulation": "exact"}
    return settings | {"plant": {"period_s": period_s}, "task": task}, unheeded


def _length(task: Tree) -> Tree:
    try:
        return schema.Task(**task).model_dump()
    except ValueError:
        raise InputError(
            f"A run has from 2 to {schema.MOST_STEPS:,} steps, and not {task['steps']}. Change "
            "the task's length."
        ) from None


def _defaults(steps: int, common: Tree) -> Tree:
    """In place of the values that are tuned for the pendulum's task of 6,000 steps."""

    def runs(total: int, length: int, most: int) -> int:
        return min(max(total // length, 2), most)

    stirred = min(max(steps, 400), _IDENTIFICATION // 2)
    horizons = [h for h in common["forecast"]["horizons"] if 2 * h <= steps] or [1]
    return {
        "training": {"runs": runs(_TRAINING, steps, 500)},
        "identification": {
            "runs": runs(_IDENTIFICATION, stirred, 100),
            "held_out_runs": runs(_IDENTIFICATION // 4, stirred, 25),
            "steps": stirred,
        },
        "sarx": dict.fromkeys(["output_lags", "input_lags", "stride"]),
        "control": {"horizon": None, "softening": None},
        "evaluation": {"record_every": max(steps // _POINTS, 1)},
        "on_loss": {"disturbance_n": None},
        "forecast": {"runs": runs(_HELD_OUT, steps, 200), "horizons": horizons},
    }


def _timing(path: str, keys: Tree) -> tuple[float, int | None]:
    """A loop file's period, and the steps of its task if it has one."""
    period_s = _seconds(path, "period_s", keys.get("period_s") or _fitted_period(path, keys))
    if (task := keys.get("task")) is None:
        return period_s, None
    task = {key.lower(): value for key, value in task.items()} if isinstance(task, dict) else {}
    duration_s = _seconds(path, "task: duration_s", task.get("duration_s"))
    return period_s, max(math.ceil(min(duration_s / period_s, 1e18) - 1e-6), 1)


def _refuse_what_needs_missions(path: str, keys: Tree) -> None:
    reasons = {
        "failsafe": "failsafe" in keys and "its actuator goes by `control.on_loss` alone",
        "link": str(keys.get("link", "actuator")).lower() != "actuator"
        and "only the commands cross its link",
        "acknowledged": str(keys.get("acknowledged")).lower() in ("false", "no", "off")
        and "its controllers learn of each packet's fate",
    }
    for key, reason in reasons.items():
        if reason:
            raise InputError(
                f"{path}: the study cannot honour `{key}`, as {reason}. Leave that key out, or "
                "judge this loop with `fadetree check`."
            )


def _check_names(changes: Tree, keys: Tree) -> None:
    """Refuse a misspelt output now, where the file names its outputs, and not after the runs."""
    measures_the_state = "C" not in keys and "measure" not in str(keys.get("plant")).lower()
    if not isinstance(
        outputs := keys.get("outputs", measures_the_state and keys.get("states")), list
    ):
        return
    known = [" ".join(str(name).split()) for name in [*outputs, *keys.get("states", [])]]
    for key in (*_LIMITS, "evaluation.tolerance"):
        names = lookup(merged(nest(key, {}), select(changes, [key])), key)
        for name in names if isinstance(names, dict) else ():
            if name not in known:
                raise InputError(
                    f"{key}: the loop has no output '{name}'. It has {listed(map(str, outputs))}."
                )


def _fitted_period(path: str, keys: Tree) -> Any:
    """That of the plant from `identify`, which `read_keys` has made sure that the file names."""
    file = plant_file(at_home(path), keys)
    assert file
    try:
        return json.loads(file.read_bytes())["period_s"]
    except OSError as error:
        raise unreadable(file, error) from None
    except (ValueError, LookupError, TypeError):
        raise InputError(f"{file} is no plant from `fadetree identify`. Make it again.") from None


def _seconds(path: str, key: str, given: Any) -> float:
    try:
        if (value := numbers(key, given)).size == 1 and value.item() > 0:
            return value.item()
    except InputError:
        pass
    raise InputError(f"{path}: {key} must be a time in seconds above 0, not {given!r}.")
