"""CART (the paper's Section III), from scikit-learn."""

import numpy as np
from sklearn.tree import DecisionTreeRegressor

from fadetree.support.arrays import Floats
from fadetree.trees.partition import Partition


def grow_cart(predictors: Floats, response: Floats, leaves: int, min_leaf: int) -> Partition:
    """Split `predictors`, shape (n, features), best first, to explain `response`, shape (n,)."""
    spread = response.std()
    if leaves == 1 or spread == 0:
        return Partition.of()
    # scikit-learn works in single precision and ignores tiny variances, so centre and scale.
    centre = predictors.mean(axis=0)
    centred = np.subtract(predictors, centre, out=np.empty(predictors.shape, np.float32, "F"))
    # It also takes predictors within 1e-7 for ties. A power of two scales tiny ones exactly.
    widths = np.ptp(predictors, axis=0)
    unit = np.where((widths > 0) & (widths < 2**-7), 2.0 ** np.frexp(widths)[1], 1.0)
    for column in np.flatnonzero(unit != 1):
        centred[:, column] = (predictors[:, column] - centre[column]) / unit[column]
    cart = DecisionTreeRegressor(max_leaf_nodes=leaves, min_samples_leaf=min_leaf, random_state=0)
    tree = cart.fit(centred, (response - response.mean()) / spread).tree_
    is_split = tree.children_left >= 0
    number = np.where(is_split, np.cumsum(is_split) - 1, -np.cumsum(~is_split))
    feature = tree.feature[is_split]
    children = np.column_stack([tree.children_left, tree.children_right])[is_split]
    return Partition.of(
        feature, tree.threshold[is_split] * unit[feature] + centre[feature], number[children]
    )
