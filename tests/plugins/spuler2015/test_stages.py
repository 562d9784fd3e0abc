import mne
import numpy as np
import pytest
from scipy import signal, stats
from sklearn.feature_selection import f_classif
from sklearn.utils.estimator_checks import check_estimator

from emoframe.errors import EmoframeError
from emoframe.pipelines import build_pipeline
from emoframe.signal import Conditioning
from emoframe.steps import Layout
from emoframe_spuler2015.classifiers import weighted_ridge, weighted_svm
from emoframe_spuler2015.features import Samples, SamplesAndSpectrum, Spectrum
from emoframe_spuler2015.paradigms import SynchronousErrP
from emoframe_spuler2015.selection import SelectRSquared, r_squared
from emoframe_spuler2015.simulation import SimulatedErrors, error_waveform

X = np.random.default_rng(0).standard_normal((5, 3, 513))


def test_samples_are_found_by_time():
    np.testing.assert_array_equal(Samples(sfreq=512).transform(X), X[..., 102:461].reshape(5, -1))
    early = Samples(sfreq=256, tmin=-0.5).transform(X)
    np.testing.assert_array_equal(early, X[..., 179:358].reshape(5, -1))


@pytest.mark.parametrize(
    ("start", "stop", "fmax", "kept", "segment"),
    [(0.2, 0.9, 40, slice(102, 461), 238), (0.1, 0.5, 12, slice(51, 256), 205)],
)
def test_welch_is_scipys_on_a_grid_of_one_hertz(start, stop, fmax, kept, segment):
    freqs, density = signal.welch(X[..., kept], 512, nperseg=segment, nfft=512)
    expected = density[..., (freqs >= 1) & (freqs <= fmax)].reshape(5, 3 * fmax)
    step = Spectrum(sfreq=512, start=start, stop=stop, fmax=fmax)
    np.testing.assert_allclose(step.transform(X), np.log(expected))
    np.testing.assert_allclose(step.set_params(log=False).transform(X), expected)


@pytest.mark.parametrize("method", ["welch", "burg"])
@pytest.mark.parametrize("sfreq", [128, 500])
def test_a_rhythm_peaks_at_its_frequency_and_a_flat_channel_is_finite(method, sfreq):
    rhythm = np.sin(2 * np.pi * 23 * np.arange(sfreq) / sfreq) + 0.1 * X[0, 0, :sfreq]
    features = Spectrum(sfreq=sfreq, method=method).transform([[rhythm, np.zeros(sfreq)]])
    assert features[0].argmax() + 1 == 23
    assert np.isfinite(features).all()


def test_combined_features_are_the_two_side_by_side():
    parts = [Samples(sfreq=512).transform(X), Spectrum(sfreq=512).transform(X)]
    np.testing.assert_array_equal(SamplesAndSpectrum(sfreq=512).transform(X), np.hstack(parts))


@pytest.mark.parametrize(
    ("step", "message"),
    [
        (Spectrum(sfreq=64), "Nyquist"),
        (Spectrum(sfreq=512, fmin=1.2, fmax=1.8), "no whole frequency"),
        (Spectrum(sfreq=512, method="berg"), "Did you mean 'burg'"),
        (Samples(sfreq=1024), "the epochs run from 0 s to 0.5"),
    ],
)
def test_features_that_the_data_cannot_give_are_refused(step, message):
    with pytest.raises(EmoframeError, match=message):
        step.transform(X)


def test_r_squared_is_the_squared_correlation_and_ranks_as_anova_does():
    rng = np.random.default_rng(1)
    features, y = rng.standard_normal((90, 30)), rng.integers(3, size=90)
    expected = [stats.pearsonr(column, y == 0).statistic ** 2 for column in features.T]
    np.testing.assert_allclose(r_squared(features, y == 0), expected)
    best = np.argsort(-f_classif(features, y)[0])[:20]
    np.testing.assert_array_equal(SelectRSquared().fit_transform(features, y), features[:, best])
    assert r_squared(np.full((90, 1), 0.1), y) == 0


def test_r_squared_picks_out_the_planted_channel_and_instants():
    channels = ["F3", "Pz", "FCz", "T8", "Oz"]
    dataset = SimulatedErrors(n_subjects=1, minutes=10, sfreq=128, channels=channels)
    epochs, labels, _ = SynchronousErrP(events=["execution", "none"]).get_data(dataset)
    explained = r_squared(epochs.reshape(len(epochs), -1), labels).reshape(5, 129)
    assert channels[explained.max(axis=1).argmax()] == "FCz"
    planted = error_waveform("execution", np.arange(129) / 128) ** 2
    assert np.corrcoef(explained[2], planted)[0, 1] > 0.8


def test_selection_follows_scikit_learns_conventions():
    check_estimator(SelectRSquared(k=2), on_skip=None)


@pytest.mark.parametrize("make", [weighted_ridge, weighted_svm])
def test_a_rare_class_weighs_as_much_as_a_common_one(make):
    y = (np.arange(10_000) < 300).astype(int)
    features = (np.random.default_rng(2).standard_normal(10_000) + 2 * y)[:, np.newaxis]
    assert make().fit(features, y).predict([[0.8], [1.2]]).tolist() == [0, 1]


def test_eog_regression_equals_mnes_and_removes_blinks():
    raw = SimulatedErrors(minutes=1, sfreq=128, channels=["Fpz", "Cz", "Oz"]).simulate(1).raw
    cleaned = Conditioning(preprocess=["spuler2015-eog"]).apply(raw)
    referenced = raw.copy().set_eeg_reference([])
    expected = mne.preprocessing.EOGRegression().fit(referenced).apply(referenced)
    np.testing.assert_allclose(cleaned.data, expected.get_data("eeg", units="uV"), atol=1e-8)
    before, blinks = raw.get_data(["Fpz", "EOG2"])
    assert np.corrcoef(before, blinks)[0, 1] > 0.5
    assert abs(np.corrcoef(cleaned.data[0], blinks)[0, 1]) < 1e-6
    assert cleaned.marks == ("spuler2015-eog fitted on whole unlabelled recordings",)


def test_eog_regression_in_a_pipeline_says_where_it_belongs():
    spec = {"name": "mine", "steps": ["spuler2015-eog", "spuler2015-samples", "spuler2015-svm"]}
    pipeline = build_pipeline(spec, Layout(512.0, ("Fz", "Cz", "Pz")))
    with pytest.raises(EmoframeError, match="paradigm's `preprocess`"):
        pipeline.fit(X, [0, 1, 0, 1, 0])
