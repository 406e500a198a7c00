"""The keys of a scenario with the paper's pendulum. config/config.yaml explains them."""

import math
from collections.abc import Iterator
from typing import Annotated

from pydantic import AfterValidator, Field

from fadetree.plants.pendulum import PendulumSettings
from fadetree.study import schema
from fadetree.study.nested import Tree
from fadetree.support.settings import Count, Natural, NonNegative, Number, Positive, Settings

Range = Annotated[tuple[Number, Number], AfterValidator(schema.rising)]


class Task(schema.Task):
    start_position_m: Number
    start_tilt_rad: Annotated[Number, Field(gt=-math.pi / 2, lt=math.pi / 2)]
    target_position_m: Number


class Commissioning(Settings):
    """The wired LQR that holds the pendulum up while data are taken."""

    state_weights: tuple[Positive, NonNegative, NonNegative, NonNegative]
    input_weight: Positive


class Excitation(Settings):
    """How the identification runs are stirred."""

    position_range_m: tuple[Number, Number]
    max_move_m: NonNegative
    hold_steps: Count
    max_start_tilt_rad: Annotated[NonNegative, Field(le=1)]
    dither_n: Positive


class Identification(schema.Identification):
    excitation: Excitation


class Sarx(schema.Sarx):
    output_lags: Natural
    input_lags: Natural
    stride: Count


class Limits(Settings):
    position_m: Range | None
    velocity_m_s: Range | None
    tilt_rad: Range | None
    tilt_rate_rad_s: Range | None


OUTPUTS = tuple(Limits.model_fields)


class Control(schema.Control):
    horizon: schema.Horizon
    state_weights: tuple[NonNegative, NonNegative, NonNegative, NonNegative]
    input_weight: Positive
    input_limit_n: Positive
    limits: Limits
    terminal_limits: Limits


class Evaluation(schema.Evaluation):
    fall_angle_rad: Annotated[Positive, Field(le=math.pi)]
    tolerance_m: Positive


class PendulumScenario(schema.Scenario):
    """A scenario that names no `loop`."""

    loop: None = None
    plant: PendulumSettings
    task: Task
    commissioning: Commissioning
    identification: Identification
    sarx: Sarx
    control: Control
    evaluation: Evaluation

    def _conflicts(self) -> Iterator[str]:
        yield from super()._conflicts()
        horizon, sarx, runs = self.control.horizon, self.sarx, self.identification
        if not any(self.control.state_weights):
            yield "control.state_weights: should not all be 0"
        each = len(range(max(sarx.output_lags, sarx.input_lags), runs.steps - horizon, sarx.stride))
        needed = 10 * (1 + len(OUTPUTS) * (sarx.output_lags + 1) + sarx.input_lags + horizon)
        if runs.runs * each < needed:
            yield f"identification: runs, steps and sarx.stride should give {needed} samples"
        for key in ("limits", "terminal_limits"):
            for name, rest in zip(OUTPUTS, (self.task.target_position_m, 0, 0, 0), strict=True):
                limit = getattr(getattr(self.control, key), name)
                if limit and not limit[0] < rest < limit[1]:
                    yield f"control.{key}.{name}: should have the target, {rest:g}, inside it"


def complete(settings: Tree) -> None:
    """Fill in what the jobs that know of no pendulum need, from the pendulum's own keys."""
    settings["evaluation"]["tolerance"] = {OUTPUTS[0]: settings["evaluation"]["tolerance_m"]}
    settings["control"]["formulation"] = settings["control"]["formulation"] or "paper"
    settings["input_unit"] = "N"
    for model in settings["models"].values():
        if model["method"] == "physics" and model["position_m"] is None:
            model["position_m"] = settings["task"]["target_position_m"]
