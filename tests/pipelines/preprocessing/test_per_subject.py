import numpy as np
import pandas as pd
import pytest
from pyriemann.estimation import Covariances
from pyriemann.geometry.base import invsqrtm, logm
from pyriemann.geometry.mean import mean_riemann
from pyriemann.geometry.tangentspace import tangent_space
from scipy.signal import csd
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import LeaveOneGroupOut, cross_val_predict
from sklearn.preprocessing import scale

from emoframe.datasets import Simulated
from emoframe.errors import EmoframeError
from emoframe.evaluations import CrossSubjectEvaluation
from emoframe.paradigms import Windows
from emoframe.pipelines import BandPower, build_pipeline
from emoframe.pipelines.features.alignment import AlignedTangentSpace, BandCovariances
from emoframe.steps import Layout
from emoframe.study import run_study

CALIBRATED = ["tangent-recentred-lr", "bandpower-standardised-lr", "recommended"]
SMALL = {"n_subjects": 3, "n_trials": 12, "duration": 4}


class Changed(Simulated):
    """The first subject's labels are shuffled, or the signal from ``after`` seconds is scaled."""

    def __init__(self, after=None):
        self.after = after
        super().__init__(**SMALL)

    def simulate(self, subject, session=0):
        contents = super().simulate(subject, session)
        if subject == 1 and self.after is None:
            contents.trials["label"] = ["negative", "positive", "positive"] * 4
        elif subject == 1:
            gain = np.where(contents.raw.times < self.after, 1, 5)
            contents.raw.apply_function(lambda x: x * gain)
        return contents


def evaluate(dataset, calibration="all", pipelines=CALIBRATED):
    evaluation = CrossSubjectEvaluation(Windows(2, 1), dataset, calibration=calibration)
    evaluation.process(pipelines)
    return evaluation.results


def outputs(results, query):
    return results.predictions.query(query)[["onset", "prediction", "score_positive"]]


@pytest.mark.parametrize("calibration", ["all", 20])
def test_the_test_subjects_labels_change_no_prediction(calibration):
    true, false = (evaluate(data, calibration) for data in (Simulated(**SMALL), Changed()))
    assert not true.predictions["label"].equals(false.predictions["label"])
    pd.testing.assert_frame_equal(
        *(outputs(r, "subject == 1") for r in (true, false)), check_exact=True
    )
    assert not outputs(true, "subject == 2").equals(outputs(false, "subject == 2"))


@pytest.mark.parametrize(("calibration", "unchanged"), [(20, True), ("all", False)])
def test_a_limited_calibration_sees_nothing_later(calibration, unchanged):
    results = [evaluate(data, calibration) for data in (Simulated(**SMALL), Changed(after=40))]
    for name in CALIBRATED:
        before, after = (
            outputs(r, f"subject == 1 and onset < 37 and pipeline == {name!r}") for r in results
        )
        assert before.equals(after) == unchanged


def test_the_calibration_is_not_scored_for_any_pipeline_and_results_are_marked():
    results = evaluate(Simulated(**SMALL), 20, ["dummy", "recommended"])
    # The clock starts with the first trial, at 1 s.
    assert (results.predictions.groupby(["pipeline", "subject"])["onset"].min() == 21).all()
    assert results.summary()["marks"].tolist() == [
        "simulated",
        "simulated; calibrated on the first 20 s of the test subject's unlabelled data",
    ]


def test_they_equal_a_plain_script():
    dataset = Simulated(**SMALL)
    X, labels, metadata = Windows(2, 1).get_data(dataset)
    subjects = [X[metadata["subject"] == subject] for subject in dataset.subject_list]

    def recentred(epochs):
        covariances = Covariances("oas").transform(epochs)
        whitener = invsqrtm(mean_riemann(covariances))
        return tangent_space(whitener @ covariances @ whitener, np.eye(8))

    results = evaluate(dataset)
    for name, features in {
        "tangent-recentred-lr": recentred,
        "bandpower-standardised-lr": lambda epochs: scale(BandPower(sfreq=128).transform(epochs)),
    }.items():
        expected = cross_val_predict(
            LogisticRegression(class_weight="balanced", max_iter=1000),
            np.vstack([features(epochs) for epochs in subjects]),
            labels,
            groups=metadata["subject"],
            cv=LeaveOneGroupOut(),
            method="predict_proba",
        )
        ours = outputs(results, f"pipeline == {name!r}")["score_positive"]
        np.testing.assert_allclose(ours, expected[:, 1], atol=1e-6)


def test_a_search_after_a_per_subject_step_is_calibrated_too():
    steps = ["bandpower", {"name": "per-subject", "transformer": "standard-scaler"}]
    steps.append({"name": "logistic-regression", "class_weight": "balanced", "max_iter": 1000})
    searched = {"name": "own", "steps": steps, "search": {"logistic-regression__C": [1.0]}}
    results = evaluate(Simulated(**SMALL), "all", [searched, "bandpower-standardised-lr"])
    own, bundled = results.predictions["score_positive"].to_numpy().reshape(2, -1)
    np.testing.assert_allclose(own, bundled)
    assert results.scores["marks"].str.contains("calibrated on all").all()


@pytest.mark.parametrize(
    ("calibration", "pipeline", "words"),
    [
        (None, "recommended", "calibration: all"),
        (1, "recommended", "no whole epoch within"),
        (999, "recommended", "no epoch left to score"),
        (0, "recommended", "above 0"),
        (
            "all",
            {
                "name": "late",
                "steps": ["bandpower", "pca", {"name": "per-subject", "transformer": "pca"}, "lda"],
            },
            "must come before",
        ),
    ],
)
def test_what_cannot_be_calibrated_is_refused(calibration, pipeline, words):
    with pytest.raises(EmoframeError, match=words):
        evaluate(Simulated(**SMALL), calibration, [pipeline])


@pytest.mark.slow
def test_on_eegmat_calibration_lifts_the_score(real_data):
    study = {
        "dataset": str(real_data / "eegmat" / "recordings.csv"),
        "paradigm": {"name": "windows", "length": 2, "step": 1, "fmin": 1, "fmax": 45},
        "pipelines": ["recommended"],
        "evaluation": {"name": "cross-subject", "calibration": "all"},
    }
    assert run_study(study).scores["score"].mean() > 0.75


def flat(X):
    X[:, 2] = 0
    return X


def spoilt(X):
    X[3], X[5] = 0, X[5] * 1e4
    return X


@pytest.mark.parametrize("name", CALIBRATED)
@pytest.mark.parametrize(
    ("sfreq", "change"),
    [
        pytest.param(128, lambda X: X - X.mean(axis=1, keepdims=True), id="average reference"),
        pytest.param(250, flat, id="flat channel"),
        pytest.param(1000, lambda X: X[:, :1], id="one channel"),
        pytest.param(128, lambda X: np.tile(X, (1, 3, 1))[..., :64], id="copies and short epochs"),
        pytest.param(128, spoilt, id="dropout and artefact"),
    ],
)
def test_they_cope_with_awkward_data(name, sfreq, change):
    dataset = Simulated(n_subjects=1, n_trials=40, duration=2, effect=6, sfreq=sfreq, drift=0)
    X, labels, _ = Windows(1).get_data(dataset)
    X = change(X)
    model = build_pipeline(name, Layout(sfreq, tuple(map(str, range(X.shape[1])))))
    assert model.fit(X[:50], labels[:50]).score(X[50:], labels[50:]) > 0.8


def test_band_covariances_equal_scipys_cross_spectrum():
    X = np.random.default_rng(0).normal(size=(3, 4, 256))
    freqs, density = csd(X[:, :, None], X[:, None], 128, ("tukey", 0.25), nperseg=256)
    expected = density[..., (freqs >= 8) & (freqs < 13)].real.sum(axis=-1) * 0.5
    ours = BandCovariances(sfreq=128, bands=[(8, 13)], broadband=True).transform(X)
    np.testing.assert_allclose(ours[:, 1], expected, atol=1e-12)
    np.testing.assert_allclose(ours[:, 0], Covariances("oas").transform(X))


def test_alignment_removes_gains_and_mixing_and_shares_out_the_variance():
    rng = np.random.default_rng(0)
    bands = BandCovariances(sfreq=128, bands=[(4, 13), (13, 45)])
    X = rng.normal(size=(60, 4, 256))
    step = AlignedTangentSpace(shares=[3, 1])
    plain = step.fit_transform(bands.transform(X))
    assert plain.var(axis=0).reshape(2, -1).sum(axis=1) == pytest.approx([0.75, 0.25])
    whitener = step.whiteners_[0]
    logs = logm(0.9 * whitener @ bands.transform(X)[:, 0] @ whitener + 0.1 * np.eye(4))
    np.testing.assert_allclose(plain[:, 0], (logs - logs.mean(axis=0))[:, 0, 0] / step.scale_[0])
    mixed = step.fit_transform(bands.transform(40 * (np.eye(4) + 0.3 * rng.random((4, 4))) @ X))
    np.testing.assert_allclose(mixed @ mixed.T, plain @ plain.T, atol=0.01)
