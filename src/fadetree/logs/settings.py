"""Which columns of a log to read, and how to tell what was delivered."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from fadetree.support.settings import Count, Number, Settings

Text = Annotated[str, BeforeValidator(lambda v: str(v) if type(v) in (int, float) else v)]
Texts = Annotated[
    tuple[Text, ...], BeforeValidator(lambda v: [v] if type(v) in (str, int, float) else v)
]


class LogSettings(Settings):
    """A column is a name, or a number from 1. docs/logs.md explains each setting."""

    signal: Text
    context: Annotated[Texts, Field(max_length=32)] = ()
    group: Text | None = None
    frame_bits: Count | None = None
    threshold: Number | None = None
    delivered: Text | None = None
    sequence: Text | None = None
    missing: Texts = ()
    max_gap: Annotated[Count, Field(le=1_000_000)] | None = None
    separator: Literal["comma", "semicolon", "tab", "bar", "space"] | None = None

    @property
    def columns(self) -> list[tuple[str, str]]:
        """The role and the name of each column to read: signal, context, outcome, then group."""
        others = [(role, getattr(self, role)) for role in ("delivered", "sequence", "group")]
        every = [("signal", self.signal), *(("context", name) for name in self.context), *others]
        return [(role, name) for role, name in every if name is not None]

    @model_validator(mode="after")
    def _one_delivery(self) -> Self:
        if [self.frame_bits, self.threshold, self.delivered, self.sequence].count(None) < 3:
            raise ValueError("give only one of frame_bits, threshold, delivered and sequence")
        return self
