"""`fadetree export`: a controller as C, or a link as the arguments of netem."""

import logging
from argparse import Namespace
from pathlib import Path

from fadetree.support.errors import InputError, NoStableController

log = logging.getLogger(__name__)


def run(options: Namespace) -> None:
    (_to_c if options.to == "c" else _to_netem)(options)


def _to_c(options: Namespace) -> None:
    from fadetree.controllers.kinds import KINDS
    from fadetree.controllers.storage import load_controller
    from fadetree.controllers.timed import TimedController
    from fadetree.export.c99 import write_c
    from fadetree.verdict.report.phrases import verdict_of

    if options.output is None:
        raise InputError("C is written to a folder. Name one with -o.")
    controller = load_controller(options.file)
    verdict = verdict_of(controller.verdict, controller.reason)
    if options.require and controller.verdict != "holds":
        raise NoStableController(f"No C was written for {options.file}. {verdict}")
    prefix = "fadetree" if options.prefix is None else options.prefix
    precision = options.precision or "float"
    written = write_c(controller, Path(options.output), prefix, precision)
    log.info(
        "Wrote %s to %s. To test them, run there:\n  "
        "gcc -std=c99 -Wall -Wextra -Werror -pedantic *.c -lm && ./a.out",
        ", ".join(path.name for path in written),
        options.output,
    )
    if controller.verdict != "holds":
        log.warning("Mind this controller. %s", verdict)
    if not controller.loop.failsafe:
        holds = controller.on_loss != "zero" or getattr(controller, "waits_for_samples", False)
        log.warning(
            "It has no fail-safe: if the link dies, %s. To have one, add `failsafe` to the loop "
            "file, as `check --details` advises, and design again.",
            "the actuator goes on driving the plant" if holds else "the firmware is not told",
        )
    is_a_plan = isinstance(controller, TimedController) and controller.on_loss.startswith("plan")
    if is_a_plan and not controller.first_age and not KINDS[controller.name].is_the_user_s:
        log.warning(
            "Its plans begin at their sample's own tick, which no real link can meet, so its "
            "verdict does not hold. Design it again."
        )
    if controller.radius >= 1:
        log.warning("By its model, this controller is not mean-square stable.")


def _to_netem(options: Namespace) -> None:
    from fadetree.channels.markov.storage import load_model
    from fadetree.export import netem

    if options.output or options.prefix or options.precision or options.require:
        raise InputError("netem's arguments are printed. Leave out the options for C.")
    model = load_model(options.file)
    link = netem.LossPattern.of(model)
    gemodel = netem.closest_gemodel(model, link)
    print(gemodel.arguments(), flush=True)
    log.warning(
        "%s\nUse it as: tc qdisc add dev DEVICE root netem %s\n"
        "The chain steps once for each packet on that device, so keep other traffic off it.",
        "\n".join(netem.comparison(gemodel, link)),
        gemodel.arguments(),
    )
