"""The verdict, in both directions, and the designs behind its advice."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import fadetree as ft
from fadetree.channels.markov.trace import observe
from fadetree.jump.model.actuator import ZERO
from fadetree.simulation.link_log import modes_before
from fadetree.synthesis import state_gains
from fadetree.synthesis.designs import designed
from fadetree.synthesis.training import Training
from fadetree.verdict.assessment.extremes import likely_outage

EXAMPLES = Path(__file__).parents[2] / "examples"
EVEN_BURSTS = np.arange(30_000) % 500 < 480


def flags(delivered):
    return ft.Trace(np.full(len(delivered), np.nan), delivered=delivered)


def scalar(a=1.2, k=1.0, **more):
    return ft.Loop(ft.LinearPlant(a, 1, time="discrete", period_s=0.1), 1, 1, 1, K=k, **more)


def outage(length, steps=5000, at=4500):
    return flags(~np.isin(np.arange(steps), np.arange(at, at + length)))


def test_the_furuta_pendulum_holds_as_it_did_on_hardware():
    table, verdict = ft.check(ft.load_loop(EXAMPLES / "furuta.yaml"), flags(EVEN_BURSTS))
    assert table["verdict"].tolist() == ["holds", "holds"] and (table["radius"] > 1).all()
    assert table["peak_ratio"].tolist() == pytest.approx([6.12, 41.1], rel=0.005)
    assert verdict[0].startswith("Your controller holds")
    assert any(line.startswith("Left out: lqr") and "arm" in line for line in verdict)


def test_outages_of_one_length_get_a_design_that_is_no_worse_than_the_lqr():
    furuta = ft.load_loop(EXAMPLES / "furuta.yaml")
    loop = ft.Loop(furuta.plant, [100, 1, 0.001, 10], furuta.R, furuta.W)
    table = ft.check(loop, flags(EVEN_BURSTS), controllers="lqr,memory", on_loss="zero").table
    assert table["replay_cost"][1] <= table["replay_cost"][0] < 2 * loop.perfect_cost
    controller = ft.design(loop, ft.fit_memory(flags(EVEN_BURSTS)))
    assert 0 < controller.max_outage <= 20 and controller.radius < 1 == controller.discount


@pytest.mark.parametrize(("length", "word"), [(2, "holds"), (15, "at_risk"), (60, "fails")])
def test_one_late_outage_decides_though_the_training_part_has_none(length, word):
    table, verdict = ft.check(scalar(k=1.2), outage(length), controllers="given", on_loss="zero")
    variance = np.sum(1.2 ** (2 * np.arange(length + 1)))  # K = A, so x = w before the outage
    assert table["peak_ratio"].item() == pytest.approx(variance, rel=1e-3)
    assert table["verdict"].item() == word and any("none to learn" in line for line in verdict)


def test_a_short_log_never_gives_a_plain_holds():
    assert set(ft.check(scalar(), flags(np.ones(300))).table["verdict"]) == {"at_risk"}


def test_a_log_of_single_packets_is_refused():
    with pytest.raises(ft.InputError, match="--group"):
        ft.check(scalar(link="sensor"), [flags(np.ones(1))] * 100)


def test_a_poor_gain_is_not_blamed_on_the_link():
    table, verdict = ft.check(scalar(k=0.21), flags(np.ones(5000)), controllers="given")
    assert table["cost_ratio"].tolist() == pytest.approx([1, 1])
    assert any("not the link's doing" in line for line in verdict)


def test_a_row_that_fails_leaves_the_others(monkeypatch):
    def fails(*_):
        raise np.linalg.LinAlgError("Singular matrix")

    monkeypatch.setattr(state_gains, "_scheduled", fails)
    table, verdict = ft.check(scalar(), outage(3))
    assert set(table["controller"]) == {"given", "lqr"}
    assert any("nothing is decided" in line for line in verdict)


@pytest.mark.parametrize("seed", range(4))
def test_every_design_is_stable_on_a_perfect_link_however_bad_the_log(make_loop, seed):
    stay = np.random.default_rng(seed).uniform(0.9, 0.99)
    log = ft.markov_chain([[stay, 1 - stay], [0.05, 0.95]], [0, 1]).simulate(3000, seed)
    loop, training = make_loop(), Training(make_loop(), [flags(log.delivered)], None)
    for name in ("bernoulli", "gilbert", "memory"):
        design = designed(training, name, ZERO)
        closed = loop.plant.a - loop.plant.b @ design.gains[design.calm_mode]
        assert np.abs(np.linalg.eigvals(closed)).max() < 1


def test_no_controller_sees_its_own_packet_s_fate(bursty):
    delivered = bursty.simulate(2000, 0).delivered == 1
    model, changed = ft.fit_gilbert(flags(delivered)), delivered ^ (np.arange(2000) >= 1000)
    first, second = (modes_before(model, observe(flags(own), None)) for own in (delivered, changed))
    assert np.array_equal(first[:1001], second[:1001]) and first[1001] != second[1001]


def test_outages_are_carried_on_by_their_own_kind_of_tail():
    rng = np.random.default_rng(0)
    geometric = [likely_outage(rng.geometric(0.3, 300)) for _ in range(50)]
    heavy = [likely_outage(np.ceil(rng.pareto(1.5, 300)).astype(int)) for _ in range(50)]
    assert likely_outage(np.full(60, 20)) == 21
    in_a_longer_log = np.log(300 * 30) / -np.log(0.7)
    assert 1 < np.median(geometric) / in_a_longer_log < 2
    assert 1 < np.median(heavy) / (300 * 30) ** (1 / 1.5) < 3


def test_outages_that_come_at_random_may_come_together():
    gaps = np.random.default_rng(0).geometric(1 / 480, 60) + 5
    at_random = np.concatenate([np.repeat([1, 0], [gap, 12]) for gap in gaps])
    for delivered, word in [(np.arange(30_000) % 492 < 480, "holds"), (at_random, "at_risk")]:
        table = ft.check(scalar(k=0.9), flags(delivered), controllers="given", on_loss="zero").table
        assert table["verdict"].item() == word


@pytest.mark.parametrize("signal", [None, np.nan, 20.0])
def test_a_reported_loss_counts_whatever_the_reading(signal):
    traces, curve, _ = ft.read_logs(EXAMPLES / "hall.csv", "sinr_db", threshold=0)
    controller = ft.design(scalar(1.02), ft.fit_gilbert(traces, curve), "hold")
    controller.step([1.0])
    controller.step([1.0], -20.0)
    after_a_loss = controller.mode
    controller.step([1.0], 20.0, True)
    assert controller.mode != after_a_loss
    controller.step([1.0], signal, False)
    assert controller.mode == after_a_loss


@pytest.mark.parametrize(("length", "status"), [(2, 0), (15, 1), (60, 1)])
def test_require_holds_sets_the_exit_status(cli, length, status):
    Path("loop.yaml").write_text("{time: discrete, period_s: 1, A: 1.2, B: 1, Q: 1, R: 1, W: 1}")
    np.savetxt("log", outage(length).delivered, "%d")
    line = "check loop.yaml log --delivered 1 --controllers lqr"
    (plain, table, _), required = cli(line), cli(f"{line} --require holds")
    assert (plain, required[0]) == (0, status) and required[1] == table
    assert list(pd.read_csv(io.StringIO(table)))[-3:] == ["verdict", "cost_ratio", "peak_ratio"]


def test_a_terminal_gets_an_aligned_table(cli, monkeypatch):
    monkeypatch.setattr("sys.stdout.isatty", lambda: True)
    files = EXAMPLES / "furuta.yaml", EXAMPLES / "bursts.csv"
    table = cli("check --details --delivered=ok", *files)[1].split("\n\n")[-1]
    assert (
        "," not in table and [len(line) for line in table.splitlines()] == [table.index("\n")] * 3
    )
