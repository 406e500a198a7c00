import numpy as np
import pytest
from sklearn.linear_model import Ridge

from fadetree.channels.markov.ridge import PENALTIES, cross_validated_ridge


def test_each_fit_and_its_penalty_are_scikit_learns():
    rng = np.random.default_rng(0)
    features = rng.normal(3, [1, 10, 0.1, 2], (120, 4))
    responses = np.c_[features @ [1, 0.2, 5, 0], 0.2 * features[:, 0]] + rng.normal(size=(120, 2))
    responses[rng.random(responses.shape) < 0.2] = np.nan
    folds = [slice(0, 40), slice(40, 80), slice(80, 120)]
    standard = (features - features.mean(axis=0)) / features.std(axis=0)
    weights = cross_validated_ridge(features, responses, folds)

    for response, own in zip(responses.T, weights.transpose(1, 0, 2), strict=True):

        def forecasts(penalty, fold, response=response):
            kept = ~np.isnan(response)
            kept[fold] = False
            return Ridge(120 * penalty).fit(standard[kept], response[kept]).predict(standard)

        errors = [
            sum(np.nansum((forecasts(penalty, fold) - response)[fold] ** 2) for fold in folds)
            for penalty in PENALTIES
        ]
        for fit, fold in zip(own, [*folds, slice(0)], strict=True):
            wanted = forecasts(PENALTIES[np.argmin(errors)], fold)
            assert fit[0] + features @ fit[1:] == pytest.approx(wanted, abs=1e-6)
