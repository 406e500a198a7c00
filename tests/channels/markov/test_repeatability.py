"""Another processor changes the last bits of the data. That must not change a model."""

import os
import platform
import subprocess
import sys

import numpy as np
import pytest

import fadetree as ft
from fadetree.channels.markov import memory


@pytest.mark.parametrize("fit", [ft.fit_memory, ft.fit_tree])
@pytest.mark.parametrize("decimals", [15, 0])  # whole numbers have ties, which noise would break
def test_noise_of_1e_12_and_the_order_of_the_runs_change_nothing(
    slow_link, link_traces, monkeypatch, fit, decimals
):
    monkeypatch.setattr(memory, "_SAMPLE_ROWS", 20_000)  # so that the order decides the sample
    rng = np.random.default_rng(0)
    clean = [trace.signal.round(decimals) for trace in link_traces(slow_link, 30, 2000)]
    noisy = [clean[i] + rng.normal(0, 1e-12, 2000) for i in rng.permutation(30)]
    first, second = (fit(signals, slow_link.curve) for signals in (clean, noisy))
    assert np.array_equal(first.partition.feature, second.partition.feature)
    assert first.forecast([1, 50]) == pytest.approx(second.forecast([1, 50]), abs=1e-6)


PROGRAM = """
import numpy as np, fadetree as ft
link = ft.Link(offset_m=4, shadowing_time_s=1.676, power_error_time_s=1.52e-3)
streams = np.random.default_rng(0).spawn(60)
runs = [link.sinr_db(link.draw(6000, 0.001, rng).level_db, 5.0) for rng in streams]
print(*ft.fit_memory(runs, link.curve).forecast([1, 50]).ravel())
"""


@pytest.mark.skipif(platform.machine() != "x86_64", reason="names a kernel of OpenBLAS for x86")
def test_another_blas_kernel_gives_the_same_model():
    own, other = (
        np.array(
            subprocess.check_output([sys.executable, "-c", PROGRAM], env=os.environ | more).split(),
            float,
        )
        for more in ({}, {"OPENBLAS_CORETYPE": "Nehalem"})
    )
    assert own == pytest.approx(other, abs=1e-6)
