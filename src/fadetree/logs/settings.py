"""Which columns of a log to read, and how to tell what was delivered."""

from typing import Annotated, Self

from pydantic import BeforeValidator, Field, model_validator

from fadetree.settings import Count, Number, Settings

Text = Annotated[str, BeforeValidator(lambda v: str(v) if type(v) in (int, float) else v)]


class LogSettings(Settings):
    """A column is a name, or a number from 1. docs/logs.md explains each setting."""

    signal: Text
    context: Annotated[tuple[Text, ...], Field(max_length=32)] = ()
    group: Text | None = None
    frame_bits: Count | None = None
    threshold: Number | None = None
    delivered: Text | None = None
    sequence: Text | None = None
    missing: tuple[Text, ...] = ()
    max_gap: Annotated[Count, Field(le=1_000_000)] | None = None

    @model_validator(mode="after")
    def _one_delivery(self) -> Self:
        if [self.frame_bits, self.threshold, self.delivered, self.sequence].count(None) < 3:
            raise ValueError("give only one of frame_bits, threshold, delivered and sequence")
        return self
