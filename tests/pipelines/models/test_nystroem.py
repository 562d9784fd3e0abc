import numpy as np
import pytest
from sklearn.svm import SVC

from emoframe import EmoframeError
from emoframe.pipelines import NystroemSVC

X = np.random.default_rng(0).normal(0, 3, size=(900, 4))
RADIUS = np.linalg.norm(X, axis=1) + np.random.default_rng(1).normal(size=900)


@pytest.mark.parametrize("n_components", [150, 1000])
def test_its_margins_are_the_exact_machines_on_skewed_classes(n_components):
    y = np.where(RADIUS > 7, "far", "near")
    ours = NystroemSVC(n_components, random_state=0).fit(X[:600], y[:600])
    exact = SVC(class_weight="balanced").fit(X[:600], y[:600])
    assert np.corrcoef(*(m.decision_function(X[600:]) for m in (ours, exact)))[0, 1] > 0.98
    assert np.mean(ours.predict(X[600:]) == exact.predict(X[600:])) > 0.97


def test_three_classes_and_a_wrong_value():
    y = np.digitize(X[:, 0], [-2, 2])
    assert NystroemSVC(100, random_state=0).fit(X[:600], y[:600]).score(X[600:], y[600:]) > 0.85
    with pytest.raises(EmoframeError, match="gamma must be above 0; got 0"):
        NystroemSVC(gamma=0).check_parameters()


def test_an_effect_in_one_of_many_features_is_kept():
    rng = np.random.default_rng(0)
    wide = rng.normal(size=(1600, 100))
    y = wide[:, 0] + rng.normal(0, 0.3, 1600) > 0
    models = NystroemSVC(100, random_state=0), SVC()
    ours, exact = (m.fit(wide[:1000], y[:1000]).score(wide[1000:], y[1000:]) for m in models)
    assert ours == pytest.approx(exact, abs=0.02)


def test_single_precision_bears_an_offset_an_outlier_and_repeated_epochs():
    untidy = np.vstack([X[:300], X[:300]]) + 1e6
    untidy[0] += 1e5
    y = np.tile(RADIUS[:300] > 6, 2)
    models = NystroemSVC(gamma=0.03, random_state=0), SVC(gamma=0.03, class_weight="balanced")
    margins = [m.fit(untidy, y).decision_function(X[600:] + 1e6) for m in models]
    assert np.corrcoef(margins)[0, 1] > 0.98
