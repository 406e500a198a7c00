"""The best possible forecast: Gaussian conditioning with the link's true parameters."""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import linalg, ndimage

from fadetree.link.radio import Link
from fadetree.support.arrays import Floats

_JITTER = 1e-6  # of the variance: Γ is only nearly Gaussian, and long filters amplify the rest
_MEANS_DB, _STEP_DB = np.linspace(-80, 80, 3201, retstep=True)
_STDS = 32
_BLOCK = 32


class Oracle:
    """Forecasts from the last `window` samples of Γ, or from all of them early in a run.

    It knows where the cart is, but not where it will go.
    """

    def __init__(self, link: Link, period_s: float, horizons: Sequence[int], window: int) -> None:
        self._link, self._window = link, window
        covariance = link.autocovariance(period_s * np.arange(window + max(horizons)))
        covariance[0] += _JITTER * covariance[0] + 1e-12
        # Γ = root @ innovations, so a forecast keeps the terms of the innovations seen so far.
        root = linalg.cholesky(linalg.toeplitz(covariance), lower=True)
        self._whiten = np.tril(linalg.inv(root[:window, :window]))
        self._seen = [np.tril(root[h : h + window, :window]) for h in horizons]
        # Once the window is full, a forecast is a fixed filter. Those of a whole block of steps
        # are then one product, with a matrix of shape (window + block − 1, block · horizons).
        taps = np.array([seen[-1] @ self._whiten for seen in self._seen]).T
        shifted = [np.pad(taps, [(k, _BLOCK - 1 - k), (0, 0)]) for k in range(_BLOCK)]
        self._filters = np.hstack(shifted)
        self._stds = [
            np.sqrt(np.square(np.triu(root[h : h + window], 1)).sum(axis=1)) for h in horizons
        ]
        self._std_range = np.min(self._stds), 1.001 * np.max(self._stds)
        self._delivery = self._smoothed_curve(np.geomspace(*self._std_range, _STDS))

    def expected_db(self, sinr_db: Floats, position_m: Floats) -> Floats:
        """After each packet, the conditional mean of later Γ, shape (steps, horizons)."""
        mean = self._link.mean_db(position_m)
        steps, window = len(sinr_db), self._window
        excess = np.pad(sinr_db - mean, (0, max(window - steps, 0) + _BLOCK))
        innovations = _lower_product(self._whiten, excess[:window])
        early = np.array([_lower_product(seen, innovations) for seen in self._seen]).T
        pasts = sliding_window_view(excess[1:], len(self._filters))[::_BLOCK]
        later = (pasts.copy() @ self._filters).reshape(-1, len(self._seen))
        return np.vstack([early, later])[:steps] + np.reshape(mean, (-1, 1))

    def forecast(self, sinr_db: Floats, position_m: Floats) -> Floats:
        """After each packet, the chance that later ones arrive, shape (steps, horizons)."""
        known = np.minimum(np.arange(len(sinr_db)), self._window - 1)
        low, high = np.log(self._std_range)
        places = [
            (np.log(self._stds).T[known] - low) / (high - low) * (_STDS - 1),
            (self.expected_db(sinr_db, position_m) - _MEANS_DB[0]) / _STEP_DB,
        ]
        return ndimage.map_coordinates(self._delivery, places, order=1, mode="nearest")

    def _smoothed_curve(self, stds: Floats) -> Floats:
        """The mean delivery of a Gaussian SINR, shape (stds, means)."""
        curve, widths = self._link.curve(_MEANS_DB), stds / _STEP_DB
        rows = [ndimage.gaussian_filter1d(curve, w, mode="nearest", truncate=6) for w in widths]
        return np.clip(rows, 0, 1)


def _lower_product(triangle: Floats, vector: Floats) -> Floats:
    """`triangle @ vector`, without reading the zeros above the diagonal."""
    return linalg.blas.dtrmv(triangle.T, vector, trans=True)
