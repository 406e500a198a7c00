"""An identified plant in `check`, `design` and `export`."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from fadetree import LinearPlant, Loop, check, design, markov_chain, save_model, save_plant
from fadetree.plants.identification.physical import functions_of, rest_of
from tests.plants.identification.plants import steps

pytestmark = pytest.mark.xdist_group("identification")

CHAIN = markov_chain([[0.2, 0.8], [0.03, 0.97]], [0, 1])
LINK = CHAIN.simulate(5000, seed=0)
PI = {"pid": {"kp": 0.5, "ki": 0.05}}


def checked(plant, **keys):
    return check(Loop(plant, **keys), LINK, controllers=["given"], on_loss=["hold"])


def row(plant, **keys):
    return checked(plant, **keys).record["rows"][0]


@pytest.mark.parametrize("kind", ["linear", "tree"])
def test_its_file_is_enough_for_check_design_and_export(kind, request, cli):
    save_plant(request.getfixturevalue(kind), "plant.json")
    save_model(CHAIN, "link.json")
    np.savetxt("log.csv", LINK.delivered, "%d", header="ok", comments="")
    Path("loop.yaml").write_text("plant: plant.json\n")
    for line in (
        "check loop.yaml log.csv --delivered ok --controllers lqr --on-loss hold",
        "design loop.yaml link.json --on-loss hold -o c.json",
        "export c.json --to c -o c",
    ):
        status, _, said = cli(line)
        assert status == 0, said
    assert list(Path("c").glob("*.c"))


def test_it_has_the_margins_of_the_true_plant(linear):
    true = LinearPlant(-1 / 8, 2 / 8, time="continuous", period_s=1)
    ours, theirs = row(linear, controller=PI), row(true, controller=PI, C=1)
    assert ours["verdict"] == theirs["verdict"] == "holds"
    assert ours["delay_margin_s"] == pytest.approx(theirs["delay_margin_s"], rel=0.1)


def test_a_loop_s_functions_of_a_tree_agree_with_simulate(tree):
    (motion, measure), rest = functions_of(tree), rest_of(tree)
    tree = replace(tree, model=tree.model._replace(delay=np.zeros(1), starts=rest.states[None]))
    x, y, u = rest.states, [], 1.1 + 0.8 * steps(120, 3)
    for own in u[:, None]:
        y.append(measure(0, x, own, None))
        x = solve_ivp(motion, (0, 1), x, args=(own, None), rtol=1e-8).y[:, -1]
    assert tree.simulate(u, y[:1]) == pytest.approx(np.array(y), abs=0.02)


def test_a_tree_is_compiled_for_its_missions(tree, caplog):
    row(tree, controller=PI, task={"duration_s": 10})
    assert "plain Python" not in caplog.text


def test_a_mission_of_a_tree_goes_where_simulate_goes(tree):
    """With next to no feedback, the disturbance is a step of the input."""
    rest, task = rest_of(tree), {"duration_s": 100, "disturbance": [[0, 0.6]]}
    found = row(tree, controller={"pid": {"kp": 1e-6}}, task=task, W=0, V=0)
    simulated = tree.simulate(np.full(100, rest.inputs + 0.6), [rest.outputs])
    assert found["wired_extremes"]["y1"][1] == pytest.approx(simulated.max(), abs=0.02)


def test_a_tree_s_gain_margin_does_not_depend_on_the_zero_of_its_input(tree):
    def margin(zero):
        scales = tree.scales._replace(input_centres=tree.scales.input_centres + zero)
        plant = replace(tree, scales=scales, input_range=tree.input_range + zero)
        task = {"duration_s": 60, "reference": [[0, 2]]}
        return row(plant, controller=PI, task=task, output_limits=[[0.5, 2.5]])["gain_margin"]

    assert margin(300) == pytest.approx(margin(0)) and margin(0)[1] > 1.5


@pytest.mark.parametrize(("target", "leaves"), [(50.5, False), (60, True)])
def test_the_verdict_says_when_a_mission_leaves_the_runs(linear, target, leaves):
    found = checked(linear, controller=PI, task={"duration_s": 100, "reference": [[0, target]]})
    assert ("leaves the range of the plant's training runs" in " ".join(found.verdict)) == leaves


RARE = markov_chain([[0, 1], [0.002, 0.998]], [0, 1]).simulate(5000, seed=0)


@pytest.mark.parametrize(("gain", "reason"), [(6, "clear"), (7, "model_error")])
def test_a_learned_plant_needs_a_gain_margin_of_a_quarter(linear, gain, reason):
    """The loop is unstable from the gain 8, which is 1.33 times 6 and 1.14 times 7."""
    found = check(Loop(linear, K=gain), RARE, controllers=["given"], on_loss=["hold"])
    assert linear.error < 0.05 and found.record["rows"][0]["reason"] == reason


def test_an_error_beyond_the_gain_margin_puts_a_loop_at_risk(tree):
    keys = {"task": {"duration_s": 60, "reference": [[0, 2]]}, "output_limits": [[0.5, 2.5]]}
    sure = row(tree, controller=PI, **keys)
    unsure = row(replace(tree, error=1.2 * sure["gain_margin"][1]), controller=PI, **keys)
    assert (sure["verdict"], unsure["verdict"]) == ("holds", "at_risk")
    assert unsure["reason"] == "model_error"


@pytest.mark.parametrize(("gain", "is_said"), [(2, False), (6, True)])
def test_the_verdict_says_when_a_row_of_dead_time_would_be_too_much(linear, gain, is_said):
    """With one more period of delay, the loop is unstable from the gain 4.3."""
    found = check(Loop(linear, K=gain), RARE, controllers=["given"], on_loss=["hold"])
    assert ("one more row of dead time" in " ".join(found.verdict)) == is_said


def test_a_task_on_fewer_outputs_than_states_can_be_designed_for_a_chain():
    """Every tree of a higher order is such a loop."""
    plant = LinearPlant([[-1, 0], [1, -1]], [[1], [0]], time="continuous", period_s=0.1)
    design(Loop(plant, C=[[0, 1]], V=0.01, W=1, task={"duration_s": 5}), CHAIN, "hold")
