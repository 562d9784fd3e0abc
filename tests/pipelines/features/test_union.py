import numpy as np
import pytest
from sklearn.decomposition import PCA
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import LeaveOneGroupOut, cross_val_predict
from sklearn.pipeline import make_pipeline, make_union
from sklearn.preprocessing import scale

from emoframe import EmoframeError, online
from emoframe.datasets import Simulated
from emoframe.engine.plans import make_plans
from emoframe.evaluations import CrossSubjectEvaluation
from emoframe.paradigms import Windows
from emoframe.pipelines import (
    BandPower,
    FitContext,
    Hjorth,
    ShrunkCovariances,
    TangentSpace,
    build_pipeline,
    fit_estimator,
)
from emoframe.scoring.targets import Classes
from emoframe.steps import Layout, StatelessTransformer
from emoframe.study import run_study

DATA = {"n_subjects": 3, "n_trials": 8, "duration": 4, "channels": ["F3", "F4", "C3", "C4"]}
LAYOUT = Layout(128.0, tuple(DATA["channels"]))
X = np.random.default_rng(0).normal(size=(12, 4, 256))
PER_SUBJECT = {"name": "per-subject", "transformer": "standard-scaler"}
MIXED = [["hjorth", PER_SUBJECT], ["covariances", "tangent-space", "pca"], "bandpower"]
CLASSIFIER = {"name": "logistic-regression", "tol": 1e-10, "solver": "newton-cholesky"}


def pipeline(parts, name="mine", **options):
    return {"name": name, "steps": [{"name": "union", "parts": parts}, CLASSIFIER], **options}


def union(parts):
    return build_pipeline(pipeline(parts), LAYOUT)[0]


def sections(spec):
    (plan,) = make_plans({"mine": spec}, LAYOUT, 0, Classes())
    return [
        [key for _, step in steps for key, value in step.get_params().items() if is_own(key, value)]
        for steps in (plan.cached, plan.calibrated)
    ]


def is_own(key, value):
    return "__" not in key and hasattr(value, "fit")


def test_each_part_is_told_its_own_layout_and_names_its_features():
    picked = [{"name": "pick-channels", "channels": ["C4"]}, "hjorth", "standard-scaler"]
    step = union([picked, "hjorth", {"name": "union", "parts": ["flatten"]}]).fit(X)
    expected = [scale(Hjorth().transform(X[:, 3:])), Hjorth().transform(X), X.reshape(12, -1)]
    np.testing.assert_allclose(step.transform(X), np.hstack(expected))
    assert step.get_feature_names_out()[[0, 4, 15]].tolist() == [
        "pick-channels__C4_activity",
        "hjorth-2__F3_mobility",
        "union__flatten__F3_0",
    ]


@pytest.mark.parametrize(
    ("search", "cached"),
    [
        ({}, ["hjorth", "covariances", "bandpower"]),
        ({"logistic-regression__C": [1, 2]}, ["hjorth", "covariances", "bandpower"]),
        ({"union__pca__n_components": [1, 2]}, ["hjorth", "covariances", "bandpower"]),
        ({"union__bandpower__log": [True, False]}, ["hjorth", "covariances"]),
    ],
)
def test_what_is_stateless_and_not_searched_is_cached(search, cached):
    options = {"search": search} if search else {}
    assert sections(pipeline(MIXED, **options)) == [cached, ["per-subject"]]


def test_a_run_equals_a_plain_script_with_or_without_a_search():
    dataset, paradigm = Simulated(**DATA), Windows(2)
    epochs, labels, metadata = paradigm.get_data(dataset)
    own = Hjorth().transform(epochs)
    for rows in metadata.groupby("subject").indices.values():
        own[rows] = scale(own[rows])

    class Lookup(StatelessTransformer):
        def transform(self, X):
            return own[(X[:, 0, :1] == epochs[:, 0, 0]).argmax(axis=1)]

    tangent = make_pipeline(ShrunkCovariances(), TangentSpace(), PCA(2))
    plain = make_pipeline(
        make_union(Lookup(), tangent, BandPower(sfreq=128)),
        LogisticRegression(tol=1e-10, solver="newton-cholesky"),
    )
    options = {"groups": metadata["subject"], "cv": LeaveOneGroupOut(), "method": "predict_proba"}
    expected = cross_val_predict(plain, epochs, labels, **options)[:, 1]
    fixed = [MIXED[0], [*MIXED[1][:2], {"name": "pca", "n_components": 2}], MIXED[2]]
    nested = [{"name": "union", "parts": fixed[:2]}, fixed[2]]
    searched = pipeline(MIXED, "searched", search={"union__pca__n_components": [2]})
    evaluation = CrossSubjectEvaluation(paradigm, dataset, calibration="all")
    evaluation.process([pipeline(fixed), pipeline(nested, "nested"), searched])
    found = evaluation.results.predictions["score_positive"].to_numpy().reshape(3, -1)
    np.testing.assert_allclose(found, [expected] * 3, atol=1e-6)
    assert evaluation.results.scores["marks"].str.contains("calibrated").all()


def test_its_steps_are_told_their_groups_and_cannot_spoil_each_others_input():
    class Spoils(PCA):
        def fit(self, X, y=None, groups=None):
            self.groups_ = groups
            X *= 0
            return self

        def transform(self, X):
            X *= 0
            return X[:, 0, :1]

    groups = np.arange(12) // 3
    step = fit_estimator(union([Spoils(), "hjorth"]), X, groups % 2, FitContext.of(12, groups))
    np.testing.assert_array_equal(step.parts_[0][0][1].groups_, groups)
    np.testing.assert_allclose(step.transform(X)[:, 1:], Hjorth().transform(X))
    assert X.all()


def test_a_searched_union_before_xgboost_is_saved(tmp_path):
    spec = pipeline(MIXED, search={"union__pca__n_components": [1, 2]})
    spec["steps"][-1] = {"name": "xgboost", "n_estimators": 3}
    study = {"dataset": {"name": "simulated", **DATA}, "paradigm": "windows", "pipelines": [spec]}
    model = online.train(study | {"evaluation": "cross-subject"})
    online.save_model(model, tmp_path / "a.model")
    raw = Simulated(**DATA).simulate(4).raw
    before, after = (
        online.predict(m, raw) for m in (model, online.load_model(tmp_path / "a.model"))
    )
    assert before["score_positive"].nunique() > 1
    assert before.equals(after)


@pytest.mark.parametrize(
    ("spec", "words"),
    [
        (pipeline([]), "at least one part"),
        (pipeline(["hjorth", []]), "is empty"),
        (pipeline("hjorth"), "parts cannot be"),
        (pipeline(["hjorth", "svm"]), "svm is not a transformer"),
        (pipeline([{"name": "fractal-dimension", "kmax": 0}]), "kmax"),
        (pipeline([["hjorth", "pca", PER_SUBJECT], "bandpower"]), "must come before"),
        (pipeline(MIXED, search={"union__hjorth__ch_names": [None]}), "must come before"),
        (pipeline(MIXED, search={"union__pac__n_components": [1]}), "union__pca__n_components"),
    ],
)
def test_mistakes_are_refused_before_a_fit(spec, words):
    with pytest.raises(EmoframeError, match=words):
        sections(spec)


def test_a_part_must_end_in_rows():
    with pytest.raises(EmoframeError, match=r"Part 2 .* \(4, 4\).*tangent-space"):
        union(["hjorth", "covariances"]).transform(X)


def test_the_report_names_its_steps(tmp_path):
    spec = pipeline([["covariances", "tangent-space"], "hjorth"])
    study = {"dataset": {"name": "simulated", **DATA}, "paradigm": "windows", "pipelines": [spec]}
    run_study(study | {"evaluation": "cross-subject"}, tmp_path)
    text = (tmp_path / "report.html").read_text("utf-8")
    assert "shrinkage beside Hjorth parameters, tangent-space projection and logistic" in text
