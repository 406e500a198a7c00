"""Stationary Gaussian processes from Yule–Walker AR models (the paper's Section II.3)."""

import math
from functools import cached_property, lru_cache

import numpy as np

from fadetree.channels.radio.settings import Kernel
from fadetree.support.arrays import Floats, Ints

_KNOTS_PER_CORRELATION_TIME = 2
_MARGIN = 8  # knots on either side, over which the spline forgets its ends


def correlation(kernel: Kernel, lag: Floats) -> Floats:
    """The autocorrelation at `lag`, counted in correlation times."""
    return np.exp(-0.5 * lag**2 if kernel == "gaussian" else -np.abs(lag))


class GaussianProcess:
    """Draws `steps` samples of unit variance, with a correlation time of `width` samples.

    Yule–Walker is singular on a wide Gaussian kernel. Such a process is smooth, so the AR model
    runs on knots half a correlation time apart, and a cubic spline fills in the rest.
    """

    def __init__(self, kernel: Kernel, width: float, order: int, steps: int) -> None:
        from scipy import linalg  # slow to import, and a job that reads its fading needs none

        self._solve_banded = linalg.blas.dtbsv
        smooth = kernel == "gaussian"
        self._steps = steps
        self._spacing = max(1.0, width / _KNOTS_PER_CORRELATION_TIME) if smooth else 1.0
        acf = correlation(kernel, np.arange(order + 1) * self._spacing / width)
        order = order if smooth else 1
        weights = linalg.solve_toeplitz(acf[:order], acf[1 : order + 1])
        self._is_white = not weights.any()
        self._noise_std = math.sqrt(max(0.0, 1 - weights @ acf[1 : order + 1]))
        self._start = linalg.cholesky(linalg.toeplitz(acf[:order]), lower=True)

        # The recursion as a banded triangular system, whose first rows pass the start through.
        knots = order + math.ceil(steps / self._spacing) + 2 * _MARGIN
        self._recursion = np.zeros((order + 1, knots), order="F")
        self._recursion[0] = 1
        for lag, weight in enumerate(weights, 1):
            self._recursion[lag, order - lag :] = -weight

    def draw(self, rng: np.random.Generator) -> Floats:
        """One path, stationary from its first sample."""
        order = len(self._start)
        noise = rng.standard_normal(self._recursion.shape[1])
        noise[:order] = self._start @ noise[:order]
        noise[order:] *= self._noise_std
        knots = noise
        if not self._is_white:
            knots = self._solve_banded(order, self._recursion, noise, lower=True, diag=True)
        if self._spacing == 1:
            return knots[: self._steps]
        from scipy.ndimage import spline_filter1d  # slow to import, and only slow fading needs it

        nearest, weights = self._spline
        return np.einsum("ij,ij->j", weights, spline_filter1d(knots, mode="mirror")[nearest])

    @cached_property
    def _spline(self) -> tuple[Ints, Floats]:
        """For each sample, its four knots and the cubic B-spline's weight on each."""
        places = _MARGIN + np.arange(self._steps) / self._spacing
        nearest = places.astype(int) + np.arange(-1, 3)[:, None]
        distance = np.abs(places - nearest)
        return nearest, ((2 - distance) ** 3 - 4 * (1 - distance).clip(min=0) ** 3) / 6


gaussian_process = lru_cache(maxsize=8)(GaussianProcess)
