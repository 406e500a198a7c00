"""The compact copy of a log that a model keeps, from which `design` must get what `check` got."""

from collections.abc import Sequence

import numpy as np

from fadetree.channels.markov.delay_record import DelayRecord
from fadetree.channels.markov.model import ChannelModel
from fadetree.channels.markov.recording import Recording
from fadetree.channels.markov.trace import Trace, TrainingSet
from fadetree.channels.radio.curves import Curve


def copy_of(traces: Sequence[Trace], curve: Curve | None) -> Trace:
    """The outcomes and delays that `fit` would keep of these traces, as one sequence."""
    data = TrainingSet(traces, curve)
    delays = data.delays
    return _trace(delays, None if delays else Recording.of(data.sequences))


def copy_in(model: ChannelModel) -> tuple[Trace, Curve | None] | None:
    """Return a model's copy of its log, with coarse readings, and the curve for them if any."""
    if not (model.delays or model.recording):
        return None
    trace = _trace(model.delays, model.recording)
    trace.context = np.full((len(trace), len(model.context_names)), np.nan)
    trace.context_names, spots = model.context_names, model.notes.get("blind_spots")
    period_s = model.notes.get("period_s")
    trace.period_s = period_s if isinstance(period_s, float) and period_s > 0 else None
    trace.blind_spots = tuple(map(str, spots)) if isinstance(spots, list) else ()
    if model.recording and len(model.recording.codes) == len(trace):
        trace.signal = model.recording.signals
    return trace, None if np.isnan(trace.signal).any() else model.curve


def _trace(delays: DelayRecord | None, recording: Recording | None) -> Trace:
    if delays:
        delays_s = delays.as_logged_s
        return Trace(np.nan * delays_s, delivered=~np.isnan(delays_s), delay_s=delays_s)
    assert recording
    return Trace(np.nan * recording.delivered, delivered=recording.delivered)
