"""Drawn plants under an LQG, every other one unstable, along 30 s of a log.

The reference is a dense recursion that is written from the docs, and shares no code with ours.
"""

from typing import NamedTuple

import control
import numpy as np
import pytest

import fadetree as ft

H, STEPS, LATEST = 0.02, 1500, 3
CASES = [
    (seed, link, on_loss)
    for link in ("actuator", "sensor", "round_trip")
    for on_loss in ("zero", "hold", "buffer:2", "plan:2")
    for seed in range(4)
]


class Drawn(NamedTuple):
    plant: control.StateSpace
    controller: control.StateSpace
    """Discrete, and on the error."""


def draw(seed, size=None):
    rng = np.random.default_rng(seed)
    n, m = rng.integers(2, 5), size or rng.integers(1, 3)
    a = rng.normal(size=(n, n))
    a += (rng.uniform(0.5, 2.5) * (-1) ** seed - np.linalg.eigvals(a).real.max()) * np.eye(n)
    plant = control.ss(a, rng.normal(size=(n, m)), rng.normal(size=(m, n)), 0)
    a, b, c, _ = control.ssdata(control.c2d(plant, H))
    gain = control.dlqr(a, b, c.T @ c, 0.1 * np.eye(m))[0]
    correction = control.dlqr(a.T, c.T, b @ b.T, 0.01 * np.eye(m))[0].T
    return Drawn(plant, control.ss(a - b @ gain - correction @ c, correction, gain, 0, H))


def loop_of(plant, controller, link, **more):
    more = {"R": 0.1, "V": 0.01} | more
    return ft.Loop(plant, controller=controller, link=link, period_s=H, **more)


def period(drawn, side, on_loss, age):
    """M, W and the weight of z = (x, ξ, u, what was sent in the last periods, the sample's noise).

    `age` is that of the packet which arrives in this period, or None.
    """
    a, b, c, _ = control.ssdata(control.c2d(drawn.plant, H))
    own, (n, m) = drawn.controller, b.shape
    size = 2 * n + m * (2 + LATEST)
    x, state, u, sent, noise = np.split(np.eye(size), np.cumsum([n, n, m, m * LATEST]))
    error = -(c @ x + noise)
    if side == "actuator":
        line, state = np.vstack([own.C @ state, sent]), own.A @ state + own.B @ error
    else:
        line = np.vstack([error, sent])
    if age is None:
        u = u * (on_loss != "zero")
    elif side == "actuator":
        u = line[m * age :][:m]
    else:
        u, state = own.C @ state, own.A @ state + own.B @ line[m * age :][:m]
    moves = np.vstack([a @ x + b @ u, state, u, line[:-m], 0 * noise])
    covariance = x.T @ b @ b.T @ x + 0.01 * noise.T @ noise
    return moves, covariance, (c @ x).T @ (c @ x) + 0.1 * u.T @ u, 0.01 * noise.T @ noise


def mean_cost(drawn, side, on_loss, delays):
    """From delays in whole periods, with NaN for a loss. Of two at one tick, the later acts."""
    periods = {age: period(drawn, side, on_loss, age) for age in [None, *range(LATEST + 1)]}
    arriving = {k + int(delay): int(delay) for k, delay in enumerate(delays) if delay >= 0}
    moment, freshest, costs = periods[None][3], -1, []
    for k in range(len(delays)):
        age = arriving[k] if k in arriving and k - arriving[k] > freshest else None
        freshest = freshest if age is None else k - age
        moves, covariance, weight, _ = periods[age]
        costs.append(np.sum(weight * moment))
        moment = moves @ moment @ moves.T + covariance
    return np.mean(costs)


def waits(on_loss, delays):
    """On a real link, a plan cannot meet the tick of its own sample."""
    return np.maximum(delays, 1) if on_loss.startswith("plan") else delays


def late_log(seed):
    rng = np.random.default_rng(seed)
    delays = np.where(rng.random(STEPS) < 0.15, np.nan, rng.binomial(LATEST, 0.1, STEPS))
    _, first = np.unique(np.arange(STEPS) + delays, return_index=True)
    return np.where(np.isin(np.arange(STEPS), first), delays, np.nan)


def given(loop, delays, on_loss):
    trace = ft.Trace(0 * delays, delivered=~np.isnan(delays), delay_s=H * delays)
    return ft.check(loop, trace, controllers="given", on_loss=on_loss).table.iloc[0]


def sides(link):
    return ("actuator", "sensor") if link == "round_trip" else (link,)


@pytest.mark.parametrize(("seed", "link", "on_loss"), CASES)
def test_the_cost_ratio_is_the_dense_recursion_s(seed, link, on_loss):
    seed += 4 * CASES.index((seed, link, on_loss))
    drawn, delays = draw(seed), late_log(seed)
    wanted = max(mean_cost(drawn, side, on_loss, waits(on_loss, delays)) for side in sides(link))
    wanted /= mean_cost(drawn, "actuator", on_loss, np.zeros(STEPS))
    row = given(loop_of(*drawn, link), delays, on_loss)
    if wanted < 1e8:
        assert row["cost_ratio"] == pytest.approx(wanted, rel=1e-5)
    else:
        assert row["verdict"] == "fails" and row["cost_ratio"] > 1e7


@pytest.mark.parametrize(("seed", "link", "on_loss"), [c for c in CASES if c[1] != "round_trip"])
def test_under_independent_losses_the_radius_is_the_kronecker_form_s(seed, link, on_loss):
    drawn, delay, rate = draw(seed + 1000), seed // 2 * 2, 0.7
    outcomes = [period(drawn, link, on_loss, age) for age in (waits(on_loss, delay), None)]
    operator, weight = (
        rate * part(outcomes[0]) + (1 - rate) * part(outcomes[1])
        for part in (lambda own: np.kron(own[0], own[0]), lambda own: own[2])
    )
    radius = np.abs(np.linalg.eigvals(operator)).max()
    moment = np.linalg.solve(np.eye(len(operator)) - operator, outcomes[0][1].ravel())
    trace = ft.Trace(np.zeros(300), delay_s=np.full(300, delay * H))
    row = ft.check(
        loop_of(*drawn, link),
        trace,
        lambda signal: rate + signal,
        controllers="given",
        on_loss=on_loss,
    ).table.iloc[0]
    assert row["radius"] == pytest.approx(radius, rel=1e-5)
    assert row["predicted_cost"] == pytest.approx(
        weight.ravel() @ moment if radius < 1 else np.inf, rel=1e-4
    )


@pytest.mark.parametrize("seed", range(12))
def test_one_loop_gives_one_answer_in_s_in_z_as_matrices_and_in_other_units(seed):
    (plant, controller), rng = draw(seed, size=1), np.random.default_rng(seed)
    link, on_loss = ("actuator", "sensor", "round_trip")[seed % 3], ("zero", "hold")[seed // 6]
    in_z, law_in_z = control.tf(control.c2d(plant, H)), control.tf(controller)
    in_s = control.tf(np.trim_zeros(control.tf(plant).num[0][0].round(12), "f"), np.poly(plant.A))
    states, volts, metres = np.diag(10 ** rng.uniform(-6, 6, plant.nstates)), 1e5, 1e-4
    scaled = control.similarity_transform(plant, states)
    units = {"Q": scaled.C.T @ scaled.C, "R": 0.1 / volts**2, "V": 0.01 * metres**2}
    held = control.c2d(plant, H).B
    loops = [
        loop_of(plant, controller, link),
        loop_of(in_s, law_in_z, link),
        loop_of(in_z, law_in_z, link),
        loop_of(control.ss(in_z), control.ss(law_in_z), link),
        loop_of(
            control.ss(scaled.A, scaled.B / volts, scaled.C * metres, 0),
            control.similarity_transform(controller, states) * (volts / metres),
            link,
            W=states @ held @ held.T @ states,
            **units,
        ),
    ]
    columns, delays = ["radius", "replay_cost", "cost_ratio", "peak_ratio"], late_log(seed)
    first, *others = (given(loop, delays, on_loss) for loop in loops)
    for row in others:
        assert row["verdict"] == first["verdict"] != "undecided"
        if first["cost_ratio"] < 1e8:
            assert row[columns].tolist() == pytest.approx(first[columns].tolist(), rel=1e-4)
