"""The best possible forecast: Gaussian conditioning with the link's true parameters."""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import linalg, ndimage

from fadetree.channels.radio.link import Link
from fadetree.support.arrays import Floats, Ints
from fadetree.support.compiled import entry_point

_JITTER = 1e-6  # of the variance: Γ is only nearly Gaussian, and long filters amplify the rest
_MEANS_DB, _STEP_DB = np.linspace(-80, 80, 3201, retstep=True)
_STDS = 32
_BLOCK = 32


class Oracle:
    """Forecasts from the last `window` samples of Γ, or from all of them early in a run.

    It knows where the cart is, but not where it will go. The `horizons` must rise.
    """

    def __init__(self, link: Link, period_s: float, horizons: Sequence[int], window: int) -> None:
        self._link, self._window, self._horizons = link, window, np.array(horizons)
        covariance = link.autocovariance(period_s * np.arange(window + max(horizons)))
        covariance[0] += _JITTER * covariance[0] + 1e-12
        # Γ = root @ innovations, so a forecast keeps the terms of the innovations seen so far.
        root = np.ascontiguousarray(linalg.cholesky(linalg.toeplitz(covariance), lower=True))
        self._root, self._whiten = root, np.tril(linalg.inv(root[:window, :window]))
        # Once the window is full, a forecast is a fixed filter. Those of a whole block of steps
        # are then one product, with a matrix of shape (window + block − 1, block · horizons).
        taps = (root[self._horizons + window - 1, :window] @ self._whiten).T
        shifted = [np.pad(taps, [(k, _BLOCK - 1 - k), (0, 0)]) for k in range(_BLOCK)]
        self._filters = np.hstack(shifted)
        stds = np.sqrt([np.triu(root[h : h + window] ** 2, 1).sum(axis=1) for h in horizons])
        low, high = np.min(stds), 1.001 * np.max(stds)
        self._delivery = self._smoothed_curve(np.geomspace(low, high, _STDS))
        self._std_places = np.log(stds / low).T / np.log(high / low) * (_STDS - 1)

    def expected_db(self, sinr_db: Floats, position_m: Floats) -> Floats:
        """After each packet, the conditional mean of later Γ, shape (steps, horizons)."""
        mean = self._link.mean_db(position_m)
        steps, window = len(sinr_db), self._window
        excess = np.pad(sinr_db - mean, (0, max(window - steps, 0) + _BLOCK))
        innovations = linalg.blas.dtrmv(self._whiten.T, excess[:window], trans=True)
        early = np.empty((window, len(self._horizons)))
        _sum_seen_terms(self._root, innovations, self._horizons, early)
        pasts = sliding_window_view(excess[1:], len(self._filters))[::_BLOCK]
        later = (pasts.copy() @ self._filters).reshape(-1, len(self._horizons))
        return np.vstack([early, later])[:steps] + np.reshape(mean, (-1, 1))

    def forecast(self, sinr_db: Floats, position_m: Floats) -> Floats:
        """After each packet, the chance that later ones arrive, shape (steps, horizons)."""
        known = np.minimum(np.arange(len(sinr_db)), self._window - 1)
        places = [
            self._std_places[known],
            (self.expected_db(sinr_db, position_m) - _MEANS_DB[0]) / _STEP_DB,
        ]
        return ndimage.map_coordinates(self._delivery, places, order=1, mode="nearest")

    def _smoothed_curve(self, stds: Floats) -> Floats:
        """The mean delivery of a Gaussian SINR, shape (stds, means)."""
        curve, widths = self._link.curve(_MEANS_DB), stds / _STEP_DB
        rows = [ndimage.gaussian_filter1d(curve, w, mode="nearest", truncate=6) for w in widths]
        return np.clip(rows, 0, 1)


@entry_point
def _sum_seen_terms(root: Floats, innovations: Floats, horizons: Ints, forecasts: Floats) -> None:
    """forecasts[k, i] = Σ_{j ≤ k} root[k + horizons[i], j] · innovations[j].

    All forecasts of one sample are partial sums of its row, so each row is read once.
    """
    for row in range(len(root)):
        total, summed = 0.0, 0
        for i in range(len(horizons) - 1, -1, -1):
            k = row - horizons[i]
            if 0 <= k < len(innovations):
                terms, seen = root[row, summed : k + 1], innovations[summed : k + 1]
                for j in range(len(seen)):
                    total += terms[j] * seen[j]
                forecasts[k, i], summed = total, k + 1
