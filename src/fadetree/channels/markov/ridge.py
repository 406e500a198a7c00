"""Ridge regression for many responses with gaps, each with a cross-validated penalty.

All folds and penalties share one pass over the data, which scikit-learn's RidgeCV cannot do for
responses that are missing in different rows.
"""

import numpy as np

from fadetree.support.arrays import Floats

PENALTIES = 10.0 ** np.array([-7, -5, -3, -2, -1, 0, 1])


def cross_validated_ridge(
    features: Floats, responses: Floats, folds: list[slice], penalties: Floats = PENALTIES
) -> Floats:
    """Intercepts and slopes, shape (folds + 1, responses, 1 + features).

    Entry k leaves fold k out, and the last uses every row. A NaN response is left out.
    Penalties are for each row, on standardised features.
    """
    centre, scale = features.mean(axis=0), features.std(axis=0)
    scale[scale <= 1e-12 * np.abs(centre)] = np.inf
    design = np.column_stack([np.ones(len(features)), (features - centre) / scale])
    missing = np.isnan(responses)
    centred = np.where(missing, 0, responses)
    means = centred.sum(axis=0) / np.maximum(len(responses) - missing.sum(axis=0), 1)
    np.subtract(centred, means, out=centred, where=~missing)

    grams = np.array([_grams(design[fold], missing[fold]) for fold in folds])
    moments = np.array([centred[fold].T @ design[fold] for fold in folds])[..., None]
    ridge = len(design) * np.diag([1e-9, *np.ones(len(centre))])
    fits = np.linalg.solve(
        _without_each(grams) + np.multiply.outer(penalties, ridge)[:, None, None],
        _without_each(moments)[None],  # NumPy 1 takes one axis fewer for a stack of vectors
    )
    held_out = fits[:, :-1] * (grams @ fits[:, :-1] - 2 * moments)  # squared error, less a constant
    best = held_out.sum(axis=(1, 3, 4)).argmin(axis=0)
    chosen = np.stack([fits[penalty, :, r, :, 0] for r, penalty in enumerate(best)], axis=1)
    slopes = chosen[..., 1:] / scale
    return np.dstack([means + chosen[..., 0] - slopes @ centre, slopes])


def _grams(design: Floats, missing: Floats) -> list[Floats]:
    """XᵀX over the rows where each response is known."""
    whole = design.T @ design
    return [whole - (left := design[np.flatnonzero(gaps)]).T @ left for gaps in missing.T]


def _without_each(parts: Floats) -> Floats:
    """The sum without each part in turn, and then the whole sum."""
    whole = parts.sum(axis=0, keepdims=True)
    return np.concatenate([whole - parts, whole])
