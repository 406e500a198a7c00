"""`check --firmware`, on C that is sound, edited or broken."""

import json
import re
import subprocess
import sys
from pathlib import Path

import pytest

import fadetree as ft
from fadetree.export.c99 import write_c
from fadetree.firmware import isolation
from tests.export.test_c import pytestmark

__all__ = ["pytestmark"]
LOOP = """time: continuous
period_s: 0.2
plant: {num: [4], den: [1, -0.2]}
controller: {pid: {kp: 0.3, ki: 0.05}}
failsafe: {after_s: 4, input: [0]}
"""
CHECK = "check loop.yaml log.csv --delivered ok --controllers given --on-loss hold --firmware"
IN_COMMAND = "    memset(packet, 0, sizeof *packet);"


@pytest.fixture
def check(cli):
    """Returns the status, the answer on one line, and the rows by their controllers."""
    Path("loop.yaml").write_text(LOOP)
    Path("log.csv").write_text("ok\n" + ("1\n" * 23 + "0\n" * 2) * 40 + "1\n")
    given = ft.design(ft.load_loop("loop.yaml"), ft.lossless_chain(), "hold", controller="given")
    write_c(given, Path("c"), "x", "float")

    def run(options=""):
        status, out, messages = cli(f"{CHECK} c --json answer.json {options}")
        assert "Traceback" not in messages and status != 2, messages
        rows = {
            own["controller"]: own for own in json.loads(Path("answer.json").read_text())["rows"]
        }
        assert rows["given"]["verdict"] == "holds" and re.search("^given,hold,.*,holds,", out, re.M)
        return status, " ".join(messages.split()), rows

    return run


def edit(name, old, new):
    text = (path := Path("c", name)).read_text()
    assert old in text
    path.write_text("#include <stdio.h>\n#include <stdlib.h>\n" + text.replace(old, new))


def test_a_sound_folder_gives_its_row_and_its_troubles_and_is_left_alone(check):
    before = {own: own.read_bytes() for own in Path("c").iterdir()}
    status, out, rows = check("--require holds --details --plot check.png")
    assert status == 0 and "Your firmware holds on this link." in out and "It survives" in out
    assert rows["firmware"]["cost"] == pytest.approx(rows["given"]["cost"], rel=0.1)
    troubles = "early_clock sender_reboot receiver_reboot old_burst drift dead_link"
    assert rows["firmware"]["troubles"] == dict.fromkeys(troubles.split(), True)
    assert Path("check.png").read_bytes().startswith(b"\x89PNG")
    assert before == {own: own.read_bytes() for own in Path("c").iterdir()}


def test_a_wrong_sign_fails(check):
    edit("x_controller.c", "packet->input[row] = result[row]", "packet->input[row] = -result[row]")
    status, out, rows = check("--require holds")
    assert status == 1 and rows["firmware"]["verdict"] == "fails" and "Your firmware fails" in out


@pytest.mark.parametrize(
    ("old", "new", "trouble", "words"),
    [
        (">= RUN_PACKETS &&", "< 0 &&", "sender_reboot", "not survive a reboot of the sender"),
        ("is_stale = remembers", "is_stale = 0 && remembers", "old_burst", "not survive a burst"),
        ("= FAILSAFE[i];", "+= FAILSAFE[i];", "dead_link", "does not apply the loop's fail-safe"),
    ],
)
def test_a_guard_that_was_edited_out_is_missed(check, old, new, trouble, words):
    edit("x_actuator.c", old, new)
    _, out, rows = check()
    assert rows["firmware"]["troubles"][trouble] is False and words in out


@pytest.mark.parametrize(
    ("code", "verdict", "words"),
    [
        ("this is no C;", "undecided", "does not build. The compiler says: x_controller.c:"),
        ("void radio_send(void); radio_send();", "undecided", "radio_send"),
        ("*(volatile int *)0 = 1;", "fails", "it crashes in `x_command` (Segmentation fault"),
        ("exit(0);", "fails", "it ends the program in `x_command`"),
        ("for (volatile int i = 1; i;) {}", "fails", "it hangs in `x_command`"),
    ],
)
def test_broken_c_gives_a_clear_message(check, monkeypatch, code, verdict, words):
    if "hangs" in words:
        monkeypatch.setattr(isolation, "HANG_S", 0.3)
    edit("x_controller.c", IN_COMMAND, code + IN_COMMAND)
    status, out, rows = check("--require holds")
    assert status == 1 and rows["firmware"]["verdict"] == verdict and words in out


def test_a_missing_compiler_gives_a_clear_message(check, monkeypatch):
    monkeypatch.setenv("CC", "no-such-compiler")
    status, out, rows = check()
    assert status == 0 and rows["firmware"]["verdict"] == "undecided"
    assert "`no-such-compiler`, which CC names, was not found" in out


def test_what_the_firmware_prints_is_dropped(check):
    chatter = 'static int once; if (!once++) puts("chatter"), fflush(stdout), perror("chatter");'
    edit("x_controller.c", IN_COMMAND, chatter + IN_COMMAND)
    command = [sys.executable, "-c", "from fadetree.cli.main import main; main()"]
    done = subprocess.run([*command, *CHECK.split(), "c"], capture_output=True, text=True)
    assert "\nfirmware,hold," in done.stdout and "chatter" not in done.stdout + done.stderr


@pytest.mark.parametrize(
    ("folder", "old", "new", "words"),
    [
        ("nowhere", "", "", "is no folder"),
        ("log.csv", "", "", "is no folder"),
        (".", "", "", "no PREFIX_controller.h"),
        ("c", "period_s: 0.2", "period_s: 0.1", "is for a period of 0.2 s"),
        (
            "c",
            LOOP[LOOP.index("plant") :],
            "A: [[0, 1], [0, 0]]\nB: [0, 1]",
            "1 input and 1 output",
        ),
    ],
)
def test_a_wrong_folder_or_loop_is_refused(check, cli, folder, old, new, words):
    Path("loop.yaml").write_text(LOOP.replace(old, new))
    status, out, message = cli(f"{CHECK.replace('given', 'lqr')} {folder}")
    assert (status, out) == (2, "") and words in message


def test_another_fail_safe_input_puts_it_at_risk(check):
    edit("x_actuator.c", "FAILSAFE[X_INPUTS] = {0.0f}", "FAILSAFE[X_INPUTS] = {0.001f}")
    status, _, rows = check("--require holds")
    assert (status, rows["firmware"]["reason"]) == (1, "failsafe")


def test_another_set_point_puts_it_at_risk(check):
    Path("loop.yaml").write_text(LOOP + "task: {duration_s: 20, reference: [[0, 6]]}\nW: 1\n")
    given = ft.design(ft.load_loop("loop.yaml"), ft.lossless_chain(), "hold", controller="given")
    write_c(given, Path("c"), "x", "float")
    edit("x_controller.c", " SETPOINT[1] = {6.0f}", " SETPOINT[1] = {9.0f}")
    status, _, rows = check("--require holds")
    assert (status, rows["firmware"]["reason"]) == (1, "setpoint")
