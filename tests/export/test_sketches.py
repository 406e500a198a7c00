"""The sketches of examples/arduino, against a stub of the board."""

import re
import shutil
from contextlib import chdir
from pathlib import Path

import numpy as np
import pytest

from fadetree.cli.main import main
from tests.export.toolchains import AVR, SANITISERS, WARNINGS, build, output_of

EXAMPLES, BOARD = Path(__file__).parents[2] / "examples", Path(__file__).with_name("board")
SKETCHES, SOURCES = EXAMPLES / "arduino", ["servo_actuator.c", "servo_controller.c"]
OBJECTS = [name.replace(".c", ".o", 1) for name in SOURCES]
CPP = ["-std=gnu++11", *WARNINGS, f"-I{BOARD}", f"-I{SKETCHES}", "-I."]
pytestmark = pytest.mark.xdist_group("sketches")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """The C, by the commands at the top of the loop file."""
    root = tmp_path_factory.mktemp("examples")
    shutil.copy(EXAMPLES / "ping.txt", root)
    with chdir(shutil.copytree(SKETCHES, root / "arduino")):
        commands = re.findall(r"# +fadetree (.*)", Path("servo.yaml").read_text())
        assert [main(command.split()) for command in commands] == [0, 0]
    return root / "arduino" / "c"


@pytest.mark.parametrize(("tools", "target"), [("", []), ("avr-", AVR)])
def test_each_sketch_links(folder, tools, target):
    build(f"{tools}gcc", *target, "-std=gnu11", *WARNINGS, "-c", *SOURCES, folder=folder)
    for end in ("plant", "controller"):
        sketch = ["-include", "Arduino.h", "-x", "c++", SKETCHES / end / f"{end}.ino", "-x", "none"]
        build(f"{tools}g++", *target, *CPP, *sketch, BOARD / "idle.cpp", *OBJECTS, folder=folder)


def test_together_they_hold_the_servo_through_an_outage_and_reboots(folder):
    build("g++", *CPP, *SANITISERS, BOARD / "rig.cpp", *SOURCES, "-o", "rig", folder=folder)
    _, angle, volts, led = np.loadtxt(output_of(folder / "rig").splitlines()).T
    assert np.abs(angle.reshape(7, 100)[:, 90:]).max() < 0.1 and np.abs(angle).max() < 1
    lit = np.flatnonzero(led)
    assert lit[0] in (214, 215) and lit[-1] in (250, 251) and led[lit[0] : lit[-1]].all()
    assert not volts[lit].any()
