import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats
from sklearn.tree import DecisionTreeRegressor

from fadetree import FrameCurve, ThresholdCurve, Trace, fit_gilbert, fit_tree
from fadetree.channels.markov.tree import two_stages, with_counted_transitions
from fadetree.trees.presorted import grow_exactly


@pytest.fixture(scope="module")
def sample():
    """An AR(1) SINR whose next value also depends on a context column."""
    rng = np.random.default_rng(0)
    x = rng.uniform(-1, 1, 20_000)
    sinr = signal.lfilter([0, 1], [1, -0.7], 4 * x + rng.normal(size=len(x)))
    return sinr.round(2), x.round(2)


def cart(predictors, response):
    return DecisionTreeRegressor(max_leaf_nodes=9, min_samples_leaf=10).fit(predictors, response)


def test_algorithm_1_matches_a_literal_transcription(sample):
    sinr, x = sample
    points, now, then = np.c_[sinr, x][:-1], sinr[:-1], sinr[1:]
    t = cart(points, then)
    pi = cart(now[:, None], t.predict(points))
    tau, region = t.predict(points), pi.apply(now[:, None])
    leaves = np.unique(tau)
    regions = sorted(np.unique(region), key=lambda r: now[region == r].min())
    edges = [-np.inf, *np.sort(pi.tree_.threshold[pi.tree_.feature == 0]), np.inf]
    following = [stats.norm(then[tau == i].mean(), then[tau == i].std(ddof=1)) for i in leaves]
    to_region = np.array([np.diff(gaussian.cdf(edges)) for gaussian in following])
    to_leaf = [[np.mean(tau[region == r] == j) for j in leaves] for r in regions]
    delivery = [stats.norm.sf(0.5, now[tau == i].mean(), now[tau == i].std(ddof=1)) for i in leaves]

    model = fit_tree(Trace(sinr, x), ThresholdCurve(0.5))
    assert np.array_equal(leaves[model.states(Trace(sinr, x))[:-1]], tau)
    assert model.transition == pytest.approx(to_region @ to_leaf, abs=1e-6)
    assert model.delivery == pytest.approx(delivery, abs=3e-4)


def test_proposition_1(sample):
    """Π predicts c_π = Σ p(τ | π) c_τ in each of its leaves."""
    sinr, x = sample
    points = np.c_[sinr, x][:-1]
    prediction = cart(points, sinr[1:]).predict(points)
    c_tau, leaf = np.unique(prediction, return_inverse=True)
    _, to_leaf, pi = two_stages(leaf, sinr[:-1], sinr[1:], 9, grow_exactly)
    c_pi = cart(points[:, :1], prediction).predict(points[:, :1])
    assert to_leaf.max() < 0.95  # each region mixes leaves, so this is no identity
    assert (to_leaf @ c_tau)[pi.apply(points[:, :1])] == pytest.approx(c_pi)


def test_algorithm_2_takes_powers_of_the_matrix(sample):
    model = fit_tree(sample[0], FrameCurve())
    p, nu = model.transition, model.delivery
    assert model.forecast([1, 3]) == pytest.approx(np.c_[p @ nu, p @ p @ p @ nu])


def test_the_counted_matrix_is_the_share_of_each_move(sample):
    model = fit_tree(sample[0], FrameCurve(), transitions="counted")
    states = model.states(sample[0])
    shares = pd.crosstab(states[:-1], states[1:], normalize="index")
    assert model.transition == pytest.approx(shares.to_numpy())


@pytest.mark.parametrize("fit", [fit_tree, fit_gilbert])
def test_samples_are_never_paired_across_runs(fit):
    model = fit([np.full(30, level) for level in (-5, 5, -5, 5)], ThresholdCurve(0))
    assert model.transition == pytest.approx(np.eye(2))


def test_rules_name_the_context(sample):
    model = fit_tree(Trace(sample[0], pd.DataFrame({"speed": sample[1]})), FrameCurve(), leaves=4)
    assert all("speed" in rule and "snr" in rule for rule in model.rules("snr"))


def test_recounting_a_tree_gives_the_counted_fit(slow_link, link_traces):
    traces = link_traces(slow_link, 4, 2000)
    recounted = with_counted_transitions(fit_tree(traces, slow_link.curve), traces)
    counted = fit_tree(traces, slow_link.curve, transitions="counted")
    assert np.array_equal(recounted.forecast([1, 9]), counted.forecast([1, 9]))
