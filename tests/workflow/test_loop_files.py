"""A loop is checked again after a change to a file that it names, or to what that imports."""

import json
import os

import pytest

pytestmark = pytest.mark.xdist_group("quick study")


FILES = {
    "plant.py": "from parts import LEAK\ndef motion(t, x, u, params):\n    return LEAK * x + u\n",
    "parts.py": "LEAK = 0.5\n",
    "path.csv": "time_s,level\n0,1\n",
    "unused.py": "",
}
LOOP = {
    "time": "discrete",
    "period_s": 0.01,
    "plant": {"python": "plant.py:motion"},
    "states": ["level"],
    "task": {"duration_s": 0.1, "reference": "path.csv"},
}


def test_a_changed_function_module_or_table_is_checked_again(study):
    for name, text in (FILES | {"loop.yaml": json.dumps(LOOP)}).items():
        (study.work / name).write_text(text)
    study.run({})
    assert study.plans([{}]) == [set()]
    for name, text in FILES.items():
        file = study.work / name
        before = file.stat()
        file.write_text(text + "\n")
        (plan,) = study.plans([{}])
        wanted = set() if name == "unused.py" else {"check_loop", "design_loop"}
        assert {job.split()[0] for job in plan} == wanted, name
        file.write_text(text)
        os.utime(file, ns=(before.st_atime_ns, before.st_mtime_ns))
