"""The parameters of a link."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from fadetree.support.settings import Count, Number, Positive, Settings

Kernel = Literal["gaussian", "exponential"]
Spread = Annotated[Number, Field(ge=0, le=30)]
Decibels = Annotated[Number, Field(ge=-200, le=200)]


class Obstacle(Settings):
    """Γ is lower by `loss_db` while from_m ≤ position < to_m. None leaves an end open."""

    from_m: Number | None = None
    to_m: Number | None = None
    loss_db: Decibels

    @model_validator(mode="after")
    def _rising(self) -> Self:
        if self.from_m is not None and self.to_m is not None and self.from_m >= self.to_m:
            raise ValueError("from_m should be below to_m")
        return self


class LinkSettings(Settings):
    """The paper's Table II. The defaults are the `paper` scenario; see config/config.yaml."""

    offset_m: Number = 14.0
    min_distance_m: Positive = 0.5
    interferer_distance_m: Positive = 10.0
    power_dbm: Decibels = 0.0
    interferer_power_dbm: Decibels = 10.0
    noise_figure_db: Decibels = 23.8
    temperature_k: Positive = 290.0
    processing_gain: Positive = 32.0
    shadowing_std_db: Spread = 6.8831
    shadowing_time_s: Positive = 1.676e-3
    power_error_std_db: Spread = 6.1346
    power_error_time_s: Positive = 1.52e-6
    kernel: Kernel = "gaussian"
    ar_order: Annotated[Count, Field(le=100)] = 48
    frame_bits: Count = 208
    obstacles: Annotated[tuple[Obstacle, ...], Field(max_length=1000)] = ()
    multipath: Literal["none", "rayleigh", "rician"] = "none"
    rician_k_db: Decibels = 6.0
    multipath_time_s: Positive = 0.01
