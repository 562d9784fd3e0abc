from types import SimpleNamespace

import mne
import numpy as np
import pytest
from pyriemann import estimation, tangentspace
from pyriemann.estimation import Covariances
from scipy import signal
from sklearn.preprocessing import FunctionTransformer, Normalizer, StandardScaler

from emoframe import Component, EmoframeError, hookimpl
from emoframe.pipelines import (
    BandPower,
    DifferentialEntropy,
    Notch,
    ShrunkCovariances,
    TangentSpace,
    XdawnCovariances,
    build_pipeline,
    class_scores,
    welch,
)
from emoframe.signal import Butterworth
from emoframe.steps import Layout, is_stateless

X = np.random.default_rng(0).normal(3, 10, (40, 4, 256))
LAYOUT = Layout(128.0, ("Fz", "Cz", "Pz", "Oz"), -0.5)


def sine(freq, amplitude=1.0, n_times=256):
    return amplitude * np.sin(2 * np.pi * freq * np.arange(n_times) / 128)[None, None]


@pytest.mark.parametrize(("length", "n_fft"), [(128, 128), (256, 256), (51, 128), (64, 125)])
@pytest.mark.parametrize("window", ["hann", "boxcar"])
def test_welch_equals_scipys(length, n_fft, window):
    expected = signal.welch(X, 128, window, length, nfft=n_fft)
    for ours, theirs in zip(
        welch(X, 128, length, n_fft=n_fft, window=window), expected, strict=True
    ):
        np.testing.assert_allclose(ours, theirs, atol=1e-12)


@pytest.mark.parametrize("n_times", [128, 256, 300])
def test_band_power_equals_scipys_spectrum_summed(n_times):
    data = np.concatenate([X, X], axis=-1)[..., :n_times]
    density = signal.welch(data, 128, nperseg=128)[1]
    expected = np.add.reduceat(density[..., :45], [1, 4, 8, 13, 30], axis=-1).reshape(40, 20)
    np.testing.assert_allclose(BandPower(sfreq=128).transform(data), np.log(expected))


def test_a_sines_power_is_half_its_amplitude_squared():
    power = BandPower(sfreq=128, log=False).transform(sine(10, 4))
    np.testing.assert_allclose(power, [[0, 0, 8, 0, 0]], atol=1e-9)
    entropy = DifferentialEntropy(sfreq=128).transform(sine(10, 4))[0, 2]
    assert entropy == pytest.approx(0.5 * np.log(2 * np.pi * np.e * 8))


def test_mne_epochs_are_taken_in_microvolts():
    epochs = mne.EpochsArray(X * 1e-6, mne.create_info(4, 128, "eeg"))
    np.testing.assert_allclose(*map(BandPower(sfreq=128).transform, (epochs, X)))


def test_covariances_equal_pyriemanns():
    mixed = np.triu(np.ones((4, 4))) @ X
    for data in X, mixed:
        np.testing.assert_allclose(
            ShrunkCovariances().transform(data), Covariances("oas").transform(data)
        )


@pytest.mark.parametrize("spread", [0, 1])
def test_the_tangent_space_equals_pyriemanns(spread):
    gains = np.exp(np.random.default_rng(1).normal(0, spread, (40, 4, 1)))
    C = ShrunkCovariances().transform(gains * (np.triu(np.ones((4, 4))) @ X))
    ours, theirs = TangentSpace().fit(C[:30]), tangentspace.TangentSpace().fit(C[:30])
    np.testing.assert_allclose(ours.transform(C), theirs.transform(C), atol=1e-6)
    np.testing.assert_allclose(TangentSpace().fit_transform(C[:1]), 0, atol=1e-9)
    with pytest.raises(EmoframeError, match="positive definite"):
        ours.transform(0 * C)


@pytest.mark.parametrize(("n_matrices", "tolerance"), [(300, 1e-6), (5000, 1e-4)])
def test_fitting_and_transforming_at_once_equals_pyriemanns(n_matrices, tolerance):
    rng = np.random.default_rng(2)
    # Five people, each with a mixing and an amplitude of their own.
    mixing = rng.normal(size=(5, 6, 6)) * np.exp(rng.normal(size=(5, 1, 1)))
    signals = np.repeat(mixing, n_matrices // 5, axis=0) @ rng.normal(size=(n_matrices, 6, 40))
    C = ShrunkCovariances().transform(signals)
    ours, expected = TangentSpace(), tangentspace.TangentSpace().fit_transform(C)
    np.testing.assert_allclose(ours.fit_transform(C), expected, atol=tolerance)
    np.testing.assert_allclose(ours.transform(C), expected, atol=tolerance)


def test_xdawn_refuses_epochs_of_another_shape():
    fitted = XdawnCovariances().fit(X, np.arange(40) % 2)
    for other in X[:, :3], X[..., :50]:
        with pytest.raises(EmoframeError, match="fitted on 4 channels"):
            fitted.transform(other)


def test_xdawn_equals_pyriemanns_but_for_the_sign_of_a_filter():
    theirs = estimation.XdawnCovariances(2, estimator="oas", xdawn_estimator="oas")
    data = np.triu(np.ones((4, 4))) @ X
    outputs = (step.fit_transform(data, np.arange(40) % 3) for step in (XdawnCovariances(), theirs))
    np.testing.assert_allclose(*map(np.abs, outputs), atol=1e-8)


def test_filters_keep_their_band_and_remove_the_rest():
    both, wanted = sine(10, n_times=2560) + sine(50, n_times=2560), sine(10, n_times=2560)
    for step in Butterworth(sfreq=128, fmin=2, fmax=30), Notch(sfreq=128):
        np.testing.assert_allclose(
            step.transform(both)[..., 500:-500], wanted[..., 500:-500], atol=0.01
        )


def test_a_causal_filter_is_scipys_and_the_same_in_chunks():
    step = Butterworth(sfreq=128, fmin=1, fmax=30, causal=True)
    expected = signal.sosfilt(
        signal.butter(4, (1, 30), "band", fs=128, output="sos"), X - X[..., :1]
    )
    np.testing.assert_allclose(step.transform(X), expected, atol=1e-9)
    chunks = map(step.stream(), np.split(X[0], [1, 1, 100], axis=1))
    np.testing.assert_allclose(np.hstack(list(chunks)), expected[0], atol=1e-9)


def test_later_steps_are_told_what_earlier_ones_leave():
    steps = [
        {"name": "pick-channels", "channels": ["Oz", "Cz"]},
        {"name": "crop", "start": 0},
        {"name": "pick-channels", "channels": ["cz"]},
        {"name": "crop", "start": 0.25, "stop": 0.5},
        *("flatten", "lda"),
    ]
    pipeline = build_pipeline({"name": "mine", "steps": steps}, LAYOUT)
    np.testing.assert_array_equal(pipeline[:-1].fit_transform(X), X[:, 1, 96:128])


def test_estimator_names_a_step_unless_it_is_a_word(registry):
    hook = hookimpl(lambda: [Component("theirs", Covariances)])
    registry.register(SimpleNamespace(emoframe_feature_extractors=hook), "mine")
    steps = [
        {"name": "theirs", "estimator": "oas"},
        {"name": "per-subject", "transformer": "tangent-space"},
        "lda",
    ]
    pipeline = build_pipeline({"name": "mine", "steps": steps}, LAYOUT)
    assert (pipeline[0].estimator, type(pipeline[1].transformer)) == ("oas", TangentSpace)


def test_what_counts_as_stateless():
    assert all(map(is_stateless, [BandPower(sfreq=128), Covariances(), Normalizer()]))
    assert not any(map(is_stateless, [StandardScaler(), FunctionTransformer(np.log)]))


@pytest.mark.parametrize("name", ["dummy", "bandpower-lr", "de-svm", "tangent-lr", "xdawn-lr"])
def test_baselines_cope_with_rank_deficient_data(name):
    data = X - X.mean(axis=1, keepdims=True)
    data = np.concatenate([data, np.zeros((40, 1, 256))], axis=1)
    data[0] = 0
    pipeline = build_pipeline(name, LAYOUT).fit(data, np.arange(40) % 2)
    assert np.isfinite(class_scores(pipeline, data)).all()


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ({"steps": ["bandpower"]}, "must be a classifier"),
        ({"steps": ["svm", "knn"]}, "svm is not a transformer"),
        ({"steps": [{"name": "svm", "c": 1}]}, "Unknown parameter of svm"),
        ({"steps": ["svm"], "serach": {}}, "Did you mean 'search'"),
        ({"steps": ["svm"], "search": {"svm_C": [1]}}, "Did you mean 'svm__C'"),
        ({"steps": ["svm"], "search": {"svm__C": 1}}, "a list of values"),
        ({"steps": ["svm"], "search_folds": 3}, "need a `search`"),
        ({"steps": [{"name": "bandpower", "sfreq": 256}, "svm"]}, "256 Hz, but the data has 128"),
    ],
)
def test_a_wrong_pipeline_is_explained(spec, message):
    with pytest.raises(EmoframeError, match=message):
        build_pipeline({"name": "mine", **spec}, LAYOUT)
