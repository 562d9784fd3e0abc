import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import signal

from emoframe.errors import EmoframeError
from emoframe.steps import Layout
from emoframe_staffa2023.asymmetry import FrontalAsymmetry
from emoframe_staffa2023.bands import Bands, signal_names
from emoframe_staffa2023.features import Features
from emoframe_staffa2023.offset import HighPass, RunningMean
from emoframe_staffa2023.periodogram import Periodogram

EDGES = [(0.16, 4), (4, 8), (8, 14), (14, 30), (30, 40)]
NAMES = ["AF3", "F3", "O1", "F4", "AF4"]
X = 4180 + 10 * np.random.default_rng(0).standard_normal((3, 5, 640))


def test_high_pass_is_the_papers_lfilter_without_the_offsets_transient():
    b, a = signal.butter(4, 0.16, "highpass", fs=128)
    expected = signal.lfilter(b, a, X - X[..., :1])
    assert_allclose(HighPass(sfreq=128).transform(X), expected, atol=1e-4)


@pytest.mark.parametrize(("sfreq", "n"), [(128, 256), (500, 1000)])
def test_running_mean_is_the_plain_recurrence(sfreq, n):
    expected, mean = np.zeros_like(X), X[..., 0]
    for i in range(1, X.shape[-1]):
        mean = (mean * (n - 1) + X[..., i]) / n
        expected[..., i] = X[..., i] - mean
    assert_allclose(RunningMean(sfreq=sfreq).transform(X), expected, atol=1e-8)


def test_bands_are_scipys_filters_channel_by_channel():
    split = Bands(sfreq=128).transform(X)
    for band, edges in enumerate(EDGES):
        b, a = signal.butter(4, edges, "bandpass", fs=128)
        assert_allclose(split[:, band::5], signal.lfilter(b, a, X - X[..., :1]), atol=1e-2)
    names = Layout(128, ("AF3", "F7")).after(Bands(sfreq=128)).ch_names
    assert (len(names), names[2], names[5]) == (10, "AF3:alpha", "F7:delta")


@pytest.mark.parametrize("sfreq", [100, 128, 500, 2048])
def test_a_sine_lands_in_its_own_band_at_any_rate(sfreq):
    times = np.arange(20 * sfreq) / sfreq
    sines = 4180 + 10 * np.sin(2 * np.pi * np.outer([1, 6, 11, 21, 35], times))
    power = Bands(sfreq=sfreq).transform(sines[None])[0, :, -5 * sfreq :].var(axis=1).reshape(5, 5)
    assert_allclose(power.diagonal(), 10**2 / 2, rtol=0.01)
    assert power.argmax(axis=1).tolist() == [0, 1, 2, 3, 4]


@pytest.mark.parametrize("kind", [HighPass, RunningMean, Bands])
@given(cuts=st.lists(st.integers(0, 640), max_size=6))
def test_chunks_give_what_the_whole_recording_gives(kind, cuts):
    push = kind(sfreq=128).stream()
    chunks = [push(chunk) for chunk in np.split(X[0], sorted(cuts), axis=1)]
    assert_allclose(np.hstack(chunks), kind(sfreq=128).transform(X)[0], atol=1e-6)


@pytest.mark.parametrize("n_times", [127, 128])
def test_periodogram_is_scipys(n_times):
    windows = X[..., :n_times]
    freqs, density = signal.periodogram(windows, 128, window="boxcar", detrend="constant")
    spectrum = Periodogram(sfreq=128, spectrum=True, log=False).transform(windows)
    assert_allclose(spectrum, density[..., 1:].reshape(3, -1))
    assert_allclose(Periodogram(sfreq=128).transform(windows), np.log(density.sum(-1) * freqs[1]))


def test_asymmetry_of_a_case_worked_out_by_hand():
    powers = {"F3": (4, 2), "F4": (9, 1), "AF3": (1, 3), "AF4": (2, 2)}
    names = signal_names(NAMES)
    signals = np.tile([7.0, -7.0], (1, len(names), 8))
    for channel, (alpha, beta) in powers.items():
        signals[0, names.index(f"{channel}:alpha")] *= np.sqrt(alpha) / 7
        signals[0, names.index(f"{channel}:beta")] *= np.sqrt(beta) / 7
    indices = FrontalAsymmetry(sfreq=128, ch_names=names).transform(signals)
    assert_allclose(indices, [[9 / 1 - 4 / 2, 8 / 16, np.log(9 / 4)]])


def test_features_are_the_same_from_channels_and_from_band_signals():
    options = {"sfreq": 128, "frontal": ["f3", "F4", "AF3"]}
    whole = Features(ch_names=NAMES, **options).transform(X)
    split = Features(ch_names=signal_names(NAMES), **options)
    assert whole.shape == (3, 25 + 3)
    assert_allclose(whole, split.transform(Bands(sfreq=128).transform(X)))


@pytest.mark.parametrize("spectrum", [False, True])
def test_flat_channels_give_finite_features(spectrum):
    features = Features(sfreq=128, ch_names=NAMES, spectrum=spectrum, frontal=["F3", "F4"])
    assert np.isfinite(features.transform(np.full((2, 5, 128), 4180.0))).all()


@pytest.mark.parametrize(
    ("step", "data", "message"),
    [
        (Bands(sfreq=80), X, "gamma band.*Nyquist"),
        (Bands(sfreq=128, order=0), X, "order of at least 1"),
        (HighPass(sfreq=128, order=0), X, "order of at least 1"),
        (RunningMean(sfreq=128, time_constant=0), X, "longer than one sample"),
        (Features(sfreq=128), X[..., :1], "at least 2 samples"),
        (Features(sfreq=128), X * np.nan, "NaN"),
        (FrontalAsymmetry(sfreq=128, ch_names=NAMES[1:]), X[:, 1:], "lacks.*AF3.*`frontal`"),
        (FrontalAsymmetry(sfreq=128, ch_names=NAMES), X[:, 1:], "5 channel names for 4"),
        (FrontalAsymmetry(sfreq=128, ch_names=NAMES, frontal=["F3"]), X, "left and a right"),
    ],
)
def test_bad_input_is_named(step, data, message):
    with pytest.raises(EmoframeError, match=message):
        step.transform(data)
