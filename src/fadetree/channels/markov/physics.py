"""The chain derived from a link's true parameters (the paper's Section II.2)."""

import numpy as np
from scipy.special import ndtr, ndtri, owens_t

from fadetree.channels.markov.counting import normalised, signal_levels
from fadetree.channels.markov.model import ChannelModel, check_states
from fadetree.channels.markov.summaries import SIGNAL, Summaries
from fadetree.channels.radio.link import Link
from fadetree.support.arrays import Floats
from fadetree.support.errors import InputError
from fadetree.trees.partition import Partition

_SAMPLES = 100_000  # equally likely SINR values, over which delivery is averaged


def physics_chain(link: Link, position_m: float, period_s: float, states: int = 9) -> ChannelModel:
    """Equiprobable states of the moment-matched SINR, for a plant that stays at `position_m`.

    It does not know of the link's obstacles.
    """
    check_states(states)
    if link.multipath != "none":
        raise InputError("The physics chain is derived for a link without multipath fading.")
    mean = link.model_copy(update={"obstacles": ()}).mean_db(position_m)
    variance, covariance = link.autocovariance([0, period_s])
    if variance < 1e-12:
        raise InputError(
            "The physics chain needs a link that fades. Raise link.shadowing_std_db or "
            "link.power_error_std_db above 0."
        )
    edges = ndtri(np.linspace(0, 1, states + 1))
    rho = min(covariance / variance, 1 - 1e-12)
    below = bivariate_normal_cdf(edges.clip(-9, 9), rho)
    joint = np.diff(np.diff(below, axis=0), axis=1).clip(min=0)

    each = _SAMPLES // states
    state_of = np.repeat(np.arange(states), each)
    scores = ndtri((np.arange(len(state_of)) + 0.5) / len(state_of))
    sinr_db = mean + np.sqrt(variance) * scores
    delivery = link.curve(sinr_db)
    occupancy = np.full(states, 1 / states)
    return ChannelModel(
        "physics",
        transition=normalised(joint, occupancy),
        delivery=delivery.reshape(states, each).mean(axis=1),
        occupancy=occupancy,
        curve=link.curve,
        summaries=Summaries.of([mean, delivery.mean()]),
        partition=Partition.intervals(SIGNAL, mean + np.sqrt(variance) * edges[1:-1]),
        levels=signal_levels(state_of, sinr_db, delivery, states),
    )


def bivariate_normal_cdf(edges: Floats, rho: float) -> Floats:
    """P(X ≤ h, Y ≤ k) for each pair of edges, with X and Y standard and of correlation ρ.

    The shape is (edges, edges). `scipy.stats` takes longer to import than the rest of the job, so
    this uses the formula of Owen (1956), with his function T and the normal distribution Φ:

        P = half(h, k) + half(k, h) − ½ [hk < 0]
        half(h, k) = ½ Φ(h) − T(h, (k − ρh) / (h √(1 − ρ²)))
    """
    k = np.where(edges == 0, 1e-100, edges)  # the formula divides by h, and P is continuous at 0
    h = k[:, None]
    half = ndtr(h) / 2 - owens_t(h, (k - rho * h) / (h * np.sqrt((1 - rho) * (1 + rho))))
    return half + half.T - (h * k < 0) / 2
