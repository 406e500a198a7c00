"""Our models beside a hidden Markov model and gradient boosting, on any log.

    python benchmarks/peers.py LOG... --signal COL [the other options of `fadetree evaluate`]

The HMM needs the extra `peers`, and is left out without it.
"""

import sys
from collections.abc import Callable, Iterator
from functools import partial
from importlib import import_module
from importlib.util import find_spec
from time import perf_counter

import numpy as np
import pandas as pd
from scipy import stats
from sklearn.ensemble import HistGradientBoostingRegressor

from fadetree.channels.evaluation import Forecaster, Split
from fadetree.channels.markov.memory import fit_memory
from fadetree.channels.markov.methods import learn
from fadetree.channels.markov.trace import Packets, TrainingSet
from fadetree.channels.radio.curves import Curve
from fadetree.cli.arguments import make_parser
from fadetree.logs.loading import read_for_learning
from fadetree.logs.settings import log_settings
from fadetree.support.arrays import Flags, Floats
from fadetree.support.errors import InputError

HMM_STATES, HMM_ITERATIONS = 9, 100


def fit_ours(method: str, split: Split, curve: Curve | None) -> Forecaster:
    """One of fadetree's models, with its defaults."""
    return split.of_model(learn(method, split.training, curve))


def fit_boosting(split: Split, curve: Curve | None) -> Forecaster:
    """One ensemble for each horizon, on the very summaries that `memory` splits on."""
    summaries = fit_memory(split.training, curve, leaves=1).summaries
    sequences = TrainingSet(split.training, curve).sequences
    tables = [summaries.table(packets) for packets in sequences]
    ensembles = []
    for horizon in split.horizons:
        features = np.concatenate([table[:-horizon] for table in tables])
        later = np.concatenate([packets.delivery[horizon:] for packets in sequences])
        known = ~np.isnan(later)
        ensemble = HistGradientBoostingRegressor(early_stopping=True, random_state=0)
        ensembles.append(ensemble.fit(features[known], later[known]))
    return lambda packets: (e.predict(summaries.table(packets)).clip(0, 1) for e in ensembles)


def fit_hmm(split: Split, curve: Curve | None) -> Forecaster:
    """A Gaussian HMM of the signal. Each state delivers at its mean rate in the training part."""
    from hmmlearn.hmm import GaussianHMM

    sequences = TrainingSet(split.training, curve).sequences
    readings = np.concatenate([packets.signal for packets in sequences])
    floor = np.nanmin(readings) - np.nanstd(readings)

    def emitted(packets: Packets) -> Floats:
        """A lost packet with no reading is given a level below all others."""
        return np.where(np.isnan(packets.signal) & (packets.delivery == 0), floor, packets.signal)

    known = [(emitted(p)[rows], p.delivery[rows]) for p in sequences for rows in [_known(p)]]
    lengths = [len(signal) for signal, _ in known if len(signal)]
    signal, delivery = (np.concatenate(part) for part in zip(*known, strict=True))
    hmm = GaussianHMM(HMM_STATES, n_iter=HMM_ITERATIONS, random_state=0, implementation="scaling")
    hmm.fit(signal[:, None], lengths)
    capped = ", which is the cap" * (hmm.monitor_.iter == HMM_ITERATIONS)
    print(f"The HMM took {hmm.monitor_.iter} iterations{capped}.", file=sys.stderr)
    weights = hmm.predict_proba(signal[:, None], lengths)
    rates = delivery @ weights / np.maximum(weights.sum(axis=0), 1e-300)
    ahead = [np.linalg.matrix_power(hmm.transmat_, h) @ rates for h in split.horizons]
    emission = stats.norm(hmm.means_.ravel(), np.sqrt(hmm.covars_.ravel()))

    def forecaster(packets: Packets) -> Iterator[Floats]:
        log_density = np.nan_to_num(emission.logpdf(emitted(packets)[:, None]))
        beliefs = filtered(hmm.startprob_, hmm.transmat_, log_density)
        return (beliefs @ column for column in ahead)

    return forecaster


def filtered(start: Floats, transition: Floats, log_density: Floats) -> Floats:
    """The belief after each sample. The one that hmmlearn offers is smoothed, so sees ahead."""
    beliefs, prior = np.exp(log_density - log_density.max(axis=1, keepdims=True)), start
    for belief in beliefs:
        belief *= prior + 1e-100
        belief /= belief.sum()
        prior = belief @ transition
    return beliefs


def _known(packets: Packets) -> Flags:
    return (packets.delivery == 0) | ~np.isnan(packets.signal + packets.delivery)


def compare(split: Split, curve: Curve | None) -> pd.DataFrame:
    """Skill at each horizon, its mean, and the time that the fit took."""
    fits: dict[str, Callable[[Split, Curve | None], Forecaster]] = {
        "memory": partial(fit_ours, "memory"),
        "tree": partial(fit_ours, "tree"),
        "last_outcome": lambda split, _: split.of_averages([1] * len(split.horizons)),
        "moving_average": lambda split, _: split.of_averages(split.best_spans()),
        "boosting": fit_boosting,
    }
    if find_spec("hmmlearn"):
        fits["hmm"] = fit_hmm
        import_module("hmmlearn.hmm")
    else:
        print('No HMM: for it, pip install ".[peers]" in the checkout.', file=sys.stderr)
    for method in ("memory", "tree"):  # so that no import or compiling is timed
        fit_ours(method, split, curve)
    rows = []
    for name, fit in fits.items():
        began = perf_counter()
        forecaster = fit(split, curve)
        seconds = perf_counter() - began
        skill = split.scores(name, split.errors(forecaster)).set_index("horizon")["skill"]
        skills = {f"skill_{horizon}": value for horizon, value in skill.items()}
        rows.append({"model": name, **skills, "skill_mean": skill.mean(), "fit_seconds": seconds})
    return pd.DataFrame(rows)


def main() -> None:
    options = make_parser().parse_args(["evaluate", *sys.argv[1:]])
    try:
        logs = read_for_learning(options.logs, log_settings(vars(options)))
        print(logs.report, file=sys.stderr)
        table = compare(Split(logs.traces, logs.curve, options.horizons), logs.curve)
    except InputError as error:
        sys.exit(str(error))
    table.to_csv(sys.stdout, index=False, float_format="%.3f")


if __name__ == "__main__":
    main()
