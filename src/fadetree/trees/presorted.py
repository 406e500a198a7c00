"""CART (the paper's Section III) with one response, on features that are sorted only once.

It makes scikit-learn's splits, and is tested against them. It is here because scikit-learn sorts
again at every node, which took over a quarter of the study's time (docs/performance.md).
"""

import heapq
from typing import NamedTuple

import numpy as np

from fadetree.support.arrays import Flags, Floats, Ints
from fadetree.support.compiled import entry_point
from fadetree.trees.partition import Partition, Splits

_TIE = (
    1e-9  # of a feature's range, and of a gain. Closer than this is equal, as rounding may decide
)
_NO_GAIN = 1e-12  # of the response's sum of squares


class _Sorted(NamedTuple):
    """For each feature, the rows in its rising order. A node owns the same slice of each."""

    rows: Ints
    """Shape (features, n)."""
    values: Floats
    """The feature at those rows, less its mean, in single precision."""
    ties: Floats
    """For each feature, the distance within which two values are equal."""


def grow_exactly(
    predictors: Floats, response: Floats, leaves: int, min_leaf: int
) -> tuple[Partition, Floats]:
    """Split `predictors`, shape (n, features), best first, to explain `response`, shape (n,).

    Returns the tree, with its splits in the order they were made, and the share of the
    response's variance that each explains.
    """
    centre, centred = predictors.mean(axis=0), response - response.mean()
    data, total = _presort(predictors, centre), float(np.square(centred).sum())
    above, spare = np.empty(len(response), bool), (data.rows[0].copy(), data.values[0].copy())
    splits, gains = Splits(), []
    candidates: list[tuple[float, int, int, int, int, int, int]] = []

    def consider(parent: int, side: int, first: int, end: int) -> None:
        if splits.leaves < leaves and end - first >= 2 * min_leaf:
            gain, feature, middle = _best_split(data, centred, first, end, min_leaf)
            if gain > _NO_GAIN * total:
                heapq.heappush(candidates, (-gain, parent, side, feature, first, middle, end))

    consider(-1, 0, 0, len(response))
    while candidates and splits.leaves < leaves:
        loss, parent, side, feature, first, middle, end = heapq.heappop(candidates)
        threshold = data.values[feature, middle - 1 : middle + 1].astype(float).mean()
        number = splits.add(parent, side, feature, centre[feature] + threshold)
        gains.append(-loss / total)
        if splits.leaves < leaves:
            _divide(data, feature, first, middle, end, above, *spare)
            consider(number, 0, first, middle)
            consider(number, 1, middle, end)
    return splits.partition(), np.array(gains)


def _presort(predictors: Floats, centre: Floats) -> _Sorted:
    rows, values = np.empty(predictors.T.shape, np.int32), np.empty(predictors.T.shape, np.float32)
    for feature, column in enumerate(predictors.T):
        single = (column - centre[feature]).astype(np.float32)
        rows[feature] = np.argsort(single)
        values[feature] = single[rows[feature]]
    return _Sorted(rows, values, _TIE * (values[:, -1].astype(float) - values[:, 0]))


@entry_point
def _best_split(
    data: _Sorted, response: Floats, first: int, end: int, min_leaf: int
) -> tuple[float, int, int]:
    """The largest fall in squared error, its feature, and the first place above the split.

    With s the sum of the k rows below, less their share of the node's sum, the fall is
    s² n / (k (n − k)).
    """
    count, mean = end - first, 0.0
    for place in range(first, end):
        mean += response[data.rows[0, place]] / count
    best, best_feature, best_place = 0.0, 0, 0
    for feature in range(len(data.rows)):
        below, to_beat = 0.0, best * (1 + _TIE) / count
        for place in range(first + 1, end - min_leaf + 1):
            below += response[data.rows[feature, place - 1]] - mean
            sizes = float(place - first) * (end - place)
            if below * below > to_beat * sizes and place - first >= min_leaf:
                rise = data.values[feature, place] - data.values[feature, place - 1]
                if rise > data.ties[feature]:
                    to_beat = below * below / sizes
                    best, best_feature, best_place = to_beat * count, feature, place
    return best, best_feature, best_place


@entry_point
def _divide(
    data: _Sorted,
    feature: int,
    first: int,
    middle: int,
    end: int,
    above: Flags,
    rows: Ints,
    values: Floats,
) -> None:
    """Move the rows above the split to the end of the node's slices, keeping both parts sorted."""
    for place in range(first, end):
        above[data.rows[feature, place]] = place >= middle
    for other in range(len(data.rows)):
        if other == feature:
            continue
        low, high = first, 0
        for place in range(first, end):
            row, value = data.rows[other, place], data.values[other, place]
            data.rows[other, low], data.values[other, low] = row, value
            rows[high], values[high] = row, value
            low, high = low + (not above[row]), high + above[row]
        for place in range(high):
            data.rows[other, low + place], data.values[other, low + place] = (
                rows[place],
                values[place],
            )
