"""The checked config, resolved for each scenario and each point of a sweep."""

import re
from collections.abc import Iterable
from typing import Any, TypeVar

from pydantic import ValidationError

from fadetree.study.nested import Tree, lookup, merged, nest, select
from fadetree.study.schema import Scenario, Study, Sweep
from fadetree.support.errors import InputError
from fadetree.support.settings import Settings, explain

COMMON = "common"  # the folder of what scenarios share, made from the unchanged settings
_RESERVED = {COMMON, "benchmarks", "job_logs", "logs", "quick", "reference", "sweeps"}

Schema = TypeVar("Schema", bound=Settings)


class Config:
    """Refuses a bad config on construction. A scenario is known by its folder in the results."""

    def __init__(self, raw: Tree) -> None:
        study = _checked(Study, raw, "")
        self.study = study
        self._whole = study.model_dump(mode="json")
        self._settings = {COMMON: {key: self._whole[key] for key in Scenario.model_fields}}
        self._parent: dict[str, str] = {}
        self.points: dict[str, list[str]] = {}
        for name, changes in study.scenario_settings.items():
            if name.lower() in _RESERVED or (study.plants and name.lower() == "plants"):
                raise InputError(f"scenario_settings.{name}: that folder is taken. Rename it.")
            self._derive(name, COMMON, changes or {}, f"scenario_settings.{name}")
        named = study.scenario_settings
        _require("scenarios", study.scenarios, named, "scenario_settings")
        _require("benchmark.scenario", [study.benchmark.scenario], named, "scenario_settings")
        _require("benchmark.controller", [study.benchmark.controller], study.models, "models")
        _require("controllers", study.controllers, study.models, "models")
        for name, loop in study.loops.items():
            _require(f"loops.{name}.log", [loop.log], study.logs, "logs")
            _require(f"loops.{name}.plant", filter(None, [loop.plant]), study.plants, "plants")
        for name, sweep in study.sweeps.items():
            _require(f"sweeps.{name}.scenario", [sweep.scenario], named, "scenario_settings")
            self.points[name] = [self._add_point(name, sweep, value) for value in sweep.values]

    @property
    def folders(self) -> list[str]:
        """Every scenario, sweep point and the common folder."""
        return list(self._settings)

    def get(self, scenario: str, key: str) -> Any:
        """The value of a dotted key."""
        return lookup(self._whole | self._settings[scenario], key)

    def select(self, scenario: str, keys: Iterable[str]) -> Tree:
        """Only these dotted keys. One that starts with `-` is left out again."""
        return select(self._whole | self._settings[scenario], keys)

    def owner(self, scenario: str, keys: list[str], common: bool = False) -> str:
        """The folder that holds what `scenario` would make from `keys`, so that it is made once.

        A sweep's point shares with its scenario and, if `common`, scenarios share too.
        """
        while (parent := self._parent.get(scenario)) and (common or parent != COMMON):
            try:
                if self.select(parent, keys) != self.select(scenario, keys):
                    break
            except KeyError:  # a model that only this scenario defines
                break
            scenario = parent
        return scenario

    def batches(self, scenario: str) -> list[str]:
        """Ranges of run numbers. More runs add ranges, and change no full one."""
        runs, size = (self.get(scenario, f"evaluation.{key}") for key in ("runs", "batch_size"))
        return [f"{first}-{min(first + size, runs) - 1}" for first in range(0, runs, size)]

    def _derive(self, name: str, parent: str, changes: Tree, where: str) -> None:
        scenario = _checked(Scenario, merged(self._settings[parent], changes), f"{where}: ")
        self._settings[name], self._parent[name] = scenario.model_dump(mode="json"), parent

    def _add_point(self, name: str, sweep: Sweep, value: Any) -> str:
        changes: Tree = {}
        for key in [sweep.setting] if isinstance(sweep.setting, str) else sweep.setting:
            changes = merged(changes, nest(key, value))
        label = re.sub(r"[^\w.+-]+", "_", str(value), flags=re.ASCII).strip("_")
        if (point := f"sweeps/{name}/{label}") in self._settings:
            raise InputError(f"sweeps.{name}.values: two values would share the folder {point}.")
        self._derive(point, sweep.scenario, changes, f"sweeps.{name}")
        return point


def _checked(schema: type[Schema], raw: Tree, where: str) -> Schema:
    try:
        return schema.model_validate(raw)
    except ValidationError as error:
        raise InputError("\n".join(where + line for line in explain(error).splitlines())) from None


def _require(key: str, names: Iterable[str], known: Iterable[str], section: str) -> None:
    for name in names:
        if name not in known:
            raise InputError(f"{key}: '{name}' is not under `{section}` ({', '.join(known)}).")
