"""Loops that rounding can upset, and the product's check of its own figures."""

from pathlib import Path

import control
import numpy as np
import pytest

import fadetree as ft
from fadetree.jump.model.losses import DELIVERED, lossy_system
from fadetree.jump.model.path import Path as Events
from fadetree.jump.replay.moments import replay
from fadetree.jump.solve.steady import Steady
from fadetree.loops import loop as loop_module

LOSSY = ft.Trace(np.zeros(4000), delivered=np.random.default_rng(0).random(4000) > 0.1)
DRIVE = control.tf([18000.0], [1, 34, 1204, 20280, 36000, 0])
PD = {"pid": {"kp": 6, "kd": 2, "filter_s": 0.01}}
FIGURES = ["radius", "replay_cost", "cost_ratio", "peak_ratio"]


def given(plant, controller, period_s, **more):
    loop = ft.Loop(plant, controller=controller, period_s=period_s, **more)
    table, verdict = ft.check(loop, LOSSY, controllers="given", on_loss="hold")
    return table.iloc[0], " ".join(verdict)


def test_the_textbook_pendulum_holds_though_its_integrator_cancels_a_zero():
    plant, h = control.tf([4.5455, 0], [1, 0.1818, -31.182, -4.4545]), 0.005
    row, _ = given(plant, {"pid": {"kp": 100, "ki": 1, "kd": 20}}, h)
    z = control.tf([1, 0], [1], h)
    law = 100 + h * z / (z - 1) + 20 * (z - 1) / (h * z)
    closed = control.feedback(control.ss(control.c2d(control.ss(plant), h)), control.ss(law))
    wired = np.sum((h * control.impulse_response(closed, h * np.arange(4000)).outputs) ** 2)
    assert row["verdict"] == "holds" and 1 < row["cost_ratio"] < 1.3
    for cost in ("replay_cost", "predicted_cost"):
        assert row[cost] == pytest.approx(wired * row["cost_ratio"], rel=0.05)


def test_crowded_poles_in_z_give_the_answer_that_they_give_in_s():
    wanted, sampled = given(DRIVE, PD, 0.001)[0], control.c2d(DRIVE, 0.001)
    for plant in (sampled, control.ss(sampled)):
        row, _ = given(plant, PD, 0.001)
        assert row["verdict"] == "holds"
        assert row[FIGURES].tolist() == pytest.approx(wanted[FIGURES].tolist(), rel=1e-3)


def test_so_do_a_controller_s():
    s, plant = control.tf("s"), control.tf(1, [1, 1, 0])
    law = (2 + 0.5 / s + 1.2 * s / (0.05 * s + 1)) * (s**2 + s + 144) / (s**2 + 12 * s + 144)
    wanted, sampled = given(plant, law, 0.001)[0], control.c2d(law, 0.001, "tustin")
    for form in (sampled, control.ss(sampled)):
        row, _ = given(plant, form, 0.001)
        assert row[FIGURES].tolist() == pytest.approx(wanted[FIGURES].tolist(), rel=1e-3)


@pytest.mark.parametrize("seed", range(10))
def test_a_realisation_has_the_given_frequency_response(seed):
    rng, is_discrete = np.random.default_rng(seed), bool(seed % 2)
    pairs = -(10 ** rng.uniform(-1, 2, 3)) * np.exp(1j * rng.uniform(0, 1.57, 3))
    poles, points = np.r_[pairs, pairs.conj(), 0, 3, -3, -3], 1j * np.geomspace(1, 10, 9)
    if is_discrete:  # with a dead time of eight periods
        poles, points = np.r_[np.exp(0.3 * poles), np.zeros(8)], np.exp(0.3 * points)
    system = control.tf(rng.normal(size=5), np.poly(poles).real, 0.3 * is_discrete)
    plant = ft.LinearPlant(system, period_s=0.3)
    found = [
        (plant.C @ np.linalg.solve(p * np.eye(plant.states) - plant.A, plant.B)).item()
        for p in points
    ]
    assert found == pytest.approx(system(points), rel=1e-6, abs=0)


def test_digits_that_cannot_fix_the_poles_are_pointed_out():
    sampled = control.c2d(control.tf(6, [1, 6, 11, 6]), 0.01)
    for digits, is_blurred in [(5, True), (12, False)]:
        den = [float(f"{value:.{digits}g}") for value in sampled.den[0][0]]
        plant = control.tf(sampled.num[0][0], den, 0.01)
        for form in (plant, control.ss(plant)):
            row, verdict = given(form, {"pid": {"kp": 0.5}}, 0.01)
            assert ("do not fix its poles" in verdict) == is_blurred == (row["verdict"] != "holds")


def test_a_double_integrator_in_full_precision_is_fixed_well_enough():
    assert not ft.LinearPlant(control.c2d(control.tf(1, [1, 0.04, 1, 0, 0]), 0.05)).blur


def test_exact_samples_need_no_filter():
    a = [[0, 1, 0, 0], [0, 0, 0, 0], [0, 0, 0, 1], [0, 0, 32.7, 0]]
    plant = ft.LinearPlant(a, [0, 1, 0, 3.3], time="continuous", period_s=0.02)
    loops = [ft.Loop(plant, K=[-2.2, -3.4, 36, 7.5], link=link) for link in ("sensor", "actuator")]
    assert loops[0].perfect_cost == pytest.approx(loops[1].perfect_cost, rel=1e-4)
    tables = [ft.check(loop, LOSSY, on_loss="hold").table for loop in loops]
    assert tables[0]["cost_ratio"][0] == pytest.approx(tables[1]["cost_ratio"][0])


def test_a_replay_that_rounding_has_spoilt_decides_nothing_and_prints_no_figure(cli, monkeypatch):
    """The companion form is kept, as it is where its states have limits."""
    monkeypatch.setattr(loop_module, "better_basis", lambda _: None)
    a, b, c, _ = (part.tolist() for part in control.ssdata(control.ss(control.c2d(DRIVE, 0.001))))
    Path("loop").write_text(
        f"{{time: discrete, period_s: 0.001, A: {a}, B: {b}, C: {c}, controller: {PD}}}"
    )
    np.savetxt("log", LOSSY.delivered, "%d")
    line = "check loop log --delivered 1 --controllers given --on-loss hold --require holds"
    status, out, verdict = cli(f"{line} --plot a.png")
    assert status == 1 and out.splitlines()[1] == "given,hold,,,,,,undecided,,"
    assert "othing is decided" in verdict and "ill-conditioned" in verdict


def test_a_covariance_that_is_not_positive_is_seen_even_where_the_cost_is():
    one = np.eye(2)
    for noise, is_positive in [([[1, 0.9], [0.9, 1]], True), ([[1, 1.1], [1.1, 1]], False)]:
        system = lossy_system(0.5 * one, one, one, one, w=np.array(noise) * [[1e12, 1], [1, 1e-12]])
        found = replay(system, 0 * one[None], Events.of(np.zeros(50, int), DELIVERED, 1.0))
        assert found.is_positive == is_positive == np.isfinite(found.costs.mean())


def test_the_second_route_is_scipy_s_lyapunov_equation():
    rng = np.random.default_rng(0)
    moves, weights, noise = rng.normal(size=(3, 5, 5))
    steady = Steady(
        0.99 * moves / max(abs(np.linalg.eigvals(moves))), weights @ weights.T, noise @ noise.T, 2
    )
    assert steady.cost() == pytest.approx(
        2 + np.sum(steady.weights * control.dlyap(steady.moves, steady.noise))
    )


def test_a_log_with_a_blind_spot_never_gives_a_plain_holds():
    loop = ft.Loop(DRIVE, controller=PD, period_s=0.001)
    trace = ft.Trace(LOSSY.signal, delivered=LOSSY.delivered, blind_spots=("It stopped early.",))
    table, verdict = ft.check(loop, trace, controllers="given")
    assert set(table["verdict"]) == {"at_risk"}
    assert all(text in " ".join(verdict) for text in ("It stopped early.", "not tell its period"))
