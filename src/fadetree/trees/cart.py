"""CART (the paper's Section III) from scikit-learn, for the plant's many small trees."""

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
    cart = DecisionTreeRegressor(max_leaf_nodes=leaves, min_samples_leaf=min_leaf, random_state=0)
    tree = cart.fit(centred, (response - response.mean()) / spread).tree_
    is_split = tree.children_left >= 0
    number = np.where(is_split, np.cumsum(is_split) - 1, -np.cumsum(~is_split))
    feature = tree.feature[is_split]
    children = np.column_stack([tree.children_left, tree.children_right])[is_split]
    return Partition.of(feature, tree.threshold[is_split] + centre[feature], number[children])
