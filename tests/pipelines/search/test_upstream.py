"""A step that learns from labels and precedes a search is refitted in its folds, or marked."""

import json
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
from mne.decoding import CSP, Vectorizer, XdawnTransformer
from pyriemann.channelselection import ElectrodeSelection
from pyriemann.tangentspace import FGDA, TangentSpace
from sklearn.base import BaseEstimator, TransformerMixin, clone
from sklearn.cross_decomposition import PLSSVD
from sklearn.decomposition import PCA
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.feature_selection import RFECV, SelectFromModel, SelectKBest
from sklearn.linear_model import (
    LogisticRegression,
    LogisticRegressionCV,
    Ridge,
    RidgeClassifier,
    RidgeClassifierCV,
)
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline, make_pipeline, make_union
from sklearn.preprocessing import FunctionTransformer, StandardScaler
from sklearn.svm import SVC
from sklearn.utils import all_estimators

import emoframe
from emoframe.analysis.audit.refitting import Refit, _Withheld, refit
from emoframe.engine.plans import make_plans
from emoframe.engine.units import Labelled, WorkUnit, run_unit
from emoframe.pipelines import (
    FitContext,
    GroupedSearch,
    LabelTree,
    NetworkClassifier,
    fit_estimator,
)
from emoframe.pipelines.features.union import Union
from emoframe.pipelines.fitting import Upstream
from emoframe.pipelines.stored_rows import StoredRows
from emoframe.scoring.targets import target_of
from emoframe.steps import Layout, flatten, learns_from_labels

pytestmark = pytest.mark.filterwarnings("ignore::emoframe.EmoframeWarning")

GROUPS = np.arange(120) // 2
NOISE, Y = np.random.default_rng(0).normal(size=(120, 1000)), GROUPS % 2
CONTEXT = FitContext.of(120, GROUPS)
GRID = {"C": [0.01, 1, 100], "kernel": ["linear", "rbf"]}
LAYOUT = Layout(128.0, ("Fp1", "Fp2", "C3", "C4"))


def search():
    return GroupedSearch(SVC(), GRID, random_state=0)


def reference(*leading):
    """Search the whole pipeline with scikit-learn, in the same folds."""
    whole = Pipeline([("leading", make_pipeline(*leading)), ("svm", SVC())])
    grid = {f"svm__{key}": values for key, values in GRID.items()}
    folds = CONTEXT.folds(Y, 3, 0)
    return GridSearchCV(whole, grid, scoring="balanced_accuracy", cv=folds).fit(NOISE, Y)


def inner_scores(fitted):
    return fitted.cv_results_["mean_test_score"]


class Counted(TransformerMixin, BaseEstimator):
    fits = 0

    def fit(self, X, y=None):
        Counted.fits += 1
        self.mean_ = X.mean(axis=0)
        return self

    def transform(self, X):
        return X - self.mean_


class Undeclared(TransformerMixin, BaseEstimator):
    """It uses the labels without saying so, and writes into its input."""

    def fit(self, X, y=None):
        self.kept_ = np.argsort(np.abs(X[y == 0].mean(axis=0) - X[y == 1].mean(axis=0)))[-10:]
        return self

    def transform(self, X):
        kept = X[:, self.kept_]
        X[:] = 0
        return kept

    def fit_transform(self, X, y=None):
        return self.fit(X, y).transform(X)


class OwnSearch(RidgeClassifier):
    def fit(self, X, y, context=None):
        return super().fit(X, y)


class RefittingSearch(RidgeClassifier):
    def fit(self, X, y, context=None, upstream=None):
        return super().fit(X, y)


@pytest.mark.parametrize(
    "pipeline",
    [
        make_pipeline(SelectKBest(), StandardScaler(), search()),
        make_pipeline(make_pipeline(SelectKBest(), StandardScaler()), "passthrough", search()),
        make_pipeline(SelectKBest(), make_pipeline(StandardScaler(), search())),
        make_pipeline(FunctionTransformer(pd.DataFrame), SelectKBest(), StandardScaler(), search()),
    ],
)
def test_a_search_after_a_selection_equals_a_search_of_the_whole_pipeline(pipeline):
    plain = reference(SelectKBest(), StandardScaler())
    ours = fit_estimator(clone(pipeline), NOISE, Y, CONTEXT)
    found = flatten(ours)[-1][1]
    np.testing.assert_allclose(inner_scores(found), inner_scores(plain))
    np.testing.assert_allclose(ours.decision_function(NOISE), plain.decision_function(NOISE))
    assert set(found.best_params_) == set(GRID)


def test_inner_scores_of_noise_are_near_chance_where_a_plain_fit_flatters_them():
    pipeline = make_pipeline(SelectKBest(k=30), search())
    assert clone(pipeline).fit(NOISE, Y)[-1].best_score_ > 0.8
    # The best of six settings, each with a standard error of 0.046.
    assert fit_estimator(pipeline, NOISE, Y, CONTEXT)[-1].best_score_ < 0.62


@pytest.mark.parametrize("on_disk", [False, True])
@pytest.mark.parametrize("step", [SelectKBest(), Undeclared()])
def test_a_fold_of_an_evaluation_does_the_same_beside_a_pipeline_without_a_search(step, on_disk):
    X = np.vstack([NOISE, NOISE[:4]])
    X = StoredRows.write([X]) if on_disk else X
    data = Labelled(X, np.r_[Y, Y[:4]], FitContext.of(124, np.arange(124) // 2))
    pipelines = {"tuned": [("a", step), ("b", search())], "plain": [("a", step), ("b", SVC())]}
    records = run_unit(data, WorkUnit(np.arange(120), np.arange(120, 124), pipelines))
    plain = reference(FunctionTransformer(np.copy), step)
    assert records["tuned"].details["b"]["best_score"] == pytest.approx(plain.best_score_)
    np.testing.assert_array_equal(records["tuned"].predicted, plain.predict(NOISE[:4]))


def test_the_audit_fits_as_the_evaluation_does():
    data, train, test = Labelled(NOISE, Y, CONTEXT), np.arange(80), np.arange(80, 120)
    pipelines = {"tuned": [("a", StandardScaler()), ("b", SelectKBest()), ("c", search())]}
    (output,) = refit(data, Refit(0, train, test, {0: Y}, pipelines, {0: [0]})).values()
    record = run_unit(data, WorkUnit(train, test, pipelines))["tuned"]
    np.testing.assert_array_equal(output, record.predicted)


def test_a_search_within_a_search_refits_what_precedes_both(monkeypatch):
    scores, fit = [], GroupedSearch.fit

    def recorded(self, X, y, context=None, upstream=None):
        scores.append(fit(self, X, y, context=context, upstream=upstream).best_score_)
        return self

    monkeypatch.setattr(GroupedSearch, "fit", recorded)
    inner = Pipeline([("scale", StandardScaler()), ("inner", search())])
    outer = GroupedSearch(inner, {"scale__with_std": [True]}, random_state=0)
    fitted = fit_estimator(make_pipeline(SelectKBest(k=30), outer), NOISE, Y, CONTEXT)
    assert len(scores) == 5
    assert max(scores) < 0.7
    plain = reference(SelectKBest(k=30), StandardScaler())
    np.testing.assert_allclose(inner_scores(fitted[-1].best_estimator_[-1]), inner_scores(plain))


def test_ratings_are_halved_anew_in_each_inner_fold():
    ratings = np.random.default_rng(1).normal(size=60)[GROUPS]
    context = FitContext(CONTEXT.levels, metric="pearson_r")
    grid = {"alpha": [1, 100]}
    after = make_pipeline(SelectKBest(k=30), GroupedSearch(Ridge(), grid, random_state=0))
    whole = make_pipeline(SelectKBest(k=30), Ridge())
    around = GroupedSearch(whole, {"ridge__alpha": grid["alpha"]}, random_state=0)
    found = inner_scores(fit_estimator(after, NOISE, ratings, context)[-1])
    np.testing.assert_allclose(found, inner_scores(around.fit(NOISE, ratings, context=context)))
    assert found.max() < 0.3


def test_steps_ahead_of_the_first_that_uses_labels_are_fitted_once(monkeypatch):
    monkeypatch.setattr(Counted, "fits", 0)
    fit_estimator(make_pipeline(Counted(), SelectKBest(), search()), NOISE, Y, CONTEXT)
    assert Counted.fits == 1
    fit_estimator(make_pipeline(SelectKBest(), Counted(), search()), NOISE, Y, CONTEXT)
    assert Counted.fits == 1 + 4


def test_a_plugins_search_gets_each_folds_own_features():
    train, test = fold = CONTEXT.folds(Y, 3, 0)[0]
    found = Upstream(NOISE, (("pick", SelectKBest()),)).features(Y, fold, CONTEXT)
    pick = SelectKBest().fit(NOISE[train], Y[train])
    for features, rows in zip(found, (train, test), strict=True):
        np.testing.assert_array_equal(features, pick.transform(NOISE[rows]))


@pytest.mark.parametrize(
    ("step", "expected"),
    [
        *((step, False) for step in (StandardScaler(), PCA(), FunctionTransformer(), Counted())),
        *((step, False) for step in (TangentSpace(), Vectorizer())),
        *((step, True) for step in (SelectKBest(), LinearDiscriminantAnalysis(), PLSSVD())),
        *((step, True) for step in (CSP(), FGDA(), ElectrodeSelection(), Undeclared())),
        (XdawnTransformer(), True),
        (SelectFromModel(LogisticRegression()), True),
        (make_union(PCA(), StandardScaler()), False),
        (make_union(PCA(), make_pipeline(StandardScaler(), SelectKBest())), True),
        (Union([[("pca", PCA())]]), False),
        (Union([[("pca", PCA())], [("pick", SelectKBest())]]), True),
    ],
    ids=str,
)
def test_which_steps_learn_from_labels(step, expected):
    assert learns_from_labels(step) == expected


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
def test_no_transformer_of_scikit_learn_uses_labels_unnoticed():
    X, checked = np.abs(NOISE[:30, :4]), 0
    for name, kind in all_estimators("transformer"):
        with suppress(TypeError):  # It needs arguments.
            if not learns_from_labels(kind()) and "Dictionary" not in name:
                labels = _Withheld()
                with suppress(Exception):
                    kind().fit(X, labels)
                assert not labels.was_used, name
                checked += 1
    assert checked > 40


def marks_of(spec):
    return make_plans({"it": spec}, LAYOUT, 0, target_of("balanced_accuracy"))[0].marks


@pytest.mark.parametrize(
    "rest",
    [
        [GridSearchCV(SVC(), GRID)],
        [LogisticRegressionCV()],
        [RidgeClassifierCV()],
        [RFECV(LogisticRegression()), SVC()],
        [NetworkClassifier(patience=3)],
        [OwnSearch()],
        [LabelTree(search())],
        [GroupedSearch(RidgeClassifierCV(), {"fit_intercept": [True]})],
    ],
    ids=lambda rest: type(rest[0]).__name__,
)
def test_a_search_that_cannot_refit_is_marked_only_after_a_step_that_uses_labels(rest):
    (mark,) = marks_of(make_pipeline(SelectKBest(), StandardScaler(), *rest))
    assert mark.endswith("is tuned on epochs whose labels selectkbest has seen")
    assert marks_of(make_pipeline(PCA(), StandardScaler(), *rest)) == ()


@pytest.mark.parametrize(
    "spec",
    [
        *("xdawn-lr", "recommended", "tangent-lr", "bandpower-standardised-lr"),
        {"name": "it", "steps": ["xdawn", "tangent-space", "svm"], "search": {"svm__C": [1]}},
        {"name": "it", "steps": ["best-channels", {"name": "pipeline", "pipeline": "xdawn-lr"}]},
        make_pipeline(SelectKBest(), search()),
        make_pipeline(SelectKBest(), RefittingSearch()),
        make_pipeline(SelectKBest(), NetworkClassifier()),
        make_pipeline(SelectKBest(), LabelTree(SVC())),
        LabelTree(make_pipeline(SelectKBest(), search())),
        GroupedSearch(make_pipeline(SelectKBest(), search()), {"selectkbest__k": [1]}),
        GridSearchCV(make_pipeline(SelectKBest(), SVC()), {"svc__C": [1]}),
    ],
)
def test_a_sound_pipeline_is_not_marked(spec):
    assert marks_of(spec) == ()


def test_the_mark_leaves_the_verdict_and_a_refit_leaves_the_details_keys():
    X = NOISE[:, :50] + 2 * np.outer(Y, np.arange(50) < 3)
    pipelines = {
        "marked": make_pipeline(SelectKBest(), RidgeClassifierCV()),
        "refitted": make_pipeline(SelectKBest(), search()),
    }
    results = emoframe.evaluate(
        X, Y, subject=np.ones(120, int), trial=GROUPS, pipelines=pipelines, evaluation="pooled"
    )
    summary = results.summary().set_index("pipeline")
    assert set(summary["verdict"]) == {"above-chance"}
    assert summary["marks"].str.contains("is tuned on").to_dict() == {
        "marked": True,
        "refitted": False,
    }
    details = json.loads(results.folds.query("pipeline == 'refitted'")["details"].iloc[0])
    assert set(details["groupedsearch"]["best_params"]) == set(GRID)
