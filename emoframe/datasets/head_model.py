"""The parts of simulated EEG: noise sources, and a head that mixes them to the electrodes."""

from collections.abc import Sequence

import numpy as np
from scipy import fft

from emoframe.errors import EmoframeError, listed
from emoframe.io import channel_positions


def pink_noise(rng: np.random.Generator, n_sources: int, n_times: int, sfreq: float) -> np.ndarray:
    """Draw ``(n_sources, n_times)`` of unit variance whose power falls as 1/f above 0.5 Hz."""
    freqs = fft.rfftfreq(fft.next_fast_len(n_times, real=True), 1 / sfreq)
    return _shaped(rng, n_sources, n_times, np.maximum(freqs, 0.5) ** -0.5)


def band_noise(
    rng: np.random.Generator, n_sources: int, n_times: int, sfreq: float, band: Sequence[float]
) -> np.ndarray:
    """Draw ``(n_sources, n_times)`` of unit variance with its power in a band, in Hz."""
    freqs = fft.rfftfreq(fft.next_fast_len(n_times, real=True), 1 / sfreq)
    inside = (freqs >= band[0]) & (freqs <= band[1])
    inside[np.abs(freqs - np.mean(band)).argmin()] = True
    return _shaped(rng, n_sources, n_times, inside.astype(float))


def _shaped(rng: np.random.Generator, n_sources: int, n_times: int, gain: np.ndarray) -> np.ndarray:
    length = fft.next_fast_len(n_times, real=True)
    noise = np.empty((n_sources, n_times))
    gains, scale = gain.repeat(2), length / np.sqrt(4 * np.sum(gain**2))
    for row in noise:
        parts = rng.standard_normal(len(gains))  # Real and imaginary, in turns.
        parts *= gains
        np.multiply(fft.irfft(parts.view(complex), length)[:n_times], scale, out=row)
    return noise


class Head:
    """One simulated subject: where sources lie under the electrodes, and how strong they are.

    Parameters
    ----------
    ch_names : sequence of str
        Electrodes of the 10-05 system.
    rng : numpy.random.Generator
        Draws this subject's anatomy.
    variability : float
        How much subjects differ: the spread of log gains, and of source positions in units of
        3 cm.
    """

    def __init__(
        self, ch_names: Sequence[str], rng: np.random.Generator, variability: float = 0.3
    ) -> None:
        self.positions = _positions(ch_names)
        self.shift = rng.normal(0, 0.03 * variability / np.sqrt(3), 3)
        self.gain = float(np.exp(rng.normal(0, variability)))
        self.alpha = 10 + float(np.clip(rng.normal(0, 3 * variability), -2, 2))
        n_channels = len(ch_names)
        sources = self.positions + rng.normal(0, 0.03 * variability, (n_channels, 3))
        mixing = np.column_stack([self._spread(source, 0.04) for source in sources])
        mixing /= np.linalg.norm(mixing, axis=1, keepdims=True)
        self.mixing = mixing * np.exp(rng.normal(0, variability / 2, (n_channels, 1)))

    def topography(self, channel: str, width: float = 0.04) -> np.ndarray:
        """Weigh each electrode, up to 1, for a source ``width`` metres wide under ``channel``."""
        return self._spread(_positions([channel])[0] + self.shift, width)

    def background(
        self, rng: np.random.Generator, n_times: int, sfreq: float, drift: float = 0.2
    ) -> np.ndarray:
        """Draw resting EEG, ``(n_channels, n_times)`` of about 10 microvolts.

        It is 1/f sources, a posterior alpha rhythm and sensor noise. ``drift`` is the spread of
        each source's log amplitude as it wanders over seconds. That makes neighbouring windows
        alike, as they are in real recordings, and so makes shuffled folds leak.
        """
        sources = pink_noise(rng, len(self.mixing), n_times, sfreq)
        times = np.arange(n_times) / sfreq
        knots = np.arange(0, times[-1] + 8, 8.0)
        for source in sources:
            source *= np.interp(times, knots, np.exp(rng.normal(0, drift, len(knots))))
        data = 10 * self.mixing @ sources
        alpha = 4 * band_noise(rng, 1, n_times, sfreq, (self.alpha - 1, self.alpha + 1))[0]
        for channel, weight in zip(data, self.topography("POz", 0.06), strict=True):
            channel += weight * alpha + rng.standard_normal(n_times)
        data *= self.gain
        return data

    def _spread(self, source: np.ndarray, width: float) -> np.ndarray:
        return np.exp(-0.5 * np.sum((self.positions - source) ** 2, axis=1) / width**2)


def _positions(ch_names: Sequence[str]) -> np.ndarray:
    positions = channel_positions(ch_names)
    if strays := [n for n, p in zip(ch_names, positions, strict=True) if np.isnan(p).any()]:
        raise EmoframeError(f"The simulator has no position for the channel(s) {listed(strays)}.")
    return positions
