"""Removal of blinks and eye movements by independent component analysis."""

import warnings
from collections.abc import Sequence
from typing import Any, Literal, Self, get_args

import mne
import numpy as np
from scipy.stats import kurtosis
from sklearn.utils.validation import check_is_fitted

from emoframe.errors import (
    EmoframeError,
    EmoframeWarning,
    has_extra,
    listed,
    require_extra,
    unknown,
)
from emoframe.io import make_raw, standard_name
from emoframe.io.channels import is_standard
from emoframe.pipelines.features.covariance import signal_space
from emoframe.signal import Butterworth
from emoframe.steps import EpochTransformer, as_epochs

Method = Literal["auto", "iclabel", "eog", "frontal"]

_JUDGES = {"iclabel": "ICLabel", "eog": "the EOG", "frontal": "the frontal channels"}
_THRESHOLDS = {"iclabel": 0.8, "eog": 0.6, "frontal": 0.6}
# Nearest to the eyes first.
_FRONTAL_ROWS = (("Fp1", "Fpz", "Fp2"), ("AF7", "AF3", "AFz", "AF4", "AF8"), ("F7", "F8"))
# Some component always follows the frontal channels. Only blinks are also rare and large.
_BLINK_KURTOSIS = 2.0
_ICLABEL_EYE = 2
_FEWEST_CHANNELS, _FEWEST_FOR_ICLABEL = 4, 16
_FEWEST_SECONDS = 10
_MOST_COMPONENTS, _MOST_SAMPLES = 32, 30_000
_SAMPLES_PER_WEIGHT = 10
# A second that spans this many times the usual would take components for itself.
_GROSS = 20


class EyeICA(EpochTransformer):
    """Subtract the independent components that come from the eyes.

    Extended Infomax is fitted on a copy filtered from 1 to 100 Hz. The signal keeps its own band
    and reference, and loses one rank for each component.

    Parameters
    ----------
    sfreq : float
        Sampling rate, in Hz.
    ch_names : sequence of str
        The EEG channels. Any further rows of the input are EOG.
    method : {"auto", "iclabel", "eog", "frontal"}
        What tells eye components from the rest. ``"auto"`` takes the first that is possible.
        ICLabel needs the extra ``iclabel``, and 16 or more channels, all of the 10-05 system.
    threshold : float, optional
        The least probability that ICLabel must give, by default 0.8; or the least correlation
        with an EOG channel or the frontal channels, by default 0.6.
    random_state : int, optional

    Attributes
    ----------
    cleaning_ : ndarray, shape (n_channels, n_channels)
    scores_ : ndarray, shape (n_removed,)
        The probability or correlation of each component that was removed.
    method_ : str
    """

    def __init__(
        self,
        *,
        sfreq: float,
        ch_names: Sequence[str],
        method: Method = "auto",
        threshold: float | None = None,
        random_state: int | None = 0,
    ) -> None:
        self.sfreq = sfreq
        self.ch_names = ch_names
        self.method = method
        self.threshold = threshold
        self.random_state = random_state

    @property
    def uses_eog(self) -> bool | Literal["optional"]:
        """Whether the recording's EOG channels should follow the EEG."""
        if self.method == "auto" and not (self._suits_iclabel() and has_extra("iclabel")):
            return "optional"
        return self.method == "eog"

    def choices(self, has_eog: bool) -> dict[str, Any]:
        """Return the parameters that make it treat any recording as it treats one like this."""
        if self.method != "auto":
            return {"method": self.method}
        if not self.uses_eog:
            return {"method": "iclabel"}
        return {"method": "eog" if has_eog else "frontal"}

    def fit(self, X: Any, y: Any = None) -> Self:
        """Find the eye components of ``(n_epochs, n_channels, n_times)``."""
        self.fit_recording(list(as_epochs(X, self, min_channels=len(self.ch_names))))
        for note in self.notes_:
            warnings.warn(note, EmoframeWarning, stacklevel=2)
        return self

    def fit_recording(self, stretches: Sequence[np.ndarray]) -> Self:
        """Find the eye components of stretches of any lengths, each ``(n_channels, n_times)``."""
        n_eeg = len(self.ch_names)
        has_eog = len(stretches[0]) > n_eeg
        self.method_ = self.choices(has_eog)["method"]
        self._check(has_eog)
        self.cleaning_, self.scores_ = np.eye(n_eeg), np.empty(0)
        self.cleaned_: dict[str, list[str]] = {}
        self.notes_: list[str] = []
        if self.method == "auto" and self._suits_iclabel() and self.method_ != "iclabel":
            self.notes_.append("ICA went without ICLabel, which needs the extra `iclabel`.")
        data = self._training_data(stretches)
        eeg, eog = data[:n_eeg], data[n_eeg:]
        if eeg.shape[1] < _FEWEST_SECONDS * self.sfreq:
            self.notes_.append(f"ICA removed nothing: it needs {_FEWEST_SECONDS} s of signal.")
            return self
        # ICLabel was trained on an average reference.
        reference = np.eye(n_eeg) - (1 / n_eeg if self.method_ == "iclabel" else 0)
        referenced = reference @ eeg
        if (rank := signal_space(referenced @ referenced.T).shape[1]) < _FEWEST_CHANNELS - 1:
            self.notes_.append("ICA removed nothing: too few channels vary independently.")
            return self
        raw, ica = self._decompose(referenced, rank)
        unmixing = ica.unmixing_matrix_ @ ica.pca_components_[: ica.n_components_] @ reference
        sources = unmixing @ eeg
        scores = _iclabel(raw, ica) if self.method_ == "iclabel" else self._match(sources, eeg, eog)
        eyes = np.flatnonzero(scores >= (self.threshold or _THRESHOLDS[self.method_]))
        # Regression gives each component's pattern in the signal's own reference.
        patterns = np.linalg.solve(sources @ sources.T, sources @ eeg.T).T
        self.cleaning_ -= patterns[:, eyes] @ unmixing[eyes]
        self.scores_ = scores[eyes]
        judge = _JUDGES[self.method_]
        if len(eyes):
            action = f"eye components were removed by extended Infomax ICA, as judged by {judge}"
            peaks = np.abs(patterns[:, eyes]).argmax(axis=0)
            self.cleaned_[action] = [f"largest at {self.ch_names[peak]}" for peak in peaks]
        else:
            self.notes_.append(f"ICA removed nothing: by {judge}, no component is from the eyes.")
        return self

    def transform(self, X: Any) -> np.ndarray:
        """Return the EEG without those components, ``(n_epochs, n_channels, n_times)``."""
        check_is_fitted(self)
        n_eeg = len(self.cleaning_)
        return self.cleaning_ @ as_epochs(X, self, min_channels=n_eeg)[:, :n_eeg]

    def describe(self) -> dict[str, Any]:
        """Report the method, and the score of each component that was removed."""
        return {"method": self.method_, "scores_removed": self.scores_.tolist()}

    def _check(self, has_eog: bool) -> None:
        if self.method not in get_args(Method):
            raise unknown("method of ica:", self.method, get_args(Method))
        if self.threshold is not None and not 0 < self.threshold <= 1:
            raise EmoframeError(f"ica: threshold must be above 0, up to 1; got {self.threshold}.")
        channels = f"The channels are {listed(self.ch_names, 20)}."
        if len(self.ch_names) < _FEWEST_CHANNELS:
            raise EmoframeError(
                f"ica needs {_FEWEST_CHANNELS} or more channels to tell the eyes from the brain. "
                f"{channels} Drop the epochs with blinks by the paradigm's `reject` instead."
            )
        if self.method_ == "iclabel":
            require_extra("iclabel", "ICLabel")
            if not self._suits_iclabel():
                raise EmoframeError(
                    f"ICLabel needs {_FEWEST_FOR_ICLABEL} or more channels, all of the 10-05 "
                    f"system. {channels} Give ica the `method` eog or frontal."
                )
        elif self.method_ == "eog" and not has_eog:
            raise EmoframeError("ica got no EOG channel. Only a paradigm's `preprocess` sees them.")
        elif self.method_ == "frontal" and not self._frontal():
            wanted = listed(name for row in _FRONTAL_ROWS for name in row)
            raise EmoframeError(
                f"ica cannot tell which components are from the eyes: that takes ICLabel, an EOG "
                f"channel, or one of {wanted}. {channels}"
            )

    def _suits_iclabel(self) -> bool:
        return len(self.ch_names) >= _FEWEST_FOR_ICLABEL and all(map(is_standard, self.ch_names))

    def _frontal(self) -> list[int]:
        names = [standard_name(name) for name in self.ch_names]
        rows = ([names.index(name) for name in row if name in names] for row in _FRONTAL_ROWS)
        return next(filter(None, rows), [])

    def _training_data(self, stretches: Sequence[np.ndarray]) -> np.ndarray:
        """Filter the stretches and join them, without the seconds that are flat or gross."""
        band = Butterworth(sfreq=self.sfreq, fmin=1.0, fmax=100.0 if self.sfreq > 200 else None)
        data = np.hstack([band.transform([part - part[:, :1]])[0] for part in stretches])
        second = np.arange(data.shape[1]) // round(self.sfreq)
        largest = np.abs(data[: len(self.ch_names)]).max(axis=0)
        peaks = np.maximum.reduceat(largest, np.flatnonzero(np.diff(second, prepend=-1)))
        if not (live := peaks > 1e-6 * peaks.max()).any():
            return data[:, :0]
        data = data[:, (live & (peaks < _GROSS * np.median(peaks[live])))[second]]
        return data - data.mean(axis=1, keepdims=True)

    def _decompose(
        self, eeg: np.ndarray, rank: int
    ) -> tuple[mne.io.BaseRaw, mne.preprocessing.ICA]:
        raw = make_raw(eeg, self.ch_names, round(self.sfreq))
        stride = -(-eeg.shape[1] // _MOST_SAMPLES)
        affordable = int(np.sqrt(eeg.shape[1] / stride / _SAMPLES_PER_WEIGHT))
        ica = mne.preprocessing.ICA(
            min(rank, affordable, _MOST_COMPONENTS),
            method="picard",
            # Extended Infomax, which ICLabel was trained on, by a faster solver.
            fit_params={"ortho": False, "extended": True, "tol": 1e-5},
            rng=self.random_state,
            verbose="error",
        )
        with warnings.catch_warnings():
            # Nearly Gaussian components can turn for ever, long after those of the eyes are found.
            warnings.filterwarnings("ignore", "Picard did not converge")
            return raw, ica.fit(raw, picks="all", decim=stride, verbose="error")

    def _match(self, sources: np.ndarray, eeg: np.ndarray, eog: np.ndarray) -> np.ndarray:
        """Return each source's highest correlation with a sign of the eyes, below 10 Hz."""
        signs = eog if self.method_ == "eog" else eeg[self._frontal()].mean(axis=0, keepdims=True)
        slow = np.vstack([sources, signs])
        if self.sfreq > 20:
            slow = Butterworth(sfreq=self.sfreq, fmax=10.0).transform([slow])[0]
        with np.errstate(invalid="ignore", divide="ignore"):  # An EOG channel may be flat.
            correlations = np.corrcoef(slow)[: len(sources), len(sources) :]
        scores = np.abs(np.nan_to_num(correlations)).max(axis=1)
        if self.method_ == "frontal":
            scores[kurtosis(slow[: len(sources)], axis=1) < _BLINK_KURTOSIS] = 0
        return scores


def _iclabel(raw: mne.io.BaseRaw, ica: mne.preprocessing.ICA) -> np.ndarray:
    """Return each component's probability of being from the eyes."""
    from mne_icalabel.iclabel import iclabel_label_components

    # It warns of a filter and a reference that the Raw's info does not record.
    with mne.use_log_level("error"):
        return iclabel_label_components(raw, ica, inplace=False)[:, _ICLABEL_EYE]
