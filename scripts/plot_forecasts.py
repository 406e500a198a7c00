"""Draw skill, calibration and loss bursts."""

from fadetree.plots.forecasts import plot_bursts, plot_calibration, plot_skill
from fadetree.plots.style import save, style
from fadetree.study.job import Job
from fadetree.study.tables import read_table


def main(job: Job) -> None:
    scores = job.load(job.input["scores"])
    calibration = dict(zip(scores["models"], scores["calibration"], strict=True))
    bursts = dict(zip(scores["burst_names"], scores["bursts"], strict=True))
    with style(**job.settings["plots"]):
        save(plot_skill(read_table(job.input["table"])), *job.output["skill"])
        save(plot_calibration(calibration, scores["horizons"]), *job.output["calibration"])
        save(plot_bursts(bursts), *job.output["bursts"])
