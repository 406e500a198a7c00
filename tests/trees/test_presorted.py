import numpy as np
import pytest
from sklearn.tree import DecisionTreeRegressor

from fadetree.trees.presorted import _sort_rows, grow_exactly


@pytest.mark.parametrize("seed", range(8))
def test_it_makes_scikit_learn_s_splits(seed):
    rng = np.random.default_rng(seed)
    points = np.column_stack([rng.normal(size=(3000, 2)), rng.integers(0, 9, 3000)])
    response = np.sin(2 * points[:, 0]) * points[:, 2] + points[:, 1] + rng.normal(size=3000)
    leaves, least = rng.integers(2, 30), rng.integers(5, 60)
    tree, gains = grow_exactly(points, response, leaves, least)
    cart = DecisionTreeRegressor(max_leaf_nodes=leaves, min_samples_leaf=least).fit(
        points, response
    )
    leaf, new = tree.apply(points), points + rng.normal(0, 0.1, points.shape)
    means = np.bincount(leaf, response) / np.bincount(leaf)
    assert means[tree.apply(new)] == pytest.approx(cart.predict(new))
    assert gains.sum() == pytest.approx(cart.score(points, response))


def test_a_constant_response_or_feature_gives_one_leaf():
    varied, constant = np.arange(100.0), np.full(100, 0.1)
    assert grow_exactly(varied[:, None], constant, 9, 5)[0].leaves == 1
    assert grow_exactly(constant[:, None], varied, 9, 5)[0].leaves == 1


def test_rows_sorted_in_their_values_spare_bits_are_in_argsort_s_order():
    rng = np.random.default_rng(0)
    values = rng.integers(-3, 4, 5000) * 10.0 ** rng.integers(-44, 30, 5000)  # with ties and zeros
    singles = np.float32([*values, -0.0, *np.nextafter(np.float32(values[:99]), 0)]).astype(float)
    rows = np.empty(len(singles), np.int32)
    _sort_rows(singles.copy(), rows)
    assert np.array_equal(np.sort(rows), np.arange(len(singles)))
    assert np.array_equal(singles[rows], singles[np.argsort(singles)])
