"""Small models and data that many tests share. No test uses the study's evaluation seed."""

from functools import cache

import numpy as np
import pytest

from fadetree import Link, Pendulum, Trace, fit_sarx
from fadetree.cli.main import main
from fadetree.study.pendulum.experiments import identification_runs
from fadetree.study.pendulum.schema import Commissioning, Excitation


@pytest.fixture(scope="session")
def slow_link():
    return Link(offset_m=4, shadowing_time_s=1.676, power_error_time_s=1.52e-3)


@pytest.fixture(scope="session")
def link_traces():
    """Runs of a link with the cart standing at 5 m."""

    @cache
    def make(link, runs, steps, seed=0):
        traces = []
        for rng in np.random.default_rng(seed).spawn(runs):
            fading = link.draw(steps, 0.001, rng)
            sinr_db = link.sinr_db(fading.level_db, 5.0)
            traces.append(Trace(sinr_db, delivered=fading.luck < link.curve(sinr_db)))
        return traces

    return make


@pytest.fixture(scope="session")
def plant_runs():
    """Outputs and inputs of 16 lossless runs."""
    wired = Commissioning(state_weights=(5, 0.5, 50, 0.5), input_weight=0.1)
    excitation = Excitation(
        position_range_m=(0, 7), max_move_m=3, hold_steps=2000, max_start_tilt_rad=0.5, dither_n=5
    )
    streams = np.random.default_rng(1).spawn(16)
    return identification_runs(Pendulum(), wired, excitation, 4000, streams)


@pytest.fixture(scope="session")
def sarx(plant_runs):
    return fit_sarx(*plant_runs, leaves=4)


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs `fadetree` in an empty folder, and returns its status, output and messages."""
    monkeypatch.chdir(tmp_path)

    def run(line, *more):
        try:
            status = main([*line.split(), *map(str, more)])
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return run
