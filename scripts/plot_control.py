"""Draw the paper's three figures."""

from fadetree.plots.control import Bands, plot_cumulative_cost, plot_per, plot_states
from fadetree.plots.style import save, style
from fadetree.study.job import Job


def main(job: Job) -> None:
    options, data = dict(job.settings["plots"]), job.load(job.input["bands"])
    sigmas, leave_out = options.pop("band_sigmas"), options.pop("leave_out")
    rows = zip(
        *(data[key] for key in ("controller", "runs", "fell", "bands", "cost_gaps")), strict=True
    )
    every = [
        Bands(name, runs, fell, data["time_s"], mean, std, gap)
        for name, runs, fell, (mean, std), gap in rows
    ]
    shown = [bands for bands in every if bands.controller not in leave_out] or every
    with style(**options):
        outputs, baseline = (data["labels"], data["references"]), job.settings["baseline"]
        save(plot_states(shown, sigmas, *outputs), *job.output["states"])
        save(plot_cumulative_cost(shown, sigmas, baseline), *job.output["cumulative_cost"])
        save(plot_per(shown, sigmas), *job.output["per"])
