import os
import shutil
import subprocess
import sys
from pathlib import Path

import fadetree

CALLEE = """
from fadetree.support.compiled import kernel

@kernel
def inner():
    return {}
"""
CALLER = """
from fadetree.callee import inner
from fadetree.support.compiled import entry_point

@entry_point
def outer():
    return inner()
"""


def test_machine_code_is_kept_until_a_callee_in_another_file_changes(tmp_path):
    ignored = shutil.ignore_patterns("__pycache__")
    library = shutil.copytree(Path(fadetree.__file__).parent, tmp_path / "fadetree", ignore=ignored)
    (library / "caller.py").write_text(CALLER)
    program = (
        "from fadetree.caller import outer; from fadetree.support.compiled import dispatcher;"
        "print(outer(), len(dispatcher(outer.__wrapped__).stats.cache_hits))"
    )

    def value_and_cache_hits(value):
        (library / "callee.py").write_text(CALLEE.format(value))
        environment = os.environ | {"PYTHONPATH": str(tmp_path)}
        return subprocess.check_output([sys.executable, "-B", "-c", program], env=environment)

    assert [value_and_cache_hits(value) for value in (1, 1, 2)] == [b"1 0\n", b"1 1\n", b"2 0\n"]


def test_everything_runs_as_plain_python_without_the_compiler():
    program = (
        "import fadetree as ft; plant = ft.LinearPlant(2, 1, time='discrete', period_s=1);"
        "model = ft.fit_memory([3.0, 2, -1, 4] * 30, ft.ThresholdCurve(0));"
        "problem = ft.Problem(target=[0], state_weights=1, input_weight=1, input_limit=0.5);"
        "print(*ft.Controller(plant, model, problem).step([9]).round(6))"
    )
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    assert subprocess.check_output([sys.executable, "-c", program], env=environment) == b"-0.5\n"
