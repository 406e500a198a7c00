"""Every key of the config, with the values that it may take. config/config.yaml explains them."""

import math
import os
import warnings
from collections.abc import Iterator
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from fadetree.channels.radio.settings import LinkSettings
from fadetree.controllers.mpc.problem import Backend, PolicyName, Terminal
from fadetree.jump.model.actuator import Policy
from fadetree.logs.settings import LogSettings
from fadetree.plants.settings import OUTPUTS, Commissioning, Excitation, PendulumSettings, Weights
from fadetree.support.settings import (
    Count,
    Fraction,
    Natural,
    NonNegative,
    Number,
    Positive,
    Settings,
)


def _distinct(values: list[Any]) -> list[Any]:
    if not values or len(set(map(str, values))) < len(values):
        raise ValueError("should list one entry or more, and none twice")
    return values


def _rising(pair: tuple[float, float]) -> tuple[float, float]:
    if pair[0] >= pair[1]:
        raise ValueError("should be [lower, upper] with lower < upper")
    return pair


def _name(name: str) -> str:
    if not (name[:1].isalpha() and name.isascii() and name.replace("-", "_").isidentifier()):
        raise ValueError("should be a letter followed by letters, digits, _ or -")
    return name


Name = Annotated[str, AfterValidator(_name)]
Names = Annotated[list[Name], AfterValidator(_distinct)]
Range = Annotated[tuple[Number, Number], AfterValidator(_rising)]
States = Annotated[Count, Field(le=1024)]
Policies = Annotated[list[PolicyName], AfterValidator(_distinct)]
Several = Annotated[Count, Field(ge=2)]


class Task(Settings):
    steps: Several
    start_position_m: Number
    start_tilt_rad: Annotated[Number, Field(gt=-math.pi / 2, lt=math.pi / 2)]
    target_position_m: Number


class Training(Settings):
    runs: Count


class Identification(Settings):
    runs: Count
    held_out_runs: Count
    steps: Count
    excitation: Excitation


class Sarx(Settings):
    output_lags: Natural
    input_lags: Natural
    leaves: States
    stride: Count
    split_on: Literal["residual", "output"]


class Trees(Settings):
    backend: Literal["compiled", "sklearn"] = "compiled"


class Lossless(Settings):
    method: Literal["lossless"]


class Cautious(Settings):
    method: Literal["cautious"]
    delivery: Fraction


class Physics(Settings):
    method: Literal["physics"]
    states: States = 9
    position_m: Number | None = None


class Learned(Settings):
    method: Literal["bernoulli", "gilbert"]
    delivery_from: Literal["curve", "outcomes"] = "curve"


class Tree(Learned):
    method: Literal["tree"]  # type: ignore[assignment]
    leaves: States = 9
    transitions: Literal["two_stage", "counted"] = "two_stage"


class Memory(Learned):
    method: Literal["memory"]  # type: ignore[assignment]
    leaves: States | None = None


Model = Annotated[
    Lossless | Cautious | Physics | Learned | Tree | Memory, Field(discriminator="method")
]


class Limits(Settings):
    position_m: Range | None
    velocity_m_s: Range | None
    tilt_rad: Range | None
    tilt_rate_rad_s: Range | None


class Control(Settings):
    horizon: Annotated[Count, Field(le=100)]
    state_weights: Weights
    input_weight: Positive
    terminal: Terminal
    input_limit_n: Positive
    limits: Limits
    terminal_limits: Limits
    softening: Positive
    backend: Backend
    on_loss: PolicyName
    bits_per_input: NonNegative


class Evaluation(Settings):
    runs: Count
    batch_size: Count
    record_every: Count
    fall_angle_rad: Annotated[Positive, Field(le=math.pi)]
    tolerance_m: Positive
    disturbance_n: NonNegative


class OnLoss(Settings):
    controllers: list[Name]
    policies: Policies
    disturbance_n: Positive | None


class Choices(Settings):
    runs: Several
    physics_positions_m: list[Number]
    training_sets: Natural
    most_leaves: Annotated[Natural, Field(le=1024)]
    varied_runs: Count


class Forecast(Settings):
    runs: Several
    models: Names
    horizons: Annotated[list[Annotated[Count, Field(le=2000)]], AfterValidator(_distinct)]
    oracle_window: Annotated[Count, Field(le=2000)]


class Plots(Settings):
    width_in: Annotated[Number, Field(ge=4, le=20)]
    font_size_pt: Annotated[Number, Field(ge=4, le=20)]
    dpi: Annotated[Count, Field(ge=30, le=600)]
    band_sigmas: Positive
    leave_out: list[Name]


class Scenario(Settings):
    """The keys that a scenario or a sweep may change."""

    seed: Natural
    confidence: Fraction
    plant: PendulumSettings
    task: Task
    link: LinkSettings
    commissioning: Commissioning
    training: Training
    identification: Identification
    sarx: Sarx
    trees: Trees = Trees()
    models: dict[Name, Model]
    control: Control
    evaluation: Evaluation
    on_loss: OnLoss
    choices: Choices
    forecast: Forecast
    plots: Plots

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if conflicts := [*self._conflicts(), *self._unreachable()]:
            raise ValueError("\n".join(conflicts))
        return self

    def _conflicts(self) -> Iterator[str]:
        horizon, sarx, runs = self.control.horizon, self.sarx, self.identification
        if unknown := sorted(set(self.forecast.models) - {"oracle", *self.models}):
            yield f"forecast.models: {unknown} should be defined under `models`"
        if unknown := sorted(set(self.on_loss.controllers) - set(self.models)):
            yield f"on_loss.controllers: {unknown} should be defined under `models`"
        if Policy.parse(self.control.on_loss).length > horizon:
            yield "control.on_loss: a buffer should be no longer than control.horizon"
        if {"oracle", "link"} & set(self.models):
            yield "models: the names `oracle` and `link` are taken, so choose another"
        if max(self.forecast.horizons) >= self.task.steps:
            yield "forecast.horizons: should be below task.steps"
        if 2 * self.evaluation.record_every > self.task.steps:
            yield "evaluation.record_every: should be at most half of task.steps"
        if not any(self.control.state_weights):
            yield "control.state_weights: should not all be 0"
        if not (self.link.shadowing_std_db or self.link.power_error_std_db):
            yield "link: shadowing_std_db and power_error_std_db should not both be 0"
        if sarx.output_lags >= horizon:
            yield "sarx.output_lags: should be below control.horizon"
        if sarx.input_lags > horizon:
            yield "sarx.input_lags: should be at most control.horizon"
        each = len(range(max(sarx.output_lags, sarx.input_lags), runs.steps - horizon, sarx.stride))
        needed = 10 * (1 + len(OUTPUTS) * (sarx.output_lags + 1) + sarx.input_lags + horizon)
        if runs.runs * each < needed:
            yield f"identification: runs, steps and sarx.stride should give {needed} samples"

    def _unreachable(self) -> Iterator[str]:
        for key in ("limits", "terminal_limits"):
            for name, rest in zip(OUTPUTS, (self.task.target_position_m, 0, 0, 0), strict=True):
                limit = getattr(getattr(self.control, key), name)
                if limit and not limit[0] < rest < limit[1]:
                    yield f"control.{key}.{name}: should have the target, {rest:g}, inside it"


class Claims(Settings):
    close_cost: Fraction
    close_skill: Fraction
    useful_skill: Fraction
    acceptable_failures: Fraction
    significant_loss: Fraction


class Benchmark(Settings):
    scenario: Name
    controller: Name
    problems: Several
    repeats: Count
    tight_input_limit_n: Positive


class Sweep(Settings):
    scenario: Name
    setting: str | Annotated[list[str], AfterValidator(_distinct)]
    values: Annotated[list[Any], AfterValidator(_distinct)]


class Log(LogSettings):
    files: Annotated[list[str], AfterValidator(_distinct)]
    model: Literal["memory", "tree", "gilbert", "bernoulli"] = "memory"
    states: States | None = None
    horizons: Annotated[list[Count], AfterValidator(_distinct)] = Field(default=[1, 5, 20])


def _columns(given: Any) -> Any:
    """One column needs no list, and a column's number no quotes."""
    return [_column(own) for own in (given if isinstance(given, list) else [given])]


def _column(given: Any) -> Any:
    return str(given) if type(given) is int else given


Columns = Annotated[list[str], BeforeValidator(_columns), AfterValidator(_distinct)]


with warnings.catch_warnings():  # the key `validate` hides a deprecated method of pydantic's
    warnings.filterwarnings("ignore", 'Field name "validate"')

    class Plant(Settings):
        files: Annotated[list[str], AfterValidator(_distinct)]
        inputs: Columns
        outputs: Columns
        time: Annotated[str | None, BeforeValidator(_column)] = None
        period: Positive | None = None
        validate: list[str] = Field(default=[])  # type: ignore[assignment]

        @model_validator(mode="after")
        def _timed(self) -> Self:
            if self.time is None and self.period is None:
                raise ValueError("should have `time`, a column, or `period`, in seconds")
            return self


class Loop(Settings):
    file: str
    log: Name
    plant: Name | None = None
    controllers: (
        Annotated[
            list[Literal["given", "retuned", "lqr", "bernoulli", "gilbert", "memory", "mpc"]],
            AfterValidator(_distinct),
        ]
        | None
    ) = None
    on_loss: Policies = Field(default=["zero", "hold"])
    mission: Count | None = None
    ignore_delays: bool = False
    periods: Annotated[list[Positive], AfterValidator(_distinct)] | None = None
    design: PolicyName | None = None
    controller: Literal["given", "retuned", "lqr", "bernoulli", "gilbert", "memory"] | None = None
    discount: Literal["auto"] | Fraction | None = None
    max_outage: Natural | None = None


class Study(Scenario):
    """The whole config."""

    format_version: Annotated[Count, Field(le=1)]
    results: Annotated[str, Field(pattern=r"^[^{}]+$"), AfterValidator(os.path.expanduser)]
    scenarios: Names
    controllers: Names
    scenario_settings: dict[Name, dict[str, Any] | None]
    sweeps: dict[Name, Sweep]
    logs: dict[Name, Log]
    plants: dict[Name, Plant] = Field(default={})
    loops: dict[Name, Loop]
    claims: Claims
    benchmark: Benchmark
