"""A WirelessHART link with one interferer (the paper's Section II.1)."""

from typing import Any, NamedTuple

import numpy as np

from fadetree.channels.radio.curves import NEPERS_PER_DB, FrameCurve
from fadetree.channels.radio.fading import correlation, gaussian_process
from fadetree.channels.radio.settings import LinkSettings
from fadetree.support.arrays import Floats
from fadetree.support.compiled import kernel

_BOLTZMANN = 1.380649e-23  # J/K
LUCK_STREAM = 4  # those that a draw spawns before it are for β and ξ of each of the two signals


@kernel
def path_loss_db(distance_m: Any) -> Any:
    """ς(d), for a number or an array."""
    decades = np.log10(distance_m)
    near, far = 40.2 + 20 * decades, 58.5 + 33 * (decades - np.log10(8.0))
    return near + (distance_m > 8) * (far - near)


@kernel
def sinr_at(level_db: Any, position_m: Any, offset_m: float, min_distance_m: float) -> Any:
    """Γ for a plant at `position_m`. The square root and α0² leave one path loss in dB."""
    return level_db - path_loss_db(np.maximum(position_m + offset_m, min_distance_m))


@kernel
def obstacle_loss_db(obstacles: Floats, position_m: Any) -> Any:
    """The sum of the losses at a position, or at each of an array. See `Link.obstacle_rows`."""
    loss_db = 0.0
    for i in range(len(obstacles)):
        is_behind = (obstacles[i, 0] <= position_m) & (position_m < obstacles[i, 1])
        loss_db = loss_db + obstacles[i, 2] * is_behind
    return loss_db


class Fading(NamedTuple):
    """All the chance in one run of a link. It does not depend on where the plant goes."""

    level_db: Floats
    """Γ before the path loss of the wanted signal, shape (steps,)."""
    luck: Floats
    """Uniform draws. A packet arrives if its draw is below its delivery probability."""


class Link(LinkSettings):
    """The true link. Its distance is `offset_m` plus the plant's position."""

    @property
    def curve(self) -> FrameCurve:
        """Delivery probability against SINR."""
        return FrameCurve(self.frame_bits)

    @property
    def obstacle_rows(self) -> Floats:
        """Where each obstacle begins and ends, and its loss in dB, shape (obstacles, 3)."""
        rows = np.array([[o.from_m, o.to_m, o.loss_db] for o in self.obstacles], float)
        return np.where(np.isnan(rows := rows.reshape(-1, 3)), [-np.inf, np.inf, 0], rows)

    def draw(self, steps: int, period_s: float, rng: np.random.Generator) -> Fading:
        """Draw the fading and the luck of `steps` packets, `period_s` apart."""
        *streams, dice = rng.spawn(LUCK_STREAM + 1)
        exponents = np.zeros((2, steps))  # β + ξ of the wanted signal, and of the interferer
        for std, time_s in self._processes():
            process = gaussian_process(self.kernel, time_s / period_s, self.ar_order, steps)
            for exponent in exponents:
                exponent += std * process.draw(streams.pop())
        noise, interference = self._disturbances()
        disturbance = noise + interference * np.exp(exponents[1])
        level_db = (exponents[0] - np.log(disturbance)) / (2 * NEPERS_PER_DB)
        if self.multipath != "none":
            level_db += self._multipath_db(steps, period_s, rng)
        return Fading(level_db, dice.random(steps))

    def sinr_db(self, level_db: Any, position_m: Any) -> Any:
        """Γ, from `Fading.level_db` and the plant's position."""
        in_the_open = sinr_at(level_db, position_m, self.offset_m, self.min_distance_m)
        return in_the_open - obstacle_loss_db(self.obstacle_rows, position_m)

    def mean_db(self, position_m: Any) -> Any:
        """The mean of the Gaussian process whose moments match those of Γ."""
        first, second = self._moments(np.zeros(()))
        level_db = -(2 * np.log(first) - np.log(second) / 2) / (2 * NEPERS_PER_DB)
        return self.sinr_db(level_db, position_m)

    def autocovariance(self, lag_s: Any) -> Floats:
        """The autocovariance of that process in dB², which is the same at any distance."""
        first, second = self._moments(np.asarray(lag_s, float))
        return np.log(second / first**2) / (2 * NEPERS_PER_DB) ** 2

    def _multipath_db(self, steps: int, period_s: float, rng: np.random.Generator) -> Floats:
        """The wanted signal's power gain |h|², whose mean is 1, with K = 0 for Rayleigh fading:

        h = √(K / (K + 1)) + √(1 / (2 (K + 1))) (I + jQ),    I and Q standard Gaussian processes
        """
        k = 10 ** (self.rician_k_db / 10) if self.multipath == "rician" else 0.0
        width = self.multipath_time_s / period_s
        process = gaussian_process(self.kernel, width, self.ar_order, steps)
        real, imaginary = (process.draw(stream) / np.sqrt(2) for stream in rng.spawn(2))
        return 10 * np.log10(((np.sqrt(k) + real) ** 2 + imaginary**2) / (k + 1))

    def _processes(self) -> list[tuple[float, float]]:
        """Standard deviation (natural-log units) and correlation time of β and of ξ."""
        return [
            (NEPERS_PER_DB * self.shadowing_std_db, self.shadowing_time_s),
            (NEPERS_PER_DB * self.power_error_std_db, self.power_error_time_s),
        ]

    def _disturbances(self) -> tuple[float, float]:
        """Noise and unfaded interference, over the transmitted power."""
        power_w = 10 ** (self.power_dbm / 10 - 3)
        interferer_w = 10 ** (self.interferer_power_dbm / 10 - 3)
        density = _BOLTZMANN * self.temperature_k * 10 ** (self.noise_figure_db / 10)
        alpha = 10 ** (-path_loss_db(self.interferer_distance_m) / 10)
        interference = 8 / (3 * self.processing_gain) * interferer_w * alpha**2
        return density / 4 / power_w, interference / power_w

    def _moments(self, lag_s: Floats) -> tuple[Floats, Floats]:
        """M1 and M2(τ) of 1/γ², without the path loss of the wanted signal."""
        processes = self._processes()
        spread = np.exp(sum(std**2 for std, _ in processes) / 2)
        memory = np.exp(sum(s**2 * correlation(self.kernel, lag_s / t) for s, t in processes))
        noise, interference = self._disturbances()
        interference *= spread
        first = spread * (noise + interference)
        second = (
            spread**2 * memory * (noise * (noise + 2 * interference) + interference**2 * memory)
        )
        return first, second
