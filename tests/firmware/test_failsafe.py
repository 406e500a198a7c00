"""The loop file's `failsafe`, and the advice on it."""

import json
from pathlib import Path

import pytest

LOOP = """time: continuous
period_s: 0.02
plant: {num: [40], den: [1, -2]}
controller: {pid: {kp: 0.3, ki: 0.5}}
input_limits: [[-5, 5]]
W: 0.0001
"""
CHECK = "check loop.yaml log.csv --delivered ok --controllers given --on-loss hold"


def write(failsafe="", outage=5):
    Path("loop.yaml").write_text(LOOP + (f"failsafe: {failsafe}\n" if failsafe else ""))
    Path("log.csv").write_text("ok\n" + ("1\n" * 400 + "0\n" * outage) * 3 + "1\n" * 400)


def answer(cli):
    status, _, messages = cli(f"{CHECK} --details --json answer.json")
    assert status == 0, messages
    return json.loads(Path("answer.json").read_text()), " ".join(messages.split())


@pytest.mark.parametrize(
    ("failsafe", "complaint"),
    [
        ("0.5", "after_s"),
        ("{after_s: 0.5}", "needs after_s and input"),
        ("{input: [0]}", "needs after_s and input"),
        ("{after: 0.5, input: [0]}", "after_s"),
        ("{after_s: soon, input: [0]}", "after_s"),
        ("{after_s: -1, input: [0]}", "after_s"),
        ("{after_s: .nan, input: [0]}", "after_s"),
        ("{after_s: 0.001, input: [0]}", "from 1 to 16,000 periods"),
        ("{after_s: 500, input: [0]}", "Is it in seconds?"),
        ("{after_s: 0.5, input: [0, 0]}", "input"),
        ("{after_s: 0.5, input: [.inf]}", "input"),
        ("{after_s: 0.5, input: [6]}", "beyond input_limits"),
    ],
)
def test_bad_keys_are_refused(cli, failsafe, complaint):
    write(failsafe)
    status, out, message = cli(CHECK)
    assert (status, out) == (2, "") and "failsafe" in message and complaint in message


@pytest.mark.parametrize("failsafe", ["", "{after_s: 0.5, input: [0]}"])
def test_export_warns_if_there_is_none(cli, failsafe):
    write(failsafe)
    assert cli("design loop.yaml log.csv --delivered ok --controller given -o c.json")[0] == 0
    status, _, message = cli("export c.json --to c -o out")
    assert status == 0 and ("no fail-safe" in message) == (not failsafe)


def test_the_advised_window_rides_out_the_log_and_a_period_less_does_not(cli):
    write()
    without, out = answer(cli)
    (shortest, longest), (row,) = without["diagnosis"]["failsafe_after_s"], without["rows"]
    assert f"{shortest:g} to {longest:g} s" in out and longest <= row["outage_margin_s"]
    for after_s in (shortest, longest):
        write(f"{{after_s: {after_s}, input: [5]}}")
        (own,) = answer(cli)[0]["rows"]
        assert own["verdict"] != "fails" and own["cost"] == pytest.approx(row["cost"], rel=0.1)
    write(f"{{after_s: {shortest - 0.02}, input: [5]}}")
    assert answer(cli)[0]["rows"][0]["verdict"] == "fails"


def test_there_is_no_window_if_the_log_s_outages_outlast_the_margin(cli):
    write("{after_s: 0.5, input: [0]}", outage=300)
    assert answer(cli)[0]["diagnosis"]["failsafe_after_s"] is None
