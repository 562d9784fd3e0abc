import numpy as np
import pytest
from mne.decoding import CSP as ReferenceCSP
from scipy import signal

from emoframe import EmoframeError
from emoframe_apicella2021.bands import BandTracks, whole_band, whole_band_csp
from emoframe_apicella2021.csp import FilterBankCSP
from emoframe_apicella2021.filter_bank import BANDS, BandCovariances, FilterBank, design_band


def decibels(sos, freqs, sfreq):
    return 20 * np.log10(np.abs(signal.sosfreqz(sos, freqs, fs=sfreq)[1]) + 1e-300)


def scipy_band(sfreq, low, high):
    """SciPy's design, from the stop-band edges that put half power at ``low`` and ``high``."""
    first, last = np.tan(np.pi * np.array([low, high]) / sfreq)
    width = (last - first) * np.cosh(np.arccosh(np.sqrt(10**4 - 1)) / 4)
    upper = (width + np.sqrt(width**2 + 4 * first * last)) / 2
    edges = np.arctan([upper - width, upper]) * sfreq / np.pi
    return signal.cheby2(4, 40, edges, "bandpass", fs=sfreq, output="sos")


def scipy_filtered(X, sfreq, band):
    """Filter both ways the centred epoch, mirrored for long enough that all ringing dies away."""
    pad = int(30 * sfreq)
    mirrored = np.pad(X - X.mean(-1, keepdims=True), ((0, 0), (0, 0), (pad, pad)), "symmetric")
    return signal.sosfiltfilt(scipy_band(sfreq, *band), mirrored)[..., pad:-pad]


def test_twelve_bands_of_four_hertz_tile_the_range():
    assert np.array_equal(BANDS, np.column_stack([np.arange(0.5, 45, 4), np.arange(4.5, 49, 4)]))


@pytest.mark.parametrize("sfreq", [128.0, 512.0, 2048.0])
def test_each_band_is_stable_flat_and_selective(sfreq):
    for low, high in BANDS:
        sos = design_band(sfreq, low, high)
        assert np.abs(signal.sos2zpk(sos)[1]).max() < 1
        assert decibels(sos, [low, high], sfreq) == pytest.approx(-3.0103, abs=1e-3)
        assert decibels(sos, [(low + high) / 2], sfreq) == pytest.approx(0, abs=0.01)
        freqs = np.linspace(0, sfreq / 2, 2000)
        far = freqs[(freqs < low - 4) | (freqs > high + 4.5)]
        assert decibels(sos, far, sfreq).max() < -39.99


@pytest.mark.parametrize("sfreq", [128.0, 512.0])
def test_the_bank_equals_scipy(sfreq):
    X = np.random.default_rng(0).normal(50, 10, (3, 2, int(2 * sfreq)))
    expected = np.stack([scipy_filtered(X, sfreq, band) for band in BANDS], axis=1)
    np.testing.assert_allclose(FilterBank(sfreq=sfreq).transform(X), expected, atol=1e-6)
    products = expected @ expected.mT / X.shape[-1]
    np.testing.assert_allclose(BandCovariances(sfreq=sfreq).transform(X), products, atol=1e-5)


def test_the_whole_band_equals_scipy_away_from_the_ends():
    X = np.random.default_rng(0).normal(size=(1, 2, 512 * 60))
    sos = signal.butter(4, (0.5, 48.5), "bandpass", fs=512, output="sos")
    error = whole_band(sfreq=512.0).transform(X) - signal.sosfiltfilt(sos, X)
    assert np.abs(error[..., 512 * 20 : -512 * 20]).max() < 1e-8


def test_tracks_are_named_in_their_order(epochs, layout):
    step = BandTracks(sfreq=128.0)
    track = layout.after(step).ch_names.index("C3 8.5-12.5 Hz")
    expected = FilterBank(sfreq=128.0).transform(epochs[0])[:, 2, 2]
    np.testing.assert_array_equal(step.transform(epochs[0])[:, track], expected)


def assert_equals_mne(features, X, y):
    """MNE's "alternate" order takes the two ends of the spectrum in turn."""
    csp = ReferenceCSP(4, cov_est="epoch", log=True, component_order="alternate")
    difference = features[:, [0, 3, 1, 2]] - csp.fit_transform(X, y)
    # MNE divides covariances by n - 1, which shifts every log variance alike.
    np.testing.assert_allclose(difference, np.log(256 / 255), atol=1e-5)


def test_csp_equals_mne_in_the_whole_band(epochs):
    X, y = epochs
    assert_equals_mne(whole_band_csp().fit_transform(X, y), X - X.mean(-1, keepdims=True), y)


def test_csp_equals_mne_in_every_band(epochs):
    X, y = epochs
    features = FilterBankCSP(sfreq=128.0).fit(X, y).transform(X).reshape(len(X), 12, 4)
    for index, band in enumerate(BANDS):
        assert_equals_mne(features[:, index], scipy_filtered(X, 128.0, band), y)


def test_eight_channels_give_96_features():
    X = np.random.default_rng(0).normal(size=(6, 8, 1024))
    assert FilterBankCSP(sfreq=512.0).fit_transform(X, np.arange(6) % 2).shape == (6, 96)


def test_a_low_rate_and_a_short_epoch_are_refused(epochs):
    X, y = epochs
    with pytest.raises(EmoframeError, match="Nyquist"):
        FilterBankCSP(sfreq=64.0).fit(X, y)
    with pytest.raises(EmoframeError, match="at least 16 samples; got 10"):
        FilterBankCSP(sfreq=128.0).fit(X[..., :10], y)
