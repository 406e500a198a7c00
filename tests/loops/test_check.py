import io
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import fadetree as ft
from fadetree.controllers.candidate import Candidate
from fadetree.controllers.kinds import LQR
from fadetree.synthesis import designs

EXAMPLES = Path(__file__).parents[2] / "examples"
SCALAR = "time: discrete\nperiod_s: 0.1\nA: {a}\nB: 1\nQ: 1\nR: 1\nW: 1\nK: {k}\n"


def gilbert_log(stay, steps=20_000, seed=0):
    return ft.markov_chain([[stay, 1 - stay], [0.1, 0.9]], [0, 1]).simulate(steps, seed).delivered


def write(a, k, delivered):
    Path("loop.yaml").write_text(SCALAR.format(a=a, k=k))
    np.savetxt("log", delivered, "%d")
    return "loop.yaml log --signal 1 --threshold 0.5"


def table(text):
    return pd.read_csv(io.StringIO(text), index_col=[0, 1])


def test_the_given_row_is_the_scalar_recursion_along_the_last_30_percent(cli):
    delivered = gilbert_log(0.5)
    status, out, verdict = cli("check " + write(1.2, 0.9, delivered))
    variance, costs = 0, []
    for arrives in delivered[14_000:]:
        costs.append(variance * (1 + 0.9**2 * arrives))
        variance = (1.2 - 0.9 * arrives) ** 2 * variance + 1
    rows = table(out)
    assert status == 0 and len(rows) == 10 and "Your controller holds on this link" in verdict
    assert rows.loc[("given", "zero"), "replay_cost"] == pytest.approx(np.mean(costs))
    moments = np.diag([1.2**2, 0.3**2]) @ [[0.5, 0.1], [0.5, 0.9]]
    assert rows.loc[("given", "zero"), "radius"] == pytest.approx(
        max(np.linalg.eigvals(moments)), 0.05
    )
    predicted, replayed = rows.loc["memory", ["predicted_cost", "replay_cost"]].to_numpy().T
    assert predicted == pytest.approx(replayed, rel=0.2)


def test_all_rows_are_judged_by_one_model_whichever_are_picked(make_loop):
    traces, curve, _ = ft.read_logs(EXAMPLES / "link.csv", "sinr_db")
    rows = ft.check(make_loop(), traces, curve).table.set_index(["on_loss", "controller"])
    assert rows.loc["zero", "predicted_cost"].idxmin() == "memory"  # it is optimal by that model
    alone = ft.check(make_loop(), traces, curve, controllers=["gilbert"], on_loss=["hold"]).table
    assert alone["radius"].item() == rows.loc[("hold", "gilbert"), "radius"]


def test_gilbert_s_gains_are_judged_on_the_judge_s_own_losses(make_loop, monkeypatch):
    design = designs.state_gains

    def with_lqr_gains(self, kind, policy):
        found, lqr = design(self, kind, policy), design(self, LQR, policy)
        gains = np.broadcast_to(lqr.gains, found.gains.shape)
        return found._replace(law=Candidate.of_gains(self.loop, kind, policy, gains).law)

    monkeypatch.setattr(designs, "state_gains", with_lqr_gains)
    traces, curve, _ = ft.read_logs(EXAMPLES / "link.csv", "sinr_db")
    rows = ft.check(
        make_loop(), traces, curve, controllers=["lqr", "gilbert"], on_loss="zero"
    ).table
    assert rows["radius"][1] == pytest.approx(rows["radius"][0], rel=1e-5)


def test_a_hopeless_chain_and_a_divergent_replay_are_results(cli):
    status, out, verdict = cli("check --plot page.png " + write(1.5, -1, gilbert_log(0.8)))
    rows = table(out)
    assert status == 0 and rows.loc[("given", "zero"), "replay_cost"] == np.inf
    assert (rows["radius"] > 1).all() and (rows["verdict"] == "fails").all()
    assert all(text in verdict for text in ("Check its sign", "Nothing that was tried is safe"))
    assert Path("page.png").stat().st_size > 20_000


def test_design_saves_nothing_unless_it_is_stable_or_discounted(cli):
    write(1.5, 1, gilbert_log(0.8))
    cli("fit log --signal 1 --threshold 0.5 --model gilbert -o link.json")
    status, _, why = cli("design loop.yaml link.json -o c.json")
    assert status == 1 and "long outage" in why and "--discount" in why
    assert cli("design loop.yaml link.json -o c.json --discount 0.99")[0] == 1
    assert not Path("c.json").exists()
    assert cli("design loop.yaml link.json -o c.json --discount")[0] == 0
    saved = json.loads(Path("c.json").read_text())
    assert (saved["discount"], saved["cost"], np.shape(saved["gains"])) == (0.5, None, (2, 1, 1))


def test_the_mpc_s_replay_feels_the_limits(cli):
    line = "check --controllers memory,mpc --on-loss hold " + write(0.9, 1, gilbert_log(0.5, 3000))
    free = table(cli(line)[1])["replay_cost"]
    Path("loop.yaml").write_text(SCALAR.format(a=0.9, k=1) + "input_limits: [[-1e-4, 1e-4]]")
    limited = table(cli(line)[1])["replay_cost"]
    assert free["mpc", "hold"] == pytest.approx(free["memory", "hold"])
    assert limited["mpc", "hold"] == pytest.approx(1 / (1 - 0.9**2), rel=0.03)  # all but open loop


@pytest.mark.parametrize(
    ("more", "cause"),
    [
        ("--on-loss buffer:0", "no policy"),
        ("--controllers pid", "controllers are"),
        ("--plot loop.yaml", "input"),
    ],
)
def test_a_bad_flag_is_refused(cli, more, cause):
    status, out, messages = cli(f"check {write(1.1, 1, gilbert_log(0.5, 300))} {more}")
    assert (status, out) == (2, "") and cause in messages


def test_names_stay_text_on_the_page(cli):
    line = write(1.1, 1, gilbert_log(0.5, 300))
    Path("loop.yaml").write_text(SCALAR.format(a=1.1, k=1) + r"states: ['$\frac{ <b>$']")
    assert cli(f"check {line} --plot page.svg")[0] == 0
