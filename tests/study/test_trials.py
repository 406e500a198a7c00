from pathlib import Path

import numpy as np
import pytest
import yaml

import fadetree as ft
from fadetree.controllers.mpc.planner import Planner
from fadetree.controllers.mpc.terminal_cost import design
from fadetree.study.config import Config
from fadetree.study.controllers import limited_problem
from fadetree.study.fading import drawn_fading, save_fading, saved_fading
from fadetree.study.job import Job
from fadetree.study.keys import KEYS
from fadetree.study.nested import merged
from fadetree.study.trials import Trials, Variant

DEFAULT = yaml.safe_load((Path(__file__).parents[2] / "config/config.yaml").read_text())
SETTINGS = Config(merged(DEFAULT, {"seed": 7, "task": {"steps": 800}})).select(
    "paper", KEYS["simulate_batch"]
)


def outcome(sarx, channel, on_loss, force_n=0.0, compiled=True):
    planner = Planner(design(sarx, channel, limited_problem(SETTINGS, on_loss=on_loss))[0])
    runs = drawn_fading(SETTINGS, [0])
    return next(Trials(SETTINGS).outcomes([Variant(planner, force_n)], runs, compiled))[0]


@pytest.mark.parametrize("on_loss", ["zero", "hold", "buffer:4"])
def test_the_compiled_loop_is_the_plain_one_under_each_policy(sarx, link_traces, on_loss):
    channel = ft.fit_memory(link_traces(ft.Link(), 2, 2000), ft.FrameCurve(), leaves=6)
    compiled, plain = (outcome(sarx, channel, on_loss, 2.0, way).history for way in (True, False))
    assert compiled.outputs == pytest.approx(plain.outputs, abs=1e-8)
    assert compiled.cost == pytest.approx(plain.cost, rel=1e-8)


def test_a_buffer_s_frames_are_longer_and_a_disturbance_has_its_size(sarx):
    history = outcome(sarx, ft.lossless_chain(), "buffer:4").history
    assert history.delivery == pytest.approx(ft.FrameCurve(208 + 3 * 16)(history.sinr_db))

    history = outcome(sarx, ft.lossless_chain(), "zero", force_n=3.0).history
    applied, before = history.inputs * history.delivered, history.outputs[:-1].T
    unforced, pushed = (ft.Pendulum().step(before, applied + more)[1] for more in (0, 1))
    assert np.std((history.outputs[1:, 1] - unforced) / (pushed - unforced)) == pytest.approx(
        3, rel=0.1
    )


def test_saved_fading_is_the_fading_that_was_drawn(tmp_path):
    job = Job("draw_fading", {}, {}, {}, SETTINGS, "")
    batches = {str(tmp_path / "first.npz"): range(45), str(tmp_path / "next.npz"): range(45, 47)}
    for path, runs in batches.items():
        save_fading(job, path, runs)
    saved, drawn = dict(saved_fading(job, batches)), dict(drawn_fading(SETTINGS, range(47)))
    assert list(saved) == list(drawn)
    assert np.array_equal([*saved.values()], [*drawn.values()])
