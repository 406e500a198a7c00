"""`fit_plant` beside SIPPY and SysIdentPy, and beside the paper's SARX.

    python benchmarks/identification.py [--tanks FOLDER] [--loops [LOOP...]] [--growth [LOOP...]]

FOLDER has the cascaded tanks (Schoukens and Noël, 2017) as tanks-fit.csv and tanks-test.csv, with
the columns time_s, pump and level. A rival that is not installed (`sippy_unipi`, `sysidentpy`) is
left out. Every method runs on one thread, chooses its own order, and is scored on another run.
"""

import io
import logging
import warnings
from argparse import ArgumentParser, RawDescriptionHelpFormatter
from collections.abc import Callable
from contextlib import redirect_stdout
from functools import partial
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np
import pandas as pd
from identified_runs import NAMES, ROWS, published, recorded
from threadpoolctl import threadpool_limits

from fadetree import fit_plant, fit_sarx
from fadetree.plants.sarx_fitting import windows
from fadetree.support.arrays import Floats

Simulate = Callable[[Floats, Floats], Floats]
"""From the inputs and the first few outputs, to a row for each input."""
Fit = Callable[[Floats, Floats], Simulate]

FIRST_OF_TANKS, FIRST_OF_LOOPS = 10, 50  # outputs that a free run is given
PIECE = 100  # the most rows that a plant which is not stable runs freely
SEED = 7  # the method was developed on others
GROWING = ["michigan-motor-speed", "unstable-process"]


def fit_ours(y: Floats, u: Floats) -> Simulate:
    """With no options."""
    return fit_plant([y], [u], period_s=1).simulate


def fit_sippy(method: str, y: Floats, u: Floats) -> Simulate:
    """A subspace method, with the order by AIC. PARSIM-K is meant for closed loops."""
    (y0, y_unit), (u0, u_unit) = ((own.mean(axis=0), own.std(axis=0)) for own in (y, u))
    model = import_module("sippy_unipi").system_identification(
        ((y - y0) / y_unit).T, ((u - u0) / u_unit).T, method, IC="AIC", SS_orders=[1, 10]
    )

    def states(start: Floats, inputs: Floats, seen: Floats) -> Floats:
        x = np.tile(start, (len(inputs), 1))
        for k, own in enumerate(inputs[:-1]):
            x[k + 1] = model.A @ x[k] + model.B @ own
            if k < len(seen):
                x[k + 1] += model.K @ (seen[k] - model.C @ x[k])
        return x

    def simulate(inputs: Floats, first: Floats) -> Floats:
        """Its predictor runs over the first outputs from the likeliest state, as ours does."""
        inputs, first = (inputs - u0) / u_unit, (first - y0) / y_unit
        starts = np.vstack([np.zeros(model.n), spread])
        each = np.array([states(x, inputs[: len(first)], first) for x in starts])
        errors = ((each @ model.C.T - first) / noise).reshape(len(starts), -1)
        slopes = errors[1:] - errors[0]
        shares = np.linalg.solve(slopes @ slopes.T + np.eye(model.n), -slopes @ errors[0])
        return y0 + y_unit * (states(shares @ spread, inputs, first) @ model.C.T)

    usual = states(np.zeros(model.n), (u - u0) / u_unit, (y - y0) / y_unit)
    spread = np.linalg.qr(usual, mode="r") / np.sqrt(len(usual))
    noise = (usual @ model.C.T - (y - y0) / y_unit).std(axis=0)
    return simulate


def fit_sysidentpy(y: Floats, u: Floats) -> Simulate:
    """A polynomial NARX by FROLS, with the terms by AIC, for one output.

    Its degree and its lags are those with the best free run on the last 30% of the rows.
    """

    def fitted(degree: int, lags: int, rows: int) -> Simulate:
        model = import_module("sysidentpy.model_structure_selection").FROLS(
            ylag=lags,
            xlag=lags,
            n_info_values=min(15, 2 * lags * degree + 1),
            estimator=import_module("sysidentpy.parameter_estimation").LeastSquares(),
            basis_function=import_module("sysidentpy.basis_function").Polynomial(degree=degree),
        )
        model.fit(X=u[:rows], y=y[:rows])
        return lambda inputs, first: model.predict(X=inputs, y=first[: model.max_lag])

    cut = len(y) * 7 // 10
    errors = {
        (degree, lags): rms(fitted(degree, lags, cut)(u[cut:], y[cut:]) - y[cut:])
        for degree in (1, 2, 3)
        for lags in (2, 3, 5, 8)
    }
    return fitted(*min(errors, key=errors.__getitem__), len(y))


def methods(is_for_tanks: bool) -> dict[str, Fit]:
    """Those that are installed."""
    each: dict[str, Fit] = {"fadetree": fit_ours}
    if find_spec("sippy_unipi"):
        each |= {f"SIPPY {own}": partial(fit_sippy, own) for own in ("N4SID", "PARSIM-K")}
    if is_for_tanks and find_spec("sysidentpy"):
        each["SysIdentPy"] = fit_sysidentpy
    return each


def rms(errors: Floats) -> float:
    """Infinite for a run that diverged."""
    return float(np.nan_to_num(np.sqrt(np.mean(errors**2)), nan=np.inf, posinf=np.inf))


def scored(fit: Fit, y: Floats, u: Floats, error: Callable[[Simulate], float]) -> dict[str, float]:
    """A method that gives up is named, and gets an infinite error."""
    start = perf_counter()
    try:
        with redirect_stdout(io.StringIO()):
            simulate = fit(y, u)
        return {"time_s": perf_counter() - start, "error": error(simulate)}
    except Exception as fault:
        print(f"  no model: {fault!r}")
        return {"time_s": perf_counter() - start, "error": np.inf}


def sarx_errors(fit: list[Floats], test: list[Floats], lags: int, leaves: int) -> dict[str, Any]:
    """Ten steps ahead by the tenth tree. The free run feeds the first tree its own outputs."""
    y, u = test
    model, one = (
        fit_sarx(
            [fit[0]],
            [fit[1]],
            horizon=n,
            output_lags=lags - 1,
            input_lags=lags - 1,
            leaves=leaves,
            stride=1,
        )
        for n in (10, 1)
    )
    states, coming, future = windows([y], [u], 10, lags - 1, lags - 1, 1)
    free = y.copy()
    for k in range(lags - 1, len(y) - 1):
        state = np.append(free[k::-1][:lags], u[k::-1][1:lags])
        free[k + 1] = one.predict(state[None], u[k][None])[0, 0].clip(-1e9, 1e9)
    return {
        "lags": lags,
        "leaves": leaves,
        "grown": f"{one.partitions[0].leaves}, {model.partitions[-1].leaves}",
        "free_run": rms(free - y) if np.abs(free).max() < 1e9 else np.inf,
        "ten_steps": rms(model.predict(states, coming)[:, -1] - future[:, -1]),
    }


def tanks(folder: Path) -> None:
    """The RMS error in volts."""
    tables = (pd.read_csv(folder / f"tanks-{own}.csv") for own in ("fit", "test"))
    fit, test = ([own[[name]].to_numpy() for name in ("level", "pump")] for own in tables)

    def error(simulate: Simulate) -> float:
        return rms(simulate(test[1], test[0][:FIRST_OF_TANKS]) - test[0])

    rows = [
        {"method": name} | scored(own, fit[0], fit[1], error) for name, own in methods(True).items()
    ]
    show("The tanks: the RMS error of a free run, in volts", pd.DataFrame(rows))
    rows = [sarx_errors(fit, test, lags, n) for lags in (1, 2, 4, 8) for n in (1, 4, 8, 16)]
    show("The paper's SARX on them, at a stride of 1", pd.DataFrame(rows))


def free_rows(name: str) -> int:
    """A whole run for a stable plant. Else a piece, in which an error grows at most tenfold."""
    loop = published.model(name)
    growth = loop.growth_per_s * loop.period_s
    if growth * ROWS < -1:
        return ROWS - FIRST_OF_LOOPS
    return int(np.log(10) / max(growth, np.log(10) / PIECE))


def loop_error(name: str, simulate: Simulate) -> float:
    """As a share of each output's spread, on another run with no noise on the input."""
    (y, u, _), rows = recorded(name, seed=SEED + 1, input_noise=0), FIRST_OF_LOOPS + free_rows(name)
    errors = [
        (simulate(u[k : k + rows], y[k : k + FIRST_OF_LOOPS]) - y[k : k + rows])[FIRST_OF_LOOPS:]
        for k in range(0, ROWS - rows + 1, max(rows, ROWS // 20))
    ]
    return rms(np.array(errors) / y.std(axis=0))


def on_loop(name: str, rows: int, each: dict[str, Fit]) -> list[dict[str, Any]]:
    """A row for each method."""
    y, u, _ = recorded(name, rows, SEED)
    found = {key: scored(own, y, u, partial(loop_error, name)) for key, own in each.items()}
    cells = (f"{key} {own['error']:<8.3g} {own['time_s']:5.1f} s" for key, own in found.items())
    print(f"{name:32}{rows:6} rows", *cells, sep=" | ", flush=True)
    return [{"method": key} | own for key, own in found.items()]


def loops(names: list[str]) -> None:
    """The sensor's noise alone makes an error of 0.01."""
    print("\nThe published loops: a free run's RMS error over the output's spread, and the time")
    each = [pd.DataFrame(on_loop(name, ROWS, methods(False))) for name in names]
    table = pd.concat(own.assign(best=own["error"] <= 1.05 * own["error"].min()) for own in each)
    totals = table.groupby("method", sort=False).agg(
        median_error=("error", "median"),
        worst_error=("error", "max"),
        near_the_best=("best", "sum"),
        median_s=("time_s", "median"),
        longest_s=("time_s", "max"),
    )
    show(f"All {len(names)}. Near the best is within 5% of it", totals.reset_index())


def growth(names: list[str]) -> None:
    """Of our time."""
    print("\nAt ten times the rows")
    for name in names:
        few, many = (on_loop(name, n, {"fadetree": fit_ours})[0] for n in (ROWS, 10 * ROWS))
        print(f"{name} takes {many['time_s'] / few['time_s']:.1f} times as long.")


def show(title: str, table: pd.DataFrame) -> None:
    print(f"\n{title}\n{table.to_string(index=False, float_format='{:.3g}'.format)}", flush=True)


def main() -> None:
    parser = ArgumentParser(description=__doc__, formatter_class=RawDescriptionHelpFormatter)
    parser.add_argument("--tanks", type=Path, metavar="FOLDER")
    for flag in ("--loops", "--growth"):
        parser.add_argument(flag, nargs="*", choices=NAMES, metavar="LOOP")
    options = parser.parse_args()
    if not options.tanks and options.loops is None and options.growth is None:
        parser.error("give --tanks, --loops or --growth")
    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore")  # a rival's free run may overflow
    y, u, _ = recorded("michigan-cruise", 300)
    with threadpool_limits(1):
        for fit in methods(False).values():  # imports and compiling are not timed
            scored(fit, y, u, lambda _: 0)
        if options.tanks:
            tanks(options.tanks)
        if options.loops is not None:
            loops(options.loops or NAMES)
        if options.growth is not None:
            growth(options.growth or GROWING)


if __name__ == "__main__":
    main()
