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
