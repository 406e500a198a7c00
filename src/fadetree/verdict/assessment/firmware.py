"""The row `firmware`: the user's C, built and then judged as any other controller is."""

import math
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from fadetree.controllers.candidate import Candidate
from fadetree.controllers.kinds import FIRMWARE
from fadetree.firmware.building import built
from fadetree.firmware.folder import Firmware
from fadetree.firmware.isolation import Crash, isolated
from fadetree.loops.loop import Loop
from fadetree.simulation.forecast import forecast
from fadetree.support.errors import InputError, Undecided
from fadetree.support.files import PathLike
from fadetree.support.words import counted
from fadetree.synthesis.designs import of_code, reference_cost
from fadetree.verdict.assessment.diagnosis import margins_of
from fadetree.verdict.assessment.entries import Comparison, Entry
from fadetree.verdict.assessment.record import Row
from fadetree.verdict.assessment.recording import row_of
from fadetree.verdict.assessment.trial import trials
from fadetree.verdict.assessment.troubles import has_another_setpoint, troubles_of


def firmware_for(loop: Loop, folder: PathLike) -> Firmware:
    """Read the firmware in a folder, and refuse it if it was made for another kind of loop."""
    firmware, plant = Firmware.in_folder(folder), loop.plant
    if (firmware.inputs, firmware.outputs) != (plant.inputs, len(loop.c)):
        wrong = f"{counted(firmware.inputs, 'input')} and {counted(firmware.outputs, 'output')}"
    elif firmware.period_s and not math.isclose(firmware.period_s, plant.period_s, rel_tol=1e-4):
        wrong = f"a period of {firmware.period_s:g} s"
    elif (firmware.steps and loop.link != "actuator") or (firmware.waits and loop.link != "sensor"):
        wrong = f"`link: {'sensor' if firmware.waits else 'actuator'}`"
    else:
        return firmware
    raise InputError(f"The firmware in {folder} is for {wrong}, unlike this loop. Export it anew.")


def firmware_row(comparison: Comparison, firmware: Firmware) -> Row:
    """Whatever goes wrong with it, there is a row that says so."""
    blank = Row(
        FIRMWARE.name, str(firmware.policy), comparison.loop.plant.period_s, "undecided", "build"
    )
    try:
        with TemporaryDirectory() as scratch:
            ready = built(firmware, Path(scratch))
            return isolated(lambda: _judged(comparison, ready), firmware.prefix)
    except Crash as crash:
        return replace(blank, verdict="fails", reason="crash", doubt=str(crash))
    except (Undecided, InputError) as failure:
        return replace(blank, doubt=str(failure))


def _judged(shared: Comparison, firmware: Firmware) -> Row:
    loop, log = shared.loop, shared.log
    design = of_code(loop, Candidate(FIRMWARE, firmware.policy, firmware=firmware))
    by_side = trials(loop, [design], log, shared.mission, reference_cost(loop, design))
    worst = max(by_side, key=lambda trial: trial.badness)
    entry = Entry(design, forecast(loop, worst.designs[0], worst.side, log, None), by_side, [])
    if worst.grade.verdict != "fails":
        entry = entry._replace(margins=margins_of(shared, entry))
    each = [troubles_of(loop, trial, log) for trial in by_side]
    troubles = {
        name: min((outcomes[name] for outcomes in each), key=[False, None, True].index)
        for name in each[0]
    }
    row = replace(row_of(shared, entry), needs=(), is_optimal=False, troubles=troubles)
    unlike_the_loop = {
        "failsafe": loop.failsafe and not troubles["dead_link"],
        "setpoint": has_another_setpoint(loop, worst),
    }
    if row.verdict == "holds" and (
        reason := next(filter(unlike_the_loop.get, unlike_the_loop), "")
    ):
        return replace(row, verdict="at_risk", own_verdict="at_risk", reason=reason)
    return row
