"""Learned models against simple rivals, on the part of a log that none of them has seen."""

import logging
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fadetree.channels.markov.methods import learn
from fadetree.channels.markov.model import ChannelModel, check_horizons
from fadetree.channels.markov.scoring import Holdout, skill_gain
from fadetree.channels.markov.summaries import Summaries
from fadetree.channels.markov.trace import Packets, TrainingSet
from fadetree.channels.markov.tracked import TrackedModel
from fadetree.channels.radio.curves import Curve
from fadetree.support.arrays import Floats
from fadetree.support.errors import InputError
from fadetree.user_code.parts import guarded

Forecaster = Callable[[Packets], Iterator[Floats]]
"""For each horizon in turn, the forecast after each packet of a sequence."""

METHODS = ("memory", "tree", "gilbert")  # `bernoulli` is the rival `constant`
RIVALS = ("constant", "last_outcome", "moving_average")
_SPANS = (2, 4, 8, 16, 32, 64, 128, 256, 512)
_BLOCKS = 20  # stretches of the scored packets, which stand in for independent runs
_CONFIDENCE = 0.95
_FEWEST_PACKETS, _FEWEST_CHANGES = 100, 10

log = logging.getLogger(__name__)


class Evaluation(NamedTuple):
    """What `evaluate` returns."""

    table: pd.DataFrame
    """model, horizon, brier, skill, skill_low, skill_high and the number of forecasts."""
    warnings: list[str]
    """Where a simple rival wins, or the log cannot tell."""


def evaluate(
    traces: Any,
    curve: Curve | None = None,
    *,
    horizons: Sequence[int] = (1, 5, 20),
    models: Mapping[str, Any] | None = None,
) -> Evaluation:
    """Fit on the first 70% of each sequence, and score the forecasts made in the rest.

    `models` adds rows of your own. Each name has a function of (traces, curve), or a class with
    such a `fit`. That returns a `ChannelModel`, or any object with `transition`, `delivery` and
    `tracker()`.
    """
    if taken := {name.lower() for name in models or {}} & {*METHODS, *RIVALS}:
        raise InputError(f"models: the name '{min(taken)}' is one of ours. Choose another.")
    split = Split(traces, curve, horizons)
    errors = {}
    for method in METHODS:
        log.info("Fitting %s", method)
        errors[method] = split.errors(split.of_model(learn(method, split.training, curve)))
    for name, given in (models or {}).items():
        if not callable(fit := getattr(given, "fit", given)):
            raise InputError(f"models: give '{name}' as a class with `fit`, or as a function.")
        log.info("Fitting %s", name)
        model = guarded(fit, "as the model is fitted", split.training, curve)
        errors[name] = split.errors(split.of_model(model))
    errors["constant"] = split.baseline
    errors["last_outcome"] = split.errors(split.of_averages([1] * len(split.horizons)))
    errors["moving_average"] = split.errors(split.of_averages(split.best_spans()))
    table = pd.concat([split.scores(name, own) for name, own in errors.items()], ignore_index=True)
    return Evaluation(table, [*split.doubts(), *_upsets(errors, split.horizons)])


class Split(Holdout):
    """Sequences cut in two. Summaries run on through the cut, as they would in use."""

    def __init__(self, traces: Any, curve: Curve | None, horizons: Sequence[int]) -> None:
        check_horizons(horizons)
        super().__init__(traces, curve)
        self._asked = sorted(set(horizons))
        self.horizons = [h for h in self._asked if self._count(h)]
        if not self.horizons:
            raise InputError(
                f"The log is too short to score: its last 30% holds no two packets "
                f"{self._asked[0]} apart. Give a longer log, or shorter horizons."
            )
        self._start = TrainingSet(self.training, curve).means()[:2]
        self._block = math.ceil(sum(len(p.delivery) - cut for p, cut in self.parts) / _BLOCKS)
        self.baseline = self.errors(
            lambda packets: (np.full(len(packets.delivery), self._start[1]) for _ in self.horizons)
        )

    def of_model(self, model: ChannelModel | Any) -> Forecaster:
        """The forecasts of a chain. A user's model names its states with its own tracker."""
        if isinstance(model, ChannelModel):
            return model.predictor(self.horizons)
        tracked = TrackedModel(model, self.traces[0].context.shape[1])
        traces = dict(zip(map(id, self.sequences), self.traces, strict=True))
        table = tracked.chain.forecast(self.horizons)
        return lambda packets: iter(table[tracked.states(traces[id(packets)])].T)

    def of_averages(self, spans: Sequence[int]) -> Forecaster:
        """An exponential average of the deliveries for each horizon. Span 1 is the last one."""
        return lambda packets: (self._average(packets, span) for span in spans)

    def best_spans(self) -> list[int]:
        """For each horizon, the span whose average does best in the training part."""
        errors = np.zeros((len(_SPANS), len(self.horizons)))
        for packets, cut in self.parts:
            seen = Packets(*(series[:cut] for series in packets))
            for own, span in zip(errors, _SPANS, strict=True):
                average = self._average(seen, span)
                own += [np.nansum((average[:-h] - seen.delivery[h:]) ** 2) for h in self.horizons]
        return [_SPANS[i] for i in errors.argmin(axis=0)]

    def errors(self, forecaster: Forecaster) -> Floats:
        """Sums of squared errors, shape (blocks, horizons)."""
        sums, done = np.zeros((_BLOCKS, len(self.horizons))), 0
        for packets, cut in self.parts:
            blocks = (done + np.arange(len(packets.delivery) - cut)) // self._block
            done += len(blocks)
            for i, (h, forecast) in enumerate(zip(self.horizons, forecaster(packets), strict=True)):
                squares = np.nan_to_num((forecast[cut:-h] - packets.delivery[cut + h :]) ** 2)
                sums[:, i] += np.bincount(blocks[: len(squares)], squares, _BLOCKS)
        return sums[: math.ceil(done / self._block)]

    def scores(self, model: str, errors: Floats) -> pd.DataFrame:
        """A row for each horizon. Skill is blank where the constant rate makes no error."""
        counts = [self._count(horizon) for horizon in self.horizons]
        skill, margin = skill_gain(errors, self.baseline, self.baseline, _CONFIDENCE)
        columns = {"brier": errors.sum(axis=0) / counts, "skill": skill}
        columns |= {"skill_low": skill - margin, "skill_high": np.minimum(skill + margin, 1)}
        columns = {name: values.round(6) + 0.0 for name, values in columns.items()}
        return pd.DataFrame({"model": model, "horizon": self.horizons, **columns, "count": counts})

    def doubts(self) -> Iterator[str]:
        """Why the scores may mean little."""
        for horizon in self._asked:
            if (count := self._count(horizon)) < max(_FEWEST_PACKETS, 10 * horizon):
                yield f"The log is too short to tell at horizon {horizon}: {count} forecasts."
        fitted = sum(_changes(packets.delivery[:cut]) for packets, cut in self.parts)
        scored = sum(_changes(packets.delivery[cut:]) for packets, cut in self.parts)
        if min(fitted, scored) < _FEWEST_CHANGES:
            yield (
                f"The log is too constant to tell: the changes of delivery number {fitted:.0f} in "
                f"the fitted part and {scored:.0f} in the scored part."
            )

    def _count(self, horizon: int) -> int:
        known = (~np.isnan(packets.delivery[cut + horizon :]) for packets, cut in self.parts)
        return sum(map(np.count_nonzero, known))

    def _average(self, packets: Packets, span: int) -> Floats:
        return Summaries.of(self._start, spans=[span]).table(packets)[:, -1]


def _changes(delivery: Floats) -> float:
    return np.abs(np.diff(delivery[~np.isnan(delivery)])).sum()


def _upsets(errors: dict[str, Floats], horizons: list[int]) -> Iterator[str]:
    """Each horizon at which a simple rival does as well as the default model, or better."""
    learned = [name for name in errors if name not in RIVALS]
    for i, horizon in enumerate(horizons):
        totals = {name: own[:, i].sum() for name, own in errors.items()}
        rival = min(RIVALS, key=totals.__getitem__)
        if totals[rival] > totals["memory"] + 1e-12:
            continue
        beaten = [name for name in learned if totals[rival] <= totals[name] + 1e-12]
        whom = "every learned model" if len(beaten) == len(learned) else " and ".join(beaten)
        gain, margin = skill_gain(errors[rival], errors["memory"], errors["constant"], _CONFIDENCE)
        noise = "" if gain[i] > margin[i] else " Its lead over memory is within the noise."
        yield f"At horizon {horizon} a simple rival wins: {rival} matches or beats {whom}.{noise}"
