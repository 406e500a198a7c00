import numpy as np
import pytest
from sklearn.tree import DecisionTreeRegressor

from fadetree.trees.growth import grow, split_gains


def problem(seed, rows=3000):
    rng = np.random.default_rng(seed)
    features = rng.integers(40, size=(rows, 4)).astype(float)
    return features, np.sin(features[:, :3] / 5) + rng.normal(size=(rows, 3))


def leaf_means(leaf, responses):
    return np.array([responses[leaf == own].mean(axis=0) for own in range(leaf.max() + 1)])


@pytest.mark.parametrize("seed", range(4))
def test_the_tree_is_scikit_learns_where_all_thresholds_are_offered(seed):
    features, responses = problem(seed)
    leaf = grow(features, responses, 25, 20).apply(features)
    cart = DecisionTreeRegressor(max_leaf_nodes=25, min_samples_leaf=20).fit(features, responses)
    assert leaf_means(leaf, responses)[leaf] == pytest.approx(cart.predict(features))


def test_binning_costs_little_on_continuous_features():
    rng = np.random.default_rng(0)
    features = rng.normal(size=(20_000, 3))
    responses = np.tanh(features[:, :2]) + rng.normal(0, 0.3, (20_000, 2))
    leaf = grow(features, responses, 32, 20).apply(features)
    cart = DecisionTreeRegressor(max_leaf_nodes=32, min_samples_leaf=20).fit(features, responses)
    ours, theirs = leaf_means(leaf, responses)[leaf], cart.predict(features)
    assert np.var(responses - ours) == pytest.approx(np.var(responses - theirs), rel=0.02)


def test_gains_add_up_to_the_held_out_error_of_each_smaller_tree():
    (features, responses), (new_features, new) = problem(0), problem(1, 500)
    new[::7, 1] = np.nan

    def error(leaves):
        tree = grow(features, responses, leaves, 20)
        means = leaf_means(tree.apply(features), responses)
        return np.nansum((new - means[tree.apply(new_features)]) ** 2)

    gains = split_gains(grow(features, responses, 8, 20), features, responses, new_features, new)
    assert np.cumsum(gains) == pytest.approx([error(1) - error(size) for size in range(2, 9)])
