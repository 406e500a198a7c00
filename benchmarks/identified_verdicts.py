"""The verdict on an identified plant against that on the true one, for the published loops.

    python benchmarks/identified_verdicts.py [LOOP...] [--seed N] [--jobs N]

Each plant is identified from one noisy closed-loop run. Its controller is then checked on both
plants with the same weights and noise, under `hold`, on made-up logs of rising severity.
"""

import logging
from argparse import ArgumentParser, RawDescriptionHelpFormatter
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from time import perf_counter
from typing import NamedTuple

import numpy as np
from identified_runs import INPUT_NOISE, NAMES, TICKS, Recording, published, recorded
from threadpoolctl import threadpool_limits

from fadetree import InputError, LinearPlant, Loop, Trace, check, fit_plant
from fadetree.plants.identification.plant import FittedPlant

PACKETS = 3000
LOGS = (("late", 0.5), ("late", 2), ("late", 4), ("lossy", 3))  # times the loop's `SEVERITY`
VERDICTS = ("holds", "at_risk", "fails")


class Answer(NamedTuple):
    """A verdict, or else "refused" or "error" with the message for its reason."""

    verdict: str
    reason: str
    delay_margin_s: float = np.nan


class Case(NamedTuple):
    """One loop on one log."""

    loop: str
    log: str
    model: str
    true: Answer
    identified: Answer

    def __str__(self) -> str:
        both = (
            f"{own.verdict:8}{own.reason[:11]:12}{own.delay_margin_s:9.3g}"
            for own in (self.true, self.identified)
        )
        is_missed = (self.true.verdict, self.identified.verdict) == ("fails", "holds")
        mark = "MISSED" if is_missed else "differs" * (self.true.verdict != self.identified.verdict)
        return f"{self.loop:32}{self.log:10}{self.model:22}{'   '.join(both)}  {mark}".rstrip()


def logs(name: str) -> Iterator[tuple[str, Trace]]:
    """Late ones have jitter and lose 2%. Lossy ones have outages of any length up to a longest."""
    (outage, delay), period_s = published.SEVERITY[name], published.model(name).period_s
    for kind, factor in LOGS:
        rng, delays_s, k = np.random.default_rng(1), np.zeros(PACKETS), 0
        if kind == "late":
            delays_s = factor * delay * period_s * (0.5 + rng.exponential(0.5, PACKETS))
            delays_s[rng.random(PACKETS) < 0.02] = np.nan
        while kind == "lossy" and k < PACKETS:
            k += int(rng.integers(1, 6 * outage + 10))
            length = int(rng.integers(1, int(factor * outage) + 1))
            delays_s[k : k + length], k = np.nan, k + length
        trace = Trace(
            np.full(PACKETS, np.nan),
            delivered=~np.isnan(delays_s),
            delay_s=delays_s if kind == "late" else None,
            period_s=period_s,
        )
        yield f"{kind} ×{factor}", trace


def loop_of(name: str, run: Recording, fit: FittedPlant | None) -> Loop:
    """On the true plant if there is no fit. Each output counts by its spread in the run."""
    own = published.model(name)
    keys = {key: own.file[key] for key in ("K", "controller", "link") if key in own.file}
    q, w = np.diag(1 / run.outputs.var(axis=0)), INPUT_NOISE**2 * np.eye(own.inputs)
    keys |= {"R": 0, "V": np.diag(run.sensor_noise**2)}
    if fit:
        return Loop(fit, Q=q, W=w, **keys)
    timing = {"period_s": own.period_s, "delay_s": own.delay_s}
    phi, gamma = np.split(own.flow(TICKS)[: own.states], [own.states], axis=1)
    reached = np.hstack([np.linalg.matrix_power(phi, k) @ gamma for k in range(100)])
    sizes = np.abs(reached).max(axis=1, keepdims=True)  # a companion form's states are out of range
    a, b, c, gamma = own.A * sizes.T / sizes, own.B / sizes, own.C * sizes.T, gamma / sizes
    plant = LinearPlant(a, b, time="discrete" if own.discrete else "continuous", **timing)
    return Loop(plant, Q=c.T @ q @ c, W=gamma @ w @ gamma.T, C=c, **keys)


def answer(name: str, run: Recording, fit: FittedPlant | None, trace: Trace) -> Answer:
    """That of `check`."""
    try:
        found = check(loop_of(name, run, fit), trace, controllers=["given"], on_loss=["hold"])
    except Exception as error:
        return no_answer(error)
    row = found.record["rows"][0]
    margin = row["delay_margin_s"]
    return Answer(row["verdict"], row["reason"], np.nan if margin is None else float(margin))


def no_answer(error: Exception) -> Answer:
    """It is counted like any verdict."""
    is_refused = isinstance(error, InputError)
    return Answer("refused", str(error)) if is_refused else Answer("error", repr(error))


def cases_of(name: str, seed: int) -> list[Case]:
    """One for each log."""
    logging.disable(logging.WARNING)
    run, start, own = recorded(name, seed=seed), perf_counter(), published.model(name)
    try:
        fit = fit_plant([run.outputs], [run.inputs], period_s=own.period_s)
        took_s = perf_counter() - start
        model = f"{fit.order}/{own.states} {fit.leaves} {fit.error:4.0%} {took_s:4.1f} s"
    except Exception as error:
        fit, model, failure = None, "none", no_answer(error)
    cases = []
    for log, trace in logs(name):
        identified = answer(name, run, fit, trace) if fit else failure
        cases.append(Case(name, log, model, answer(name, run, None, trace), identified))
    return cases


def summary(cases: list[Case]) -> Iterator[str]:
    """Every case counts in it."""
    pairs = Counter((own.true.verdict, own.identified.verdict) for own in cases)
    kinds = list(dict.fromkeys([*VERDICTS, *(verdict for pair in pairs for verdict in pair)]))
    yield f"{'true, identified':18}" + "".join(f"{kind:>10}" for kind in kinds)
    for true in kinds:
        yield f"{true:18}" + "".join(f"{pairs[true, kind]:10}" for kind in kinds)
    true_counts = Counter(own.true.verdict for own in cases)
    yield f"Equal verdicts: {sum(pairs[own, own] for own in VERDICTS)} of {len(cases)}."
    yield f"Failing, but said to hold: {pairs['fails', 'holds']} of {true_counts['fails']}."
    yield (
        f"False alarms: of {true_counts['holds']} that hold, {pairs['holds', 'fails']} are said to "
        f"fail and {pairs['holds', 'at_risk']} to be at risk."
    )
    mildest = cases[:: len(LOGS)]
    true_s, identified_s = np.array(
        [(own.true.delay_margin_s, own.identified.delay_margin_s) for own in mildest]
    ).T
    known = np.isfinite(true_s + identified_s) & (true_s > 0)
    if len(shares := identified_s[known] / true_s[known] - 1):
        median, most, worst = np.quantile(np.abs(shares), [0.5, 0.9, 1])
        yield (
            f"Delay margins on the mildest log differ by {median:.1%} in the median, {most:.1%} at "
            f"the 90th percentile and {worst:.1%} at most. "
            f"{np.sum(shares > 0.2)} are over 20% too long."
        )
    yield f"Loops with no finite margin on one plant or both: {np.sum(~known)} of {len(mildest)}."
    yield from dict.fromkeys(
        f"{case.loop}, {side} plant, {own.verdict}: {own.reason}"
        for case in cases
        for side, own in (("true", case.true), ("identified", case.identified))
        if own.verdict not in VERDICTS
    )


def main() -> None:
    parser = ArgumentParser(description=__doc__, formatter_class=RawDescriptionHelpFormatter)
    parser.add_argument("loops", nargs="*", metavar="LOOP", help="by default all")
    parser.add_argument("--seed", type=int, default=7, help="the method was developed on 0")
    parser.add_argument("--jobs", type=int, default=2)
    options = parser.parse_args()
    if unknown := set(options.loops) - set(NAMES):
        parser.error(f"{', '.join(unknown)}: choose from {', '.join(NAMES)}")
    print(
        "Model: order / true order, leaves, stated error, time. Then verdict, reason, margin in s."
    )
    print(f"{'loop':32}{'log':10}{'model':22}{'true':32}identified")
    cases, start = [], perf_counter()
    with ProcessPoolExecutor(options.jobs, initializer=threadpool_limits, initargs=(1,)) as pool:
        for own in pool.map(partial(cases_of, seed=options.seed), options.loops or NAMES):
            print(*own, sep="\n", flush=True)
            cases += own
    print("", *summary(cases), f"It took {perf_counter() - start:.0f} s.", sep="\n")


if __name__ == "__main__":
    main()
