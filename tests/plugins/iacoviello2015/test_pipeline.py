import pickle

import numpy as np
import pytest
from moabb.evaluations import CrossSubjectEvaluation
from sklearn.base import clone

from emoframe import EmoframeError
from emoframe.paradigms import Windows
from emoframe.pipelines import build_pipeline
from emoframe.steps import Layout
from emoframe.study import run_study
from emoframe_iacoviello2015.dataset import CHANNELS, SimulatedDisgust

LAYOUT = Layout(128.0, ("T7", "T8"))


@pytest.fixture
def epochs():
    y = np.arange(40) % 2
    X = np.random.default_rng(0).normal(size=(40, 2, 256))
    X[y == 1, 1] *= 2
    return X, y


def build(layout=LAYOUT, **params):
    return build_pipeline({"name": "iacoviello2015-svm", "folds": 3, **params}, layout, seed=0)


def test_it_clones_and_pickles(epochs):
    X, y = epochs
    model = clone(build(channels=["t4"])).fit(X[:30], y[:30])
    restored = pickle.loads(pickle.dumps(model))
    np.testing.assert_array_equal(restored.decision_function(X), model.decision_function(X))
    assert restored.score(X[30:], y[30:]) == 1
    assert restored.best_estimator_[-1].n_features_in_ == 4


def test_the_search_is_ten_fold_on_powers_of_two():
    model = build_pipeline("iacoviello2015-svm", LAYOUT)
    assert (model.folds, len(model.settings()), len(build(grid="wide").settings())) == (10, 12, 110)
    assert all(np.log2(v).is_integer() for setting in model.settings() for v in setting.values())


@pytest.mark.filterwarnings("error", "ignore:The search chose a constant predictor")
@pytest.mark.parametrize("channels", [None, ["T7"]])
def test_a_flat_channel_gives_finite_scores(epochs, channels):
    X, y = epochs
    X[:, 0] = 4200.1
    assert np.isfinite(build(channels=channels).fit(X, y).decision_function(X)).all()


def test_a_missing_channel_is_named(epochs):
    with pytest.raises(EmoframeError, match=r"lacks the channel\(s\) Cz"):
        build(channels=["Cz"]).fit(*epochs)


def test_stock_moabb_runs_it(tmp_path):
    dataset = SimulatedDisgust(n_subjects=2, n_trials=12, sfreq=125, effect=4, variability=0)
    evaluation = CrossSubjectEvaluation(
        paradigm=Windows(3.6), datasets=[dataset], hdf5_path=str(tmp_path)
    )
    scores = evaluation.process({"svm": build(Layout(125.0, CHANNELS), channels=["T8"])})
    assert scores["score"].mean() > 0.9


def test_stages_combine_with_another_papers():
    ours = ["iacoviello2015-wavelet", "iacoviello2015-features", "min-max-scaler"]
    tuned = {"name": "iacoviello2015-tuned-svm", "folds": 3}
    study = {
        "dataset": {"name": "iacoviello2015-simulated", "n_subjects": 1, "n_trials": 20}
        | {"sfreq": 125, "effect": 3},
        "paradigm": {"name": "windows", "length": 3.6, "channels": ["T8", "P8"]},
        "pipelines": [
            {"name": "a", "steps": [*ours, "apicella2021-lda"]},
            {"name": "b", "steps": ["iacoviello2015-wavelet", "apicella2021-csp", tuned]},
        ],
        "evaluation": {"name": "within-subject", "folds": 2},
    }
    assert (run_study(study).summary()["score"] > 0.85).tolist() == [True, True]
