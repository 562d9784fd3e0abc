import numpy as np
import pytest
from sklearn.utils.class_weight import compute_sample_weight
from xgboost import XGBClassifier, XGBRegressor

from emoframe import EmoframeError
from emoframe.pipelines import XGBoostClassifier, XGBoostRegressor

X = np.random.default_rng(0).normal(size=(90, 5))


@pytest.mark.parametrize("edges", [[1.0], [0.0, 1.0]])
def test_it_equals_xgboosts_own_with_balanced_weights_on_any_labels(edges):
    codes = np.digitize(X[:, 0] + X[:, 1], edges)
    labels = np.array(["angry", "calm", "sad"])[codes]
    theirs = XGBClassifier(n_estimators=5, n_jobs=1)
    theirs.fit(X, codes, sample_weight=compute_sample_weight("balanced", codes))
    ours = XGBoostClassifier(5).fit(X, labels)
    np.testing.assert_allclose(ours.predict_proba(X), theirs.predict_proba(X), atol=1e-6)
    np.testing.assert_array_equal(ours.predict(X), ours.classes_[theirs.predict(X)])


def test_the_regressor_equals_xgboosts_own():
    ratings = 5 + X[:, 0] - X[:, 1]
    theirs = XGBRegressor(n_estimators=5, n_jobs=1).fit(X, ratings)
    ours = XGBoostRegressor(5).fit(X, ratings)
    np.testing.assert_allclose(ours.predict(X), theirs.predict(X), atol=1e-6)


def test_the_seed_decides_what_is_sampled():
    first, again, other = (
        XGBoostClassifier(3, subsample=0.5, random_state=seed).fit(X, X[:, 0] > 0).predict_proba(X)
        for seed in (0, 0, 1)
    )
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


@pytest.mark.parametrize("params", [{"subsample": 2}, {"n_estimators": 0}, {"max_depth": -1}])
def test_a_wrong_value_is_named_before_a_fit(params):
    with pytest.raises(EmoframeError, match=next(iter(params))):
        XGBoostClassifier(**params).check_parameters()
