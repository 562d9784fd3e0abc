"""A recording's mean waveform or spectrum by label, taken while it is read, for the report."""

import sys
from dataclasses import dataclass
from math import ceil

import numpy as np
import pandas as pd
from moabb.datasets.base import BaseDataset
from moabb.paradigms import RestingStateToP300Adapter
from moabb.paradigms.base import BaseParadigm
from moabb.paradigms.p300 import BaseP300

from emoframe.datasets.arrays import Arrays
from emoframe.paradigms import ERP
from emoframe.pipelines.features.spectra import welch
from emoframe.signal import EpochSet
from emoframe.signal.bad_channels import faults, is_flat

# These bound a recording's time and memory, however long it is and however many ratings it has.
MOST_WINDOWS, MOST_LABELS, MOST_TIMES = 160, 64, 160
_USUAL_BAND = (1.0, 45.0)
_LONGEST_RESPONSE = 1.5  # seconds
_BATCH = 16


@dataclass(frozen=True)
class View:
    """What is averaged: the waveform, or the spectrum from ``fmin`` to ``fmax``, in Hz."""

    is_waveform: bool = False
    fmin: float = _USUAL_BAND[0]
    fmax: float = _USUAL_BAND[1]

    @classmethod
    def of(cls, paradigm: BaseParadigm, dataset: BaseDataset) -> "View":
        """Choose the waveform for evoked responses, and else the band that the filters pass."""
        if _is_evoked(paradigm, dataset):
            return cls(is_waveform=True)
        bands = getattr(paradigm, "filters", None) or [(None, None)]
        fmin = min(float(low or _USUAL_BAND[0]) for low, _ in bands)
        return cls(
            False, fmin, max(float(high or max(_USUAL_BAND[1], 2 * fmin)) for _, high in bands)
        )

    def most_epochs(self, n_groups: int) -> int:
        """Return how many epochs are averaged, at most, in each of a recording's groups."""
        return sys.maxsize if self.is_waveform else MOST_WINDOWS // n_groups


@dataclass(frozen=True)
class Averages:
    """A recording's epochs, averaged in groups of one label.

    Attributes
    ----------
    points : ndarray, shape (n_points,)
        Times in seconds, or frequencies in Hz.
    moments : ndarray, shape (2, n_groups, n_channels, n_points)
        The mean and the variance over epochs, of microvolts or of decibels. The spectrum of a
        channel that is flat throughout is NaN.
    group : ndarray of int, shape (n_epochs,)
        Each epoch's group, or -1. Labels can change later, so they are not kept here.
    amplitudes : ndarray, shape (n_channels,)
        The median of the epochs' standard deviations.
    faults : dict of str
        What is wrong with each flat or noisy channel.
    is_scaled : bool
        Whether the epochs were divided by their baselines, and so are not in microvolts.
    """

    points: np.ndarray
    moments: np.ndarray
    group: np.ndarray
    amplitudes: np.ndarray
    faults: dict[str, str]
    is_scaled: bool


def average(epochs: EpochSet, view: View) -> Averages | None:
    """Average every epoch's waveform, or an even sample's spectra. None if there is no signal."""
    if epochs.is_table or not len(epochs) or len(points := _points(epochs, view)) < 2:
        return None
    group = _groups(epochs.metadata["label"])
    n_groups = group.max() + 1
    moments = np.empty((2, n_groups, len(epochs.data), len(points)), np.float32)
    spreads = []
    with np.errstate(all="ignore"):
        for code in range(n_groups):
            rows = _evenly(np.flatnonzero(group == code), view.most_epochs(n_groups))
            sums = np.zeros((3, *moments.shape[2:]))
            for first in range(0, len(rows), _BATCH):
                X = epochs.get(rows[first : first + _BATCH]).astype(np.float32)
                # A filter bank's bands lie along a fourth axis.
                bands = np.moveaxis(X.reshape(*X.shape[:3], -1), -1, 0)
                spreads.append(np.nan_to_num(_spread(bands)))
                if view.is_waveform:
                    values = _thinned(bands[0])
                else:
                    values = _decibels(bands, epochs.layout.sfreq, points)
                    values[is_flat(spreads[-1])] = np.nan
                is_known = np.isfinite(values)
                values = np.where(is_known, values, 0).astype(float)
                sums += [is_known.sum(axis=0), values.sum(axis=0), np.square(values).sum(axis=0)]
            count, total, squares = sums
            moments[:, code] = total / count, (squares / count - (total / count) ** 2).clip(0)
        spread = np.concatenate(spreads)
        found = faults(spread, epochs.layout.ch_names)
    amplitudes = np.median(spread, axis=0)
    return Averages(points, moments, group, amplitudes, found, epochs.scale is not None)


def _is_evoked(paradigm: BaseParadigm, dataset: BaseDataset) -> bool:
    if isinstance(dataset, Arrays):
        # Arrays do not say. A time before zero tells of an event, as do short, separate trials.
        is_short = dataset.X.shape[-1] <= _LONGEST_RESPONSE * dataset.layout.sfreq
        has_windows = dataset.table.duplicated(["subject", "session", "trial"]).any()
        return bool(dataset.layout.tmin < 0 or (is_short and not has_windows))
    if isinstance(paradigm, RestingStateToP300Adapter):
        return False
    return isinstance(paradigm, ERP | BaseP300)


def _points(epochs: EpochSet, view: View) -> np.ndarray:
    sfreq = epochs.layout.sfreq
    if view.is_waveform:
        return _thinned(epochs.layout.tmin + np.arange(epochs.n_times) / sfreq)
    if min(epochs.n_times, sfreq) < 4:
        return np.empty(0)
    freqs = np.fft.rfftfreq(round(sfreq), 1 / sfreq)
    # Just below the Nyquist frequency, a spectrum shows only the amplifier's or resampler's filter.
    return freqs[(freqs > view.fmin - 0.1) & (freqs < min(view.fmax + 0.1, 0.45 * sfreq))]


def _groups(labels: pd.Series) -> np.ndarray:
    codes, found = pd.factorize(labels, sort=True)
    kept = _evenly(np.arange(len(found)), MOST_LABELS)
    return pd.Index(kept).get_indexer(codes)


def _evenly(items: np.ndarray, most: int) -> np.ndarray:
    if len(items) <= most:
        return items
    return items[((np.arange(most) + 0.5) * len(items) / most).astype(int)]


def _spread(bands: np.ndarray) -> np.ndarray:
    return np.sqrt(bands.var(axis=-1).sum(axis=0))


def _thinned(X: np.ndarray) -> np.ndarray:
    """Average neighbouring samples, so that no more than ``MOST_TIMES`` are left."""
    step = ceil(X.shape[-1] / MOST_TIMES)
    end = X.shape[-1] // step * step
    return sum(X[..., first:end:step] for first in range(step)) / step


def _decibels(bands: np.ndarray, sfreq: float, wanted: np.ndarray) -> np.ndarray:
    """Return Welch's spectrum in segments of a second; of a filter bank, the highest band's."""
    freqs, density = welch(bands, sfreq, min(round(sfreq), bands.shape[-1]), n_fft=round(sfreq))
    return 10 * np.log10(density[..., np.isin(freqs, wanted)].max(axis=0))
