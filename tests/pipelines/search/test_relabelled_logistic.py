import numpy as np
import pytest
from sklearn.base import clone
from sklearn.linear_model import LogisticRegression

from emoframe.pipelines import FitContext
from emoframe.pipelines.search import logistic
from emoframe.pipelines.search.sweeps import relabelled


@pytest.fixture(autouse=True)
def _small_tables_too(monkeypatch):
    for limit in "_SMALLEST", "_FEWEST_FEATURES", "_FEWEST_STEPS":
        monkeypatch.setattr(logistic, limit, 0)


def fold(n_features=12, n_classes=2):
    """Correlated features with an offset and lost rank, and unequal classes with a gap."""
    rng = np.random.default_rng(0)
    X = rng.normal(size=(160, n_features)) + rng.normal(size=(160, 1)) + 0.5
    X[:, 1], X[:, 2], X[3] = X[:, 0], 1, X[4]
    y = 2 * np.digitize(X[:120, 0] + rng.normal(size=120), [1.5, 2.5][: n_classes - 1])
    return X[:120], {0: y} | {n: rng.permutation(y) for n in range(1, 6)}, X[120:]


def outputs(model, train, labels, test, metric="roc_auc"):
    context = FitContext(np.arange(len(train))[:, np.newaxis], metric=metric)
    return relabelled(model, train, labels, test, context)


@pytest.mark.parametrize("n_classes", [2, 3])
@pytest.mark.parametrize("n_features", [12, 200])
@pytest.mark.parametrize(
    "settings", [{}, {"class_weight": "balanced"}, {"C": 0.02, "class_weight": {2: 3}}]
)
def test_it_finds_scikit_learns_optimum(n_classes, n_features, settings):
    train, labels, test = fold(n_features, n_classes)
    model = LogisticRegression(max_iter=1000, **settings)
    found = outputs(model, train, labels, test)
    said = outputs(model, train, labels, test, "balanced_accuracy")
    for key in 0, 5:
        plain = model.fit(train, labels[key]).predict_proba(test)
        np.testing.assert_array_equal(found.pop(key), plain)
    assert len(found) == 4
    for key, scores in found.items():
        converged = clone(model).set_params(tol=1e-9).fit(train, labels[key])
        np.testing.assert_allclose(scores, converged.predict_proba(test), atol=5e-3)
        np.testing.assert_array_equal(said[key], converged.classes_[scores.argmax(axis=1)])


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "settings",
    [{"fit_intercept": False}, {"solver": "liblinear"}, {"C": np.inf}, {"C": -1}],
)
def test_another_model_is_left_to_scikit_learn(settings):
    assert outputs(LogisticRegression(**settings), *fold()) == {}


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("gain", "offset", "settings"),
    [(1e-6, 0, {}), (1, 1000, {}), (1, 0, {"C": 1e4}), (1, 0, {"max_iter": 3})],
)
def test_so_is_a_table_on_which_it_stops_far_from_the_optimum(gain, offset, settings):
    train, labels, test = fold(200)
    test[0] *= 1e4
    model = LogisticRegression(class_weight="balanced", **settings)
    assert outputs(model, train * gain + offset, labels, test * gain + offset).keys() == {0, 5}


def test_a_table_is_not_decomposed_to_save_a_few_steps(monkeypatch):
    monkeypatch.delattr(logistic, "_optima")
    train, labels, test = fold(120)
    assert outputs(LogisticRegression(C=1e-8), train, labels, test).keys() == {0, 5}


def test_so_are_labellings_of_which_one_lacks_a_class():
    train, labels, test = fold(n_classes=3)
    labels[2] = labels[2].clip(0, 2)
    assert outputs(LogisticRegression(), train, labels, test) == {}
