"""Where a loop takes an identified plant beyond what its runs have shown."""

import numpy as np

from fadetree.loops.loop import Loop
from fadetree.verdict.assessment.breaches import Ranges
from fadetree.verdict.assessment.performance import Performance

_SLACK = 0.05  # of a signal's range in the runs
_REACH = 3  # times the RMS error, where there are no missions


def training_ranges(loop: Loop) -> Ranges | None:
    """Return each output's and input's range in an identified plant's runs, or else None."""
    if not loop.fit:
        return None
    ends = np.hstack([loop.fit.output_range, loop.fit.input_range]).T.tolist()
    return dict(zip(loop.outputs + loop.inputs, map(tuple, ends), strict=True))


def beyond_training(loop: Loop, found: Performance) -> Ranges | None:
    """The least and the greatest value of each signal that leaves that range."""
    if not (ranges := training_ranges(loop)):
        return None
    outputs = np.outer([-_REACH, _REACH], found.errors[: len(loop.c)])
    inputs = np.zeros((2, len(loop.inputs)))
    if missions := found.missions:
        outputs = missions.extremes[:, : len(loop.c)]
        inputs = np.array([missions.inputs[:, 0].min(axis=0), missions.inputs[:, 1].max(axis=0)])
    reached = np.hstack([outputs + loop.rest.outputs, inputs + loop.rest.inputs]).T.tolist()
    return {
        name: (least, greatest)
        for name, (least, greatest) in zip(loop.outputs + loop.inputs, reached, strict=True)
        if max(ranges[name][0] - least, greatest - ranges[name][1]) > _SLACK * np.ptp(ranges[name])
    }
