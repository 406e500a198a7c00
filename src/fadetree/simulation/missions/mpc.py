"""The periods of a mission under the MPC, whose commands always cross the link."""

import logging
from collections.abc import Callable, Sequence
from typing import Any

from fadetree.controllers.mpc.constrained import SOLVED, ConstrainedSolver
from fadetree.controllers.mpc.design import Design
from fadetree.controllers.mpc.observer import learn_offset
from fadetree.controllers.mpc.step import make_plan
from fadetree.controllers.mpc.workspace import Program, program_of
from fadetree.simulation.missions.link import send
from fadetree.simulation.missions.periods import go_on, take_sample
from fadetree.simulation.missions.world import (
    RUNNING,
    SOLVER_FAULT,
    Ends,
    Job,
    LoopState,
    Traffic,
)
from fadetree.simulation.plant import Plant
from fadetree.support.arrays import Floats
from fadetree.support.compiled import entry_point, specialised

log = logging.getLogger(__name__)


def mpc_periods(designs: Sequence[Design], *example: Any) -> Callable[..., None]:
    """What takes the place of `run_periods`, for arguments like these.

    The designs differ in their channel alone. A link numbers their modes one after another.
    """
    program, states = program_of(*designs), designs[0].plant.states
    solver, warned = ConstrainedSolver(program, states), False
    mpc = program, states, designs[0].follows, solver.callback
    compiled = specialised(_run_periods, *mpc, *example[:3], *example[4:])

    def run_periods(
        plant: Plant, job: Job, ends: Ends, _: Any, link: Traffic, run: LoopState, *draws: Any
    ) -> None:
        nonlocal warned
        compiled(*mpc, plant, job, ends, link, run, *draws)
        try:
            solver.raise_if(run.status[0]["outcome"] == SOLVER_FAULT)
        except ArithmeticError as failure:
            if not warned:
                log.warning("%s Such a run of the MPC counts as diverged.", failure)
            warned = True

    return run_periods


@entry_point
def _run_periods(
    program: Program,
    states: int,
    follows: bool,
    solve_constrained: Any,
    plant: Plant,
    job: Job,
    ends: Ends,
    link: Traffic,
    run: LoopState,
    normal: Floats,
    fates: Floats,
) -> None:
    """A reading begins with the MPC's own state: x and, if the plant is delayed, the last input."""
    qp, status, outputs = program.workspace[0], run.status[0], len(run.reference)
    for k in range(len(normal)):
        packet = take_sample(plant, job, ends, link, run, normal[k])
        if not status.step:  # no mission depends on the one before
            qp.known[1:] = 0.0
            for attempt in range(len(program.attempts)):
                program.attempts[attempt].count = 0
        elif qp.filter_rate:
            for i in range(len(run.applied)):
                qp.queue[i] = run.reading[outputs + i]
            learn_offset(qp, run.reading[:outputs])
        for i in range(states):
            qp.known[1 + i] = run.reading[i]
        for i in range(outputs * follows):
            qp.known[1 + states + i] = run.reference[i]
        if not make_plan(program, link.modes[packet]) and solve_constrained() != SOLVED:
            status.outcome = SOLVER_FAULT
            return
        for i in range(qp.packet_size):
            run.result[i] = qp.plan[i]
        send(job, link, run, packet, run.result[: len(run.plan)], fates[k])
        go_on(plant, job, ends, run, normal[k])
        if status.outcome != RUNNING:
            return
