import numpy as np
import pytest
from sklearn.base import BaseEstimator, ClassifierMixin

import emoframe
from emoframe import EmoframeError, online
from emoframe.study import Study, run_study

pytestmark = pytest.mark.filterwarnings("ignore::emoframe.EmoframeWarning")
SEARCH = {
    "name": "tuned",
    "steps": ["bandpower", "standard-scaler", "svm"],
    "search": {"svm__C": [0.01, 1, 100]},
}
ERP = {"name": "erp", "tmin": -0.1, "tmax": 0.6, "baseline": [None, 0], "reject": 100, "fmin": 1}


@pytest.mark.parametrize(
    ("pipeline", "paradigm", "calibration"),
    [
        (SEARCH, {"resample": 100}, None),
        ("tangent-lr", {"causal": False, "resample": 100, "channels": ["O1", "F3"]}, None),
        ("xdawn-lr", ERP, None),
        ("bandpower-standardised-lr", {}, "all"),
        ("tangent-recentred-lr", {}, 10),
    ],
)
def test_a_model_predicts_as_the_benchmarks_fold_does(
    study, recording, pipeline, paradigm, calibration
):
    # Without pauses, the trials' windows cover the recording.
    data = {"n_subjects": 3} | ({"gap": 0.0} if calibration else {})
    paradigm = paradigm | ({"step": 1} if calibration else {})
    content = study(pipeline, paradigm, data, {"name": "cross-subject", "calibration": calibration})
    expected = run_study(content).predictions.query("subject == 3")
    table = online.predict(online.train(content, subjects=[1, 2]), recording(**data))
    both = expected.merge(table, on="onset")
    assert len(both) == len(expected) > 3
    assert both["prediction_x"].tolist() == both["prediction_y"].tolist()
    np.testing.assert_allclose(both["score_positive_x"], both["score_positive_y"], atol=1e-6)
    if calibration or paradigm is ERP:
        assert len(table) == len(expected)


def test_the_evaluation_need_not_be_feasible(study):
    content = study(data={"n_subjects": 1, "n_trials": 2})
    with pytest.raises(EmoframeError, match="one subject"):
        run_study(content)
    assert online.train(content).info["n_epochs"] == {"negative": 7, "positive": 7}


class Spy(ClassifierMixin, BaseEstimator):
    def fit(self, X, y, context=None):
        self.n_groups_, self.classes_ = len(np.unique(context.groups)), np.unique(y)
        self.folds_ = [[context.groups[rows] for rows in fold] for fold in context.folds(y, 3, 0)]
        return self

    def predict(self, X):
        return np.zeros(len(X), int)


@pytest.mark.parametrize(("evaluation", "n_groups"), [("cross-subject", 2), ("within-session", 16)])
def test_inner_folds_are_grouped_as_the_evaluations_are(study, registry, evaluation, n_groups):
    class Plugin:
        @emoframe.hookimpl
        def emoframe_classifiers(self):
            return [emoframe.Component("spy", Spy)]

    registry.register(Plugin(), "spy")
    model = online.train(study({"name": "x", "steps": ["flatten", "spy"]}, evaluation=evaluation))
    spy = model.fitted[-1][1]
    assert spy.n_groups_ == n_groups
    assert not any(np.isin(*fold).any() for fold in spy.folds_)


def test_epochs_that_are_only_scored_are_not_trained_on(study):
    content = study("spuler2015-async", {"name": "errp-async", "errors": ["positive"]})
    made = Study.from_mapping(content)
    metadata = made.make_paradigm().get_data(made.make_datasets()[0])[2]
    n_trained = sum(online.train(content).info["n_epochs"].values())
    assert n_trained == metadata["trainable"].sum() < len(metadata)


def test_several_datasets_train_on_their_shared_channels(study):
    content = study()
    first = content.pop("dataset")
    content["datasets"] = [first, first | {"code": "b", "channels": ["O1", "Cz", "F3"], "seed": 1}]
    model = online.train(content)
    assert (model.ch_names, model.info["n_subjects"]) == (("F3", "O1"), 4)


def test_mistakes_are_named(study):
    content = study() | {"pipelines": ["dummy", "de-svm"]}
    for arguments, message in [
        ({}, "Say which pipeline to train: dummy, de-svm"),
        ({"pipeline": "de-svn"}, "Did you mean 'de-svm'"),
        ({"pipeline": "dummy", "subjects": [7]}, "Unknown subject '7'"),
    ]:
        with pytest.raises(EmoframeError, match=message):
            online.train(content, **arguments)
    with pytest.raises(EmoframeError, match="study file"):
        online.train("staffa2023")
    with pytest.raises(EmoframeError, match=r"Pipeline 'x'.*'C' parameter"):
        online.train(study({"name": "x", "steps": ["bandpower", {"name": "svm", "C": -1}]}))
