import numpy as np
import pytest
from sklearn.datasets import make_classification
from sklearn.exceptions import FitFailedWarning
from sklearn.feature_selection import SelectPercentile
from sklearn.linear_model import LogisticRegression, RidgeClassifier
from sklearn.model_selection import GridSearchCV
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC
from sklearn.utils.estimator_checks import check_estimator

from emoframe.pipelines import FitContext, GroupedSearch
from emoframe.pipelines.search import sweeps as dispatch

GROUPS = np.arange(120) // 4


def squared_inverse(distances):
    return 1 / (distances**2 + 1e-12)


GRIDS = {
    "knn": (
        KNeighborsClassifier(),
        [
            {"n_neighbors": [1, 4], "p": [1, 2, 3], "algorithm": ["brute", "kd_tree"]},
            {
                "weights": ["distance", squared_inverse],
                "metric": ["cosine", "hamming", "chebyshev"],
            },
        ],
    ),
    "svm": (
        SVC(class_weight="balanced"),
        [
            {"kernel": ["linear", "rbf", "sigmoid"], "C": [0.1, 10], "gamma": ["scale", 0.01]},
            {"kernel": ["poly"], "degree": [2, 3], "coef0": [1], "shrinking": [True, False]},
            {"max_iter": [5], "tol": [1e-3, 1e-2], "shrinking": [False]},
        ],
    ),
    "ridge": (RidgeClassifier(), {"alpha": [0.01, 1, 1000], "class_weight": [None, "balanced"]}),
}


def data(n_classes=2, n_features=12, coarse=False):
    weights = [0.45, 0.3, 0.25] if n_classes == 3 else [0.65]
    X, y = make_classification(
        120, n_features, n_informative=5, n_classes=n_classes, weights=weights, random_state=0
    )
    return X.round() if coarse else X, y


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize("name", GRIDS)
@pytest.mark.parametrize(
    ("metric", "options"),
    [
        ("balanced_accuracy", {"n_classes": 3, "coarse": True}),
        ("roc_auc", {}),
        ("f1", {"n_features": 150}),
    ],
)
def test_each_fast_path_equals_grid_search(name, metric, options, monkeypatch):
    (classifier, grid), (X, y) = GRIDS[name], data(**options)
    monkeypatch.setattr(dispatch, "fit_estimator", lambda *args: pytest.fail("the plain route"))
    ours = GroupedSearch(classifier, grid, metric=metric, random_state=0).fit(X, y, GROUPS)
    folds = FitContext.of(len(y), GROUPS).folds(y, 3, 0)
    plain = GridSearchCV(classifier, grid, scoring=metric, cv=folds).fit(X, y)
    np.testing.assert_allclose(*(search.cv_results_["mean_test_score"] for search in (ours, plain)))
    assert ours.best_params_ == plain.best_params_
    np.testing.assert_array_equal(ours.predict(X), plain.predict(X))


def test_a_search_over_steps_and_their_parameters_equals_grid_search():
    X, y = data()
    pipeline = Pipeline(
        [("scale", StandardScaler()), ("pick", SelectPercentile()), ("last", SVC())]
    )
    grid = [
        {
            "pick__percentile": [25, 100],
            "last__C": [0.1, 1],
            "scale": [StandardScaler(), "passthrough"],
        },
        {"last": [LogisticRegression(), RidgeClassifier()], "pick__percentile": [50]},
    ]
    ours = GroupedSearch(pipeline, grid, random_state=0).fit(X, y, GROUPS)
    folds = FitContext.of(len(y), GROUPS).folds(y, 3, 0)
    plain = GridSearchCV(pipeline, grid, scoring="balanced_accuracy", cv=folds).fit(X, y)
    np.testing.assert_allclose(*(search.cv_results_["mean_test_score"] for search in (ours, plain)))


def test_settings_that_fail_are_reported_and_all_failing_raises():
    X, y = data()
    with pytest.warns(FitFailedWarning, match="2 of 3 settings failed"):
        search = GroupedSearch(KNeighborsClassifier(), {"n_neighbors": [500, 0, 3]}).fit(X, y)
    assert search.best_params_ == {"n_neighbors": 3}
    with pytest.raises(ValueError, match="'C' parameter"):
        GroupedSearch(SVC(), {"C": [-1, -2]}).fit(X, y)


def test_a_budget_draws_the_same_settings_for_a_seed():
    def drawn(seed):
        return GroupedSearch(SVC(), {"C": range(1, 99)}, budget=5, random_state=seed).settings()

    assert len(drawn(0)) == 5
    assert drawn(0) == drawn(0) != drawn(1)


def test_inner_folds_fall_back_from_one_subject_to_its_trials():
    context = FitContext(np.column_stack([np.zeros(120, int), GROUPS]))
    folds = context.folds(GROUPS % 2, 3, 0)
    assert [len(set(GROUPS[train]) & set(GROUPS[test])) for train, test in folds] == [0, 0, 0]


@pytest.mark.slow
def test_scikit_learns_checks():
    search = GroupedSearch(LogisticRegression(), {"C": [0.1, 1]}, random_state=0)
    checks = check_estimator(search, on_fail=None, on_skip=None)
    assert {c["check_name"]: c["exception"] for c in checks if c["status"] == "failed"} == {}
