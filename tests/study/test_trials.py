import numpy as np
import pytest

import fadetree as ft
from fadetree.controllers.mpc.planner import Planner
from fadetree.simulation.lockstep.closed_loop import ClosedLoop
from fadetree.simulation.lockstep.mpc import driver_of
from fadetree.study.config import Config
from fadetree.study.fading import drawn_fading, save_fading, saved_fading
from fadetree.study.job import Job
from fadetree.study.keys import keys_of
from fadetree.study.trials import Trials, Variant

CONFIG = Config({"seed": 7, "task": {"steps": 800}})
SETTINGS = CONFIG.select("paper", keys_of("simulate_batch", CONFIG.settings("paper"), "tree"))


@pytest.fixture
def job(sarx, tmp_path):
    job = Job("simulate_batch", {"plant": str(tmp_path / "sarx.npz")}, {}, {}, SETTINGS, "")
    job.save(job.input["plant"], **sarx.to_arrays())
    return job


def history(trials, variant):
    return next(trials.outcomes([variant], drawn_fading(trials.link, 7, [0])))[0].history


@pytest.mark.parametrize("on_loss", ["zero", "hold", "buffer:4"])
def test_the_compiled_loop_is_the_plain_one_under_each_policy(job, link_traces, on_loss):
    """The plain one is written out here, with the public `Controller`, `Pendulum` and `Link`."""
    channel = ft.fit_memory(link_traces(ft.Link(), 2, 2000), ft.FrameCurve(), leaves=6)
    trials = Trials(job)
    found = history(trials, trials.variant(channel, on_loss=on_loss))
    problem = trials.controllers.problem(on_loss=on_loss)
    controller = ft.Controller(trials.controllers.plant, channel, problem)
    link, ((_, drawn),) = ft.Link(), drawn_fading(trials.link, 7, [0])
    outputs, commands, queue, sinr_db = [np.array([2, 0, np.pi, 0])], [], [0.0], None
    for level_db, delivered in zip(drawn[:, 0], found.delivered, strict=True):
        packet = np.ravel(controller.step(outputs[-1], sinr_db)).tolist()
        sinr_db = link.sinr_db(level_db, outputs[-1][0])
        queue = packet if delivered else [0.0] if on_loss == "zero" else queue[1:] or queue
        outputs.append(ft.Pendulum().step(outputs[-1], queue[0]))
        commands.append(packet[0])
    assert found.outputs == pytest.approx(np.array(outputs), abs=1e-8)
    costs = ((np.array(outputs[1:]) - problem.target) ** 2) @ [5, 0.5, 50, 0.5]
    assert found.cost == pytest.approx(np.cumsum(costs + 0.1 * np.square(commands)), rel=1e-8)


def test_a_planner_that_is_called_from_python_gives_the_same_run(job):
    trials = Trials(job)
    planner = Planner(trials.controllers.design(ft.lossless_chain(), on_loss="buffer:4"))
    compiled, called = (
        history(trials, Variant(ClosedLoop(trials.setup, trials.link, driver_of(planner, way)), 2))
        for way in (False, True)
    )
    assert compiled.outputs == pytest.approx(called.outputs, abs=1e-8)


def test_a_buffer_s_frames_are_longer_and_a_disturbance_has_its_size(job):
    trials = Trials(job)
    run = history(trials, trials.variant(ft.lossless_chain(), on_loss="buffer:4"))
    assert run.delivery == pytest.approx(ft.FrameCurve(208 + 3 * 16)(run.sinr_db))

    run = history(trials, trials.variant(ft.lossless_chain())._replace(disturbance=3.0))
    applied, before = run.inputs[:, 0] * run.delivered, run.outputs[:-1].T
    unforced, pushed = (ft.Pendulum().step(before, applied + more)[1] for more in (0, 1))
    assert np.std((run.outputs[1:, 1] - unforced) / (pushed - unforced)) == pytest.approx(
        3, rel=0.1
    )


def test_saved_fading_is_the_fading_that_was_drawn(job, tmp_path):
    link = Trials(job).link
    batches = {str(tmp_path / "first.npz"): range(45), str(tmp_path / "next.npz"): range(45, 47)}
    for path, runs in batches.items():
        save_fading(job, link, path, runs)
    saved, drawn = dict(saved_fading(job, batches)), dict(drawn_fading(link, 7, range(47)))
    assert list(saved) == list(drawn)
    assert np.array_equal([*saved.values()], [*drawn.values()])
