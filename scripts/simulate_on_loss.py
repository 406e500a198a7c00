"""Run one controller under the other policies for a lost packet, and with a disturbance."""

import logging

from fadetree.jump.model.actuator import Policy
from fadetree.study.channels import load_channel
from fadetree.study.fading import saved_fading
from fadetree.study.job import Job
from fadetree.study.trials import Trials


def main(job: Job) -> None:
    settings, channel = job.settings, load_channel(job, job.input["channel"])
    wanted, control, evaluation = (settings[key] for key in ("on_loss", "control", "evaluation"))
    trials = Trials(job)
    horizon = trials.controllers.plant.horizon
    policies = [name for name in wanted["policies"] if Policy.parse(name).length <= horizon]
    if policies != wanted["policies"]:
        logging.getLogger("fadetree").warning("Left out a buffer that is longer than the horizon.")
    # The study's own batches have its policy without the further disturbance.
    cases = [(policy, False) for policy in policies if policy != control["on_loss"]]
    cases += [(policy, True) for policy in policies if wanted["disturbance_n"]]
    calm = {policy: trials.variant(channel, on_loss=policy) for policy in dict(cases)}
    variants = [
        calm[policy]._replace(disturbance=wanted["disturbance_n"]) if disturbed else calm[policy]
        for policy, disturbed in cases
    ]
    runs = saved_fading(job, job.input["fading"] if cases else [])
    tables = trials.columns(variants, job.progress(runs, "runs", evaluation["runs"]))
    job.save(
        job.output["runs"],
        on_loss=[policy for policy, _ in cases],
        disturbed=[disturbed for _, disturbed in cases],
        **{name: [table[name] for table in tables] for table in tables[:1] for name in table},
    )
