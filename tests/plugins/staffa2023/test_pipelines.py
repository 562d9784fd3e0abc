import pickle

import numpy as np
import pytest
from moabb.evaluations import CrossSubjectEvaluation as StockEvaluation
from numpy.testing import assert_array_equal
from sklearn.base import clone
from sklearn.feature_selection import f_classif
from sklearn.utils import estimator_checks

from emoframe.errors import EmoframeError, has_extra
from emoframe.paradigms import Windows
from emoframe.pipelines import build_pipeline
from emoframe.steps import Layout, make_steps
from emoframe.study import run_study
from emoframe_staffa2023.bands import signal_names
from emoframe_staffa2023.dataset import SimulatedRobot
from emoframe_staffa2023.features import Features
from emoframe_staffa2023.grids import CLASSIFIERS

LAYOUT = Layout(128.0, ("AF3", "F3", "F4", "AF4"))
STAGES = ["highpass", "running-mean", "bands", "periodogram", "asymmetry", "features"]


def epochs(n_channels=4, n_times=128):
    X = np.random.default_rng(0).standard_normal((160, n_channels, n_times))
    y = np.arange(160) % 2
    X[y == 1, 0] *= 10
    return X + 4180, y


@pytest.mark.parametrize("name", STAGES)
def test_stages_follow_scikit_learns_conventions(name):
    [(_, step)] = make_steps([f"staffa2023-{name}"], LAYOUT)
    estimator_checks.check_no_attributes_set_in_init(name, step)
    estimator_checks.check_get_params_invariance(name, step)
    estimator_checks.check_set_params(name, step)
    X = epochs()[0]
    copy = pickle.loads(pickle.dumps(clone(step)))
    assert_array_equal(copy.fit_transform(X)[:3], step.transform(X[:3]))
    assert_array_equal(X, epochs()[0])


@pytest.mark.filterwarnings("ignore:Features .* are constant", "ignore:invalid value")
@pytest.mark.parametrize("name", [*CLASSIFIERS, "mlp"])
def test_pipelines_clone_pickle_and_learn_despite_a_flat_channel(name, need):
    need(name != "mlp" or has_extra("torch"), "needs the torch extra")
    X, y = epochs()
    X[:, 1] = 4180
    fitted = clone(build_pipeline(f"staffa2023-{name}", LAYOUT, 0)).fit(X[:120], y[:120])
    assert pickle.loads(pickle.dumps(fitted)).score(X[120:], y[120:]) > 0.9


def test_one_channel_at_another_rate_is_enough():
    X, y = epochs(n_channels=1, n_times=250)
    pipeline = build_pipeline("staffa2023-svm-linear", Layout(500.0, ("Cz",)), 0)
    assert pipeline.fit(X[:120], y[:120]).score(X[120:], y[120:]) > 0.9


def test_the_percentile_can_be_chosen_in_the_inner_folds():
    spec = {"name": "staffa2023-svm-linear", "percentile": [10, 50]}
    fitted = build_pipeline(spec, LAYOUT, 0).fit(*epochs())
    tried = {s["select-percentile__percentile"] for s in fitted.cv_results_["params"]}
    assert tried == {10, 50}


@pytest.mark.parametrize(
    ("params", "message"),
    [({"percentile": 0}, "above 0"), ({"percentile": []}, "above 0"), ({"grid": "x"}, "printed")],
)
def test_a_bad_parameter_is_named(params, message):
    with pytest.raises(EmoframeError, match=message):
        build_pipeline({"name": "staffa2023-knn", **params}, LAYOUT)


def test_the_simulation_has_the_headsets_layout_and_its_effect_under_f4():
    dataset = SimulatedRobot()
    raw = dataset.simulate(1).raw
    data = raw.get_data(units="uV")
    assert (len(dataset.subject_list), len(raw.ch_names), raw.info["sfreq"]) == (10, 14, 128)
    assert data.mean() == pytest.approx(4180, abs=15)
    X, labels, _ = Windows(1).get_data(dataset, [1])
    scores = f_classif(Features(sfreq=128).transform(X), labels)[0]
    assert signal_names(raw.ch_names)[scores.argmax()] == "F4:alpha"


def test_stock_moabb_runs_the_main_pipeline(tmp_path):
    dataset = SimulatedRobot(n_subjects=3, n_trials=8, duration=4, effect=3)
    pipeline = build_pipeline("staffa2023-svm-linear", Layout(128.0, tuple(dataset.channels)), 0)
    evaluation = StockEvaluation(
        paradigm=Windows(1), datasets=[dataset], hdf5_path=str(tmp_path), overwrite=True
    )
    scores = evaluation.process({"staffa": pipeline})["score"]
    assert len(scores) == 3
    assert scores.mean() > 0.8


def test_the_main_pipeline_runs_across_real_subjects(real_data):
    manifest = str(real_data / "eegmat" / "recordings.csv")
    results = run_study(
        {
            "dataset": {"name": "recordings", "manifest": manifest, "subjects": [1, 2, 3, 4]},
            "paradigm": {"name": "windows", "length": 2},
            "pipelines": ["staffa2023-svm-linear"],
            "evaluation": "cross-subject",
        }
    )
    assert not results.failures
    assert results.scores["score"].between(0, 1).tolist() == [True] * 4
