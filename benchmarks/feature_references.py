"""Each feature step beside an independent implementation, for the tests and the benchmark."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import antropy
import mne
import numpy as np
from mne_connectivity import spectral_connectivity_time
from scipy import signal

from emoframe import pipelines

SFREQ = 128
CHANNELS = ["F3", "F4", "O2", "O1"]
BANDS = [(1, 4), (4, 8), (8, 13), (13, 30), (30, 45)]
LEFT, RIGHT = [0, 3], [1, 2]
PAIRS = np.triu_indices(len(CHANNELS), 1)


class Case(NamedTuple):
    """A step, and what gives the same features of ``(n_epochs, 4, n_times)``."""

    step: Any
    library: str
    reference: Callable[[np.ndarray], np.ndarray]


def each_signal(function: Callable[..., float], X: np.ndarray, **options: Any) -> np.ndarray:
    """Apply a function that takes one signal at a time."""
    return np.array([function(row, **options) for row in X.reshape(-1, X.shape[-1])])


def power(X: np.ndarray) -> np.ndarray:
    """Sum Welch's 1 Hz bins into bands."""
    density = signal.welch(X, SFREQ, nperseg=SFREQ)[1]
    return np.stack([density[..., low:high].sum(axis=-1) for low, high in BANDS], axis=-1)


def relative_power(X: np.ndarray) -> np.ndarray:
    """Divide each band by their sum."""
    bands = power(X)
    return bands / bands.sum(axis=-1, keepdims=True)


def band_ratios(X: np.ndarray) -> np.ndarray:
    """Take the logarithms of theta/alpha, theta/beta and beta/alpha."""
    bands = power(X)
    return np.log(bands[..., [1, 1, 3]] / bands[..., [2, 3, 2]])


def asymmetry(compare: np.ufunc, X: np.ndarray) -> np.ndarray:
    """Compare the two sides' differential entropy."""
    entropy = np.log(2 * np.pi * np.e * power(X)) / 2
    return compare(entropy[:, LEFT], entropy[:, RIGHT])


def hjorth(X: np.ndarray) -> np.ndarray:
    """Put the variance before antropy's mobility and complexity."""
    return np.stack([X.var(axis=-1), *antropy.hjorth_params(X)], axis=-1)


def coherence(X: np.ndarray) -> np.ndarray:
    """Average SciPy's coherence over each band."""
    one, other = (X[:, side] for side in PAIRS)
    bins = signal.coherence(one, other, SFREQ, nperseg=SFREQ // 2, nfft=SFREQ)[1]
    return np.stack([bins[..., low:high].mean(axis=-1) for low, high in BANDS], axis=-1)


def analytic_signals(X: np.ndarray) -> np.ndarray:
    """Return SciPy's analytic signal in each band, ``(n_epochs, n_channels, n_bands, n_times)``."""
    n_times = X.shape[-1]
    tapered = signal.detrend(X, type="constant") * signal.get_window(("tukey", 0.25), n_times)
    spectra, freqs = np.fft.rfft(tapered), np.fft.rfftfreq(n_times, 1 / SFREQ)
    passed = [spectra * ((freqs >= low) & (freqs < high)) for low, high in BANDS]
    return signal.hilbert(np.fft.irfft(np.stack(passed, axis=2), n_times))


def phase_locking(X: np.ndarray) -> np.ndarray:
    """Give mne-connectivity those signals in place of its wavelets."""
    info, times = mne.create_info(CHANNELS, SFREQ, "eeg"), np.arange(X.shape[-1]) / SFREQ
    signals = mne.time_frequency.EpochsTFRArray(
        info, analytic_signals(X), times, np.mean(BANDS, axis=1), method="morlet"
    )
    found = spectral_connectivity_time(
        signals, method="plv", indices=PAIRS, n_cycles=1, verbose="error"
    )
    return found.get_data()


_SPECTRAL = {"sfreq": SFREQ, "ch_names": CHANNELS}
CASES = {
    "relative-power": Case(pipelines.RelativePower(**_SPECTRAL), "SciPy", relative_power),
    "band-ratios": Case(pipelines.BandRatios(**_SPECTRAL), "SciPy", band_ratios),
    "differential-asymmetry": Case(
        pipelines.DifferentialAsymmetry(**_SPECTRAL), "SciPy", partial(asymmetry, np.subtract)
    ),
    "rational-asymmetry": Case(
        pipelines.RationalAsymmetry(**_SPECTRAL), "SciPy", partial(asymmetry, np.divide)
    ),
    "hjorth": Case(pipelines.Hjorth(), "antropy", hjorth),
    "spectral-entropy": Case(
        pipelines.SpectralEntropy(**_SPECTRAL),
        "antropy",
        partial(antropy.spectral_entropy, sf=SFREQ, method="welch", nperseg=SFREQ, normalize=True),
    ),
    "sample-entropy": Case(
        pipelines.SampleEntropy(), "antropy", partial(each_signal, antropy.sample_entropy)
    ),
    "permutation-entropy": Case(
        pipelines.PermutationEntropy(),
        "antropy",
        lambda X: antropy.perm_entropy(X.reshape(-1, X.shape[-1]), normalize=True),
    ),
    "higuchi": Case(
        pipelines.FractalDimension(), "antropy", partial(each_signal, antropy.higuchi_fd)
    ),
    "katz": Case(pipelines.FractalDimension(method="katz"), "antropy", antropy.katz_fd),
    "petrosian": Case(
        pipelines.FractalDimension(method="petrosian"), "antropy", antropy.petrosian_fd
    ),
    "phase-locking": Case(
        pipelines.PhaseLocking(**_SPECTRAL), "SciPy and mne-connectivity", phase_locking
    ),
    "coherence": Case(pipelines.Coherence(**_SPECTRAL), "SciPy", coherence),
}
