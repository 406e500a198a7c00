"""A hidden Markov model of the SINR from hmmlearn, as a channel model of the study."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from hmmlearn.hmm import GaussianHMM

MOST_PACKETS = 100_000  # to fit on, since each round of EM passes over them all


@dataclass
class HiddenMarkov:
    """In state i the SINR is Gaussian, with the mean `mean_db[i]` and the spread `std_db[i]`."""

    transition: np.ndarray
    """P, shape (states, states)."""
    delivery: np.ndarray
    """The chance that a packet which is sent in each state arrives, shape (states,)."""
    occupancy: np.ndarray
    mean_db: np.ndarray
    std_db: np.ndarray

    @classmethod
    def fit(cls, traces: list[Any], curve: Any, states: int = 4) -> Self:
        """Baum–Welch on the packets that have a reading."""
        signals = [trace.signal[~np.isnan(trace.signal)] for trace in traces]
        signals = signals[: 1 + np.searchsorted(np.cumsum([*map(len, signals)]), MOST_PACKETS)]
        sinr_db, lengths = np.concatenate(signals)[:, None], [*map(len, signals)]
        hmm = GaussianHMM(states, n_iter=30, random_state=0, init_params="stc")
        hmm.means_ = np.quantile(sinr_db, (np.arange(states) + 0.5) / states, axis=0)
        hmm.fit(sinr_db, lengths)
        belief = hmm.predict_proba(sinr_db, lengths)  # shape (packets, states)
        return cls(
            transition=hmm.transmat_,
            delivery=np.average(np.tile(curve(sinr_db), states), axis=0, weights=belief),
            occupancy=belief.mean(axis=0),
            mean_db=hmm.means_[:, 0],
            std_db=np.sqrt(hmm.covars_[:, 0, 0]),
        )

    def tracker(self) -> "ForwardFilter":
        """A new one for each run."""
        return ForwardFilter(self)


class ForwardFilter:
    """Keeps the probability b of each state, and names the likeliest:

    b(k) ∝ (b(k − 1) P) · N(Γ(k); mean, std)
    """

    def __init__(self, model: HiddenMarkov) -> None:
        self.transition, self.mean_db, self.std_db = model.transition, model.mean_db, model.std_db
        self.belief = model.occupancy.copy()
        self.state = int(self.belief.argmax())

    def update(self, signal: float, context: np.ndarray, delivered: float) -> int:
        """Take in one packet. A signal of NaN means that there was no reading."""
        belief = (self.belief[:, None] * self.transition).sum(axis=0)
        if not np.isnan(signal):
            squares = ((signal - self.mean_db) / self.std_db) ** 2
            belief = belief * np.exp((squares.min() - squares) / 2) / self.std_db + 1e-300
        self.belief[:] = belief / belief.sum()
        return self.belief.argmax().item()
