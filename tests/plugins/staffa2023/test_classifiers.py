import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.datasets import make_classification
from sklearn.model_selection import GridSearchCV, ParameterGrid
from sklearn.utils.estimator_checks import check_classifiers_train, check_estimator

from emoframe.errors import EmoframeError, has_extra
from emoframe.pipelines import FitContext, NetworkClassifier
from emoframe_staffa2023 import classifiers
from emoframe_staffa2023.grids import CLASSIFIERS, COLLAPSED, PRINTED, REDUCED
from emoframe_staffa2023.hyperband import HyperbandMLP

X, Y = make_classification(120, 6, n_informative=3, class_sep=1.5, random_state=0)
GROUPS = Y * 100 + np.arange(120) % 6


@pytest.fixture
def small(need):
    need(has_extra("torch"), "needs the torch extra")
    return HyperbandMLP(
        n_trials=10, max_epochs=9, layers=(1, 2), max_units=64, folds=2, random_state=0
    )


def test_grids_have_the_supplements_sizes():
    sizes = {name: len(ParameterGrid(grid)) for name, grid in PRINTED.items()}
    assert sizes == {
        "svm-linear": 3 * 3 * 2,
        "svm-poly": 3 * 3 * 2 * 3 * 2,
        "svm-rbf": 3 * 2 * 3 * 2,
        "linear-svc": (2 * 2 - 1) * 3 * 2,
        "tree": 2 * 6 * 4 * 4 * (4 - 1) * 4,
        "forest": 2 * 3 * (2 * 2 - 1) * 2,
        "knn": 216,
    }


@pytest.mark.parametrize("name", CLASSIFIERS)
def test_reduced_settings_are_among_the_printed_ones(name):
    defaults = CLASSIFIERS[name].get_params()
    printed = [defaults | setting for setting in ParameterGrid(PRINTED[name])]
    for grid in REDUCED, COLLAPSED:
        for setting in list(ParameterGrid(grid[name]))[:20]:
            assert defaults | setting in printed


@pytest.mark.filterwarnings("ignore:Liblinear failed", "ignore:class_weight presets")
@pytest.mark.parametrize("name", CLASSIFIERS)
def test_printed_settings_fit_and_collapsed_options_change_no_prediction(name):
    settings = list(ParameterGrid(PRINTED[name]))
    kept = {key for part in COLLAPSED[name] for key in part}
    base = clone(CLASSIFIERS[name])
    if "random_state" in base.get_params():
        base.set_params(random_state=0)
    for setting in settings[:: max(len(settings) // (5 if name == "forest" else 30), 1)]:
        printed = clone(base).set_params(**setting).fit(X[:80], Y[:80])
        collapsed = clone(base).set_params(**{key: setting[key] for key in kept})
        assert_array_equal(printed.predict(X), collapsed.fit(X[:80], Y[:80]).predict(X))


@pytest.mark.parametrize("name", ["svm-poly", "knn"])
def test_a_search_scores_as_scikit_learns_does(name):
    search = classifiers.search(name).set_params(random_state=0).fit(X, Y, groups=GROUPS)
    folds = FitContext.of(len(Y), GROUPS).folds(Y, 3, 0)
    plain = GridSearchCV(CLASSIFIERS[name], REDUCED[name], cv=folds, scoring="balanced_accuracy")
    assert_allclose(
        search.cv_results_["mean_test_score"], plain.fit(X, Y).cv_results_["mean_test_score"]
    )


@pytest.mark.slow
def test_hyperband_prunes_learns_and_repeats_with_its_seed(small):
    data, labels = make_classification(500, 6, n_clusters_per_class=1, class_sep=2, random_state=0)
    first, again = (clone(small).fit(data[:400], labels[:400]) for _ in range(2))
    assert first.trials_ == again.trials_
    assert_array_equal(first.predict_proba(data), again.predict_proba(data))
    finished = [trial for trial in first.trials_ if trial["epochs"] == 9]
    assert 0 < first.describe()["pruned"] == 10 - len(finished)
    assert first.best_score_ == max(trial["score"] for trial in finished)
    assert first.score(data[400:], labels[400:]) > 0.85
    other = small.set_params(random_state=1, n_trials=1).fit(data, labels)
    assert other.trials_[0]["params"] != first.trials_[0]["params"]


def test_hyperband_draws_from_the_papers_space(small):
    search = small.set_params(n_trials=16, max_epochs=1, layers=HyperbandMLP().layers).fit(X, Y)
    drawn = [trial["params"] for trial in search.trials_]
    assert {len(params["hidden"]) for params in drawn} == {1, 2, 4, 5}
    assert {units for params in drawn for units in params["hidden"]} == {32, 40, 48, 56, 64}
    assert {params["dropout"] for params in drawn} <= {tenths / 10 for tenths in range(10)}
    assert len({(params["optimizer"], params["loss"]) for params in drawn}) == 4


def test_hyperband_keeps_groups_whole(small, monkeypatch):
    seen, fit = [], NetworkClassifier.fit

    def spy(network, data, labels):
        seen.append(data[:, 0])
        return fit(network, data, labels)

    monkeypatch.setattr(NetworkClassifier, "fit", spy)
    small.set_params(n_trials=1, max_epochs=1).fit(np.c_[GROUPS, X], Y, groups=GROUPS)
    one, other, final = seen
    assert not set(one) & set(other)
    assert len(one) + len(other) == len(final) == len(Y)


@pytest.mark.slow
def test_hyperband_passes_scikit_learns_checks(small):
    brief = clone(small).set_params(n_trials=1, max_epochs=1)
    later = {"check_classifiers_train": "it needs more than one epoch, and is run below"}
    check_estimator(brief, expected_failed_checks=later, on_skip=None)
    check_classifiers_train("hyperband", small.set_params(n_trials=1, max_epochs=27))


@pytest.mark.parametrize("params", [{"n_trials": 0}, {"max_units": 8}, {"layers": ()}])
def test_hyperband_names_a_bad_parameter(params):
    with pytest.raises(EmoframeError, match=next(iter(params))):
        HyperbandMLP(**params).fit(X, Y)
