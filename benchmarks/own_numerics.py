"""Why we have trees and a ridge regression of our own: each beside scikit-learn's.

python benchmarks/own_numerics.py
"""

from collections.abc import Callable
from timeit import repeat

import numpy as np
from sklearn.linear_model import RidgeCV
from sklearn.tree import DecisionTreeRegressor

import fadetree
from fadetree.channels.markov.ridge import cross_validated_ridge
from fadetree.trees.growth import grow
from fadetree.trees.presorted import grow_exactly

ROWS, HORIZONS = 250_000, (1, 2, 5, 20, 50)


def library_tree(leaves: int) -> DecisionTreeRegressor:
    """scikit-learn's CART, grown best first as ours are."""
    return DecisionTreeRegressor(max_leaf_nodes=leaves, min_samples_leaf=20)


def main() -> None:
    link = fadetree.Link(offset_m=4, shadowing_time_s=1.676, power_error_time_s=1.52e-3)
    fading = link.draw(ROWS + max(HORIZONS), 0.001, np.random.default_rng(0))
    signal = link.sinr_db(fading.level_db, 5.0)
    model = fadetree.fit_memory(signal, link.curve, leaves=1)
    packets = model.observe(signal)
    x = model.summaries.table(packets)[:ROWS]
    y = np.column_stack([packets.delivery[h : h + ROWS] for h in HORIZONS])
    folds = [slice(k * ROWS // 4, (k + 1) * ROWS // 4) for k in range(4)]
    cases: dict[str, Callable[[], object]] = {
        "exact_tree": lambda: grow_exactly(x, y[:, 0], 9, 20),
        "exact_tree_sklearn": lambda: library_tree(9).fit(x, y[:, 0]),
        "binned_tree": lambda: grow(x, y, 128, 20),
        "binned_tree_sklearn": lambda: library_tree(128).fit(x, y),
        "ridge": lambda: cross_validated_ridge(x, y, folds),
        "ridge_sklearn": lambda: RidgeCV(np.logspace(-2, 6, 9), cv=4).fit(x, y),
    }
    print("case,seconds")
    for name, case in cases.items():
        print(f"{name},{min(repeat(case, number=1, repeat=3)):.3f}", flush=True)


if __name__ == "__main__":
    main()
