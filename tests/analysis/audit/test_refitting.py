import numpy as np
import pytest
from sklearn.base import BaseEstimator, TransformerMixin, clone
from sklearn.feature_selection import SelectKBest
from sklearn.linear_model import LogisticRegression
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from emoframe.analysis.audit.refitting import Refit, refit
from emoframe.engine.units import Labelled
from emoframe.pipelines import FitContext, class_scores
from emoframe.pipelines.search import logistic

RNG = np.random.default_rng(0)
X = RNG.normal(size=(90, 6))
X[60:65] = X[:5] = X[5:10]  # Neighbours at equal distances.
LABELS = {number: RNG.permutation(90) % 3 for number in range(4)}
TRAIN, TEST = np.arange(60), np.arange(60, 90)


class Counted(StandardScaler):
    fits = 0

    def fit(self, X, y=None):
        Counted.fits += 1
        return super().fit(X, y)


class Sly(TransformerMixin, BaseEstimator):
    """Uses labels if it can get them, says so nowhere, and writes into its input."""

    def fit(self, X, y=None):
        try:
            self.centre_ = X[np.asarray(y) == 0].mean(axis=0)
        except Exception:
            self.centre_ = 0
        return self

    def transform(self, X):
        X -= self.centre_
        return np.abs(X)


class Wary(Sly):
    """Uses labels only if they are an array."""

    def fit(self, X, y=None):
        return super().fit(X, y if isinstance(y, np.ndarray) else np.ones(1))


@pytest.mark.parametrize("metric", ["balanced_accuracy", "roc_auc"])
def test_shared_work_equals_fitting_each_labelling_from_the_start(metric, monkeypatch):
    # Its fast path then serves two labellings, and leaves the rest.
    monkeypatch.setattr(logistic, "_covers", lambda *args: True)
    monkeypatch.setattr(logistic, "_agree", lambda *args: False)
    scaler = "scaler", Counted()
    pipelines = {
        "knn": [scaler, ("last", KNeighborsClassifier(4))],
        "weighted": [scaler, ("last", KNeighborsClassifier(3, weights="distance"))],
        "svm": [scaler, ("last", SVC(class_weight="balanced", tol=1e-9))],
        "selected": [scaler, ("best", SelectKBest(k=2)), ("last", LogisticRegression())],
        "sly": [scaler, ("sly", Sly()), ("last", LogisticRegression())],
        "wary": [scaler, ("wary", Wary()), ("last", LogisticRegression())],
        "bare": [("last", LogisticRegression())],
        "broken": [scaler, ("best", SelectKBest(k=-1)), ("last", LogisticRegression())],
    }
    data = Labelled(X, LABELS[0], FitContext(np.arange(90)[:, np.newaxis], metric=metric))
    Counted.fits = 0
    found = refit(data, Refit(7, TRAIN, TEST, LABELS, pipelines, {n: [0] for n in LABELS}))
    assert Counted.fits == 1
    assert len(found) == len(pipelines) * len(LABELS)
    for (name, _, number, _), output in found.items():
        if name == "broken":
            assert output is None
            continue
        plain = clone(Pipeline(pipelines[name])).fit(X[TRAIN], LABELS[number][TRAIN])
        expected = class_scores(plain, X[TEST]) if metric == "roc_auc" else plain.predict(X[TEST])
        np.testing.assert_allclose(output, expected, atol=1e-6, err_msg=name)
