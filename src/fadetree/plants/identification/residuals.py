"""What a model's errors show: for how long they last, a drift, or a resonance that it lacks."""

import numpy as np
from scipy.ndimage import median_filter
from scipy.signal import lfilter

from fadetree.support.arrays import Floats

_GAINS = np.geomspace(0.003, 1, 16)
_COLOURED = 0.9  # of the squares, or less, are left without the drift
_PEAK, _BINS = 15, 101  # times the median power of so many neighbouring frequencies


def correlation_time(errors: Floats) -> float:
    """In rows: one plus twice the autocorrelations, summed until they first turn negative."""
    spectrum = np.sum(
        np.abs(np.fft.rfft(errors - errors.mean(axis=0), 2 * len(errors), axis=0)) ** 2, axis=1
    )
    covariances = np.fft.irfft(spectrum)[: len(errors)]
    first = int(np.argmax(np.append(covariances, 0) <= 0))
    return max(2 * covariances[:first].sum() / (covariances[0] + 1e-300) - 1, 1)


def drift_in(errors: Floats) -> Floats | None:
    """The `Runs.drift` that predicts these errors best. None if they are nearly white.

    With d⁺ = d + g (e − d), what is left of an error e is e − d = (1 − z⁻¹) / (1 − (1 − g) z⁻¹) e.
    """
    left = np.array([np.sum(lfilter([1, -1], [1, g - 1], errors, axis=0) ** 2, 0) for g in _GAINS])
    is_coloured = np.any(left.min(axis=0) < _COLOURED * np.sum(errors**2, axis=0))
    return _GAINS[left.argmin(axis=0)] if is_coloured else None


def ringing_in(errors: Floats) -> float | None:
    """The frequency, in radians a row, of a peak in their spectrum that is too high for chance."""
    power = np.sum(np.abs(np.fft.rfft(errors, 2 * len(errors), axis=0)) ** 2, axis=1)
    heights = (power / (median_filter(power, _BINS, mode="mirror") + 1e-300))[_BINS // 4 : -1]
    if not len(heights) or heights.max() < _PEAK:
        return None
    return float(np.pi * (heights.argmax() + _BINS // 4) / len(errors))
