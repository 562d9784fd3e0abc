import numpy as np
import pytest
from sklearn.linear_model import LogisticRegression

from emoframe.datasets import Simulated
from emoframe.evaluations import CrossSubjectEvaluation
from emoframe.paradigms import Windows
from emoframe.pipelines import build_pipeline
from emoframe.pipelines.models.logistic import TrialLogisticRegression
from emoframe.steps import Layout

X = np.random.default_rng(0).normal(size=(24, 3, 128))
y = np.arange(24) % 2


@pytest.mark.parametrize(("n_windows", "C"), [(1, 1), (6, 1), (60, 0.1)])
def test_the_penalty_follows_the_trials(n_windows, C):
    trials = np.repeat(np.arange(24), n_windows)
    ours = TrialLogisticRegression(class_weight="balanced", tol=1e-9)
    ours.fit(X[trials, :, 0], y[trials], groups=trials)
    plain = LogisticRegression(C=C, class_weight="balanced", tol=1e-9)
    np.testing.assert_allclose(ours.coef_, plain.fit(X[trials, :, 0], y[trials]).coef_, atol=1e-6)


def test_its_parts_have_the_same_say():
    union = build_pipeline("recommended", Layout(128, ("a", "b", "c")))[0]
    covariances, power = np.split(union.fit_transform(X).var(axis=0), [6 * 6])
    assert (covariances.sum(), power.sum(), len(power)) == pytest.approx((1, 1, 2 * 3 * 9))
    edges = [1, 4, 6, 8, 10, 13, 20, 30, 37, 45]
    assert np.unique(union.get_params()["bandpower__bands"]).tolist() == edges


@pytest.mark.parametrize("bands", [[[4, 8], [8, 30]], [[0, 4]], [[10.2, 10.8]], []])
def test_any_bands_that_suit_the_covariances_will_do(bands):
    model = build_pipeline({"name": "recommended", "bands": bands}, Layout(64, ("a", "b", "c")))
    assert np.isfinite(model.fit(X, y).predict_proba(X)).all()


def test_its_penalty_is_searched_after_a_calibration_of_two_windows():
    searched = {"name": "recommended", "search": {"logistic-regression__C": [0.1, 1]}}
    dataset = Simulated(n_subjects=3, n_trials=8, duration=4, effect=6, channels=["F3", "F4"])
    evaluation = CrossSubjectEvaluation(Windows(2, 1), dataset, calibration=3)
    assert len(evaluation.process([searched])) == 3
    assert np.isfinite(evaluation.results.predictions["score_positive"]).all()
