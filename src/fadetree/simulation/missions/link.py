"""Packets under way, and the actuator that takes them.

These are the rules of `jump.model.schedule`, applied as a mission runs. So each mission draws its
own fates, and begins with nothing under way.
"""

from fadetree.simulation.missions.world import (
    BEGINS,
    CONTENT,
    DUE,
    EXACT,
    NEVER,
    Ends,
    Job,
    LoopState,
    Traffic,
)
from fadetree.simulation.plant import Plant
from fadetree.support.arrays import Floats
from fadetree.support.compiled import kernel

_ROUNDING = 1e-9  # of a period


@kernel
def send(
    job: Job, link: Traffic, run: LoopState, packet: int, content: Floats, draw: float
) -> None:
    """Post it unless it is lost. Those under way that it will overtake are dropped."""
    status, mail = run.status[0], run.mail
    if draw >= link.chances[packet]:
        _waste(job, run, content)
        return
    exact, due = status.step + link.delays[packet], status.now + link.waits[packet]
    while status.under_way:
        last = _slot(run, status.under_way - 1)
        if mail[last, EXACT] <= exact + _ROUNDING:
            due = max(due, int(mail[last, DUE]))
            break
        _waste(job, run, mail[last, CONTENT:])
        status.under_way -= 1
    slot = _slot(run, status.under_way)
    mail[slot, DUE], mail[slot, EXACT] = due, exact
    mail[slot, BEGINS] = status.now + link.begins[packet] if link.begins[packet] >= 0 else due
    for i in range(len(content)):
        mail[slot, CONTENT + i] = content[i]
    status.under_way += 1


@kernel
def next_arrival(run: LoopState) -> int:
    """The time at which the oldest packet under way is due."""
    status = run.status[0]
    return int(run.mail[status.oldest, DUE]) if status.under_way else NEVER


@kernel
def fetch(ends: Ends, run: LoopState, content: Floats) -> None:
    """Take that packet out of the mail. The actuator's clock starts anew with it."""
    status = run.status[0]
    for i in range(len(content)):
        content[i] = run.mail[status.oldest, CONTENT + i]
    status.began, status.lapses = int(run.mail[status.oldest, BEGINS]), status.now
    if not (ends.runs_blind and int(content[len(content) - 1]) % 2):
        status.heard = status.now
    status.oldest, status.under_way = _slot(run, 1), status.under_way - 1


@kernel
def actuate(plant: Plant, ends: Ends, run: LoopState) -> None:
    """Apply the plan's input for this time, or its last. `zero` and a fail-safe override it."""
    status, inputs = run.status[0], len(run.applied)
    if status.now - status.heard >= ends.safe_after:
        for i in range(inputs):
            run.applied[i] = ends.safe_input[i]
        status.lapses = NEVER
        return
    played = (status.now - status.began) // plant.grid if status.now > status.began else 0
    status.lapses = status.began + (played + 1) * plant.grid
    first = min(played * inputs, len(run.plan) - inputs)
    is_off = played > 0 and not ends.holds
    for i in range(inputs):
        run.applied[i] = -plant.rest_inputs[i] if is_off else run.plan[first + i]
    if is_off or (ends.holds and first + inputs == len(run.plan)):
        status.lapses = NEVER
    status.lapses = min(status.lapses, status.heard + ends.safe_after)


@kernel
def input_cost(job: Job, u: Floats) -> float:
    """uᵀRu, of the first input that is there."""
    total = 0.0
    for i in range(len(job.input_weights)):
        for j in range(len(job.input_weights)):
            total += u[i] * job.input_weights[i, j] * u[j]
    return total


@kernel
def _waste(job: Job, run: LoopState, packet: Floats) -> None:
    if job.charges_waste:
        run.status[0].step_cost += input_cost(job, packet)


@kernel
def _slot(run: LoopState, place: int) -> int:
    slot = run.status[0].oldest + place
    return slot - len(run.mail) if slot >= len(run.mail) else slot
