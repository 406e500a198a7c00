"""The base of all settings: immutable, finite, and with no unknown key."""

import difflib
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator


def _number(value: Any) -> Any:
    """YAML hands over `1e-3` as text, and Python takes `True` for 1."""
    if isinstance(value, bool):
        raise ValueError("should be a number")
    if isinstance(value, str) and not value.isdecimal():
        try:
            return float(value)
        except ValueError:
            raise ValueError("should be a number") from None
    return value


Number = Annotated[float, BeforeValidator(_number)]
Positive = Annotated[Number, Field(gt=0)]
NonNegative = Annotated[Number, Field(ge=0)]
Fraction = Annotated[Number, Field(gt=0, lt=1)]
Integer = Annotated[int, BeforeValidator(_number)]
Natural = Annotated[Integer, Field(ge=0)]
Count = Annotated[Integer, Field(ge=1)]


class Settings(BaseModel):
    """Keyword settings, checked on construction."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        for key in given:
            if key not in cls.model_fields:
                close = difflib.get_close_matches(str(key), cls.model_fields, n=1)
                known = ", ".join(cls.model_fields)
                hint = f"Did you mean '{close[0]}'?" if close else f"The keys are: {known}."
                raise ValueError(f"unknown key '{key}'. {hint}")
        # Snakemake's --config hands over a nested null as text.
        return {k: None if isinstance(v, str) and v == "null" else v for k, v in given.items()}


def explain(error: ValidationError, prefix: str = "") -> str:
    """One line for each fault, starting with the dotted key."""
    lines = []
    for fault in error.errors()[:10]:
        key = (prefix + ".".join(map(str, fault["loc"]))).rstrip(".")
        problem = fault["msg"].removeprefix("Value error, ").removeprefix("Input ")
        if fault["type"] in ("model_type", "dict_type", "model_attributes_type"):
            problem = "should have keys under it, or be left out"
        if not isinstance(fault["input"], dict | list):
            problem += f" (got {fault['input']!r})"
        lines.append(f"{key}: {problem}" if key else problem)
    return "\n".join(lines)
