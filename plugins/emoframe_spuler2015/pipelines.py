"""The three synchronous pipelines and the two asynchronous ones.

``start`` and ``stop`` bound the part of the epoch that features come from, in seconds; ``fmin``
and ``fmax`` the spectrum, in Hz. ``spectrum="burg"`` and ``classifier="svm"`` are the original
paper's choices, which the slides replace with Welch's spectrum and ridge.
"""

from typing import Any, Literal

from sklearn.pipeline import Pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from emoframe.errors import unknown
from emoframe.pipelines import GroupedSearch
from emoframe_spuler2015.alarms import REFRACTORY
from emoframe_spuler2015.classifiers import weighted_ridge, weighted_svm
from emoframe_spuler2015.detector import Detector
from emoframe_spuler2015.features import Method, Samples, SamplesAndSpectrum, Spectrum, Waveform
from emoframe_spuler2015.selection import SelectRSquared

Classifier = Literal["ridge", "svm"]

# Strongest first, so that a tie goes to the simpler model.
_PENALTIES = [10.0**power for power in range(6, -1, -1)]


def temporal(
    *,
    sfreq: float,
    tmin: float = 0.0,
    start: float = 0.2,
    stop: float = 0.9,
    classifier: Classifier = "ridge",
) -> GroupedSearch:
    """Make samples, scaling and a linear classifier with a tuned penalty."""
    return _tuned(Samples(sfreq=sfreq, tmin=tmin, start=start, stop=stop), classifier)


def spectral(
    *,
    sfreq: float,
    tmin: float = 0.0,
    start: float = 0.2,
    stop: float = 0.9,
    fmin: float = 1.0,
    fmax: float = 40.0,
    spectrum: Method = "welch",
    classifier: Classifier = "ridge",
) -> GroupedSearch:
    """Make spectra, scaling and a linear classifier with a tuned penalty."""
    features = Spectrum(
        sfreq=sfreq, tmin=tmin, start=start, stop=stop, fmin=fmin, fmax=fmax, method=spectrum
    )
    return _tuned(features, classifier)


def combined(
    *,
    sfreq: float,
    tmin: float = 0.0,
    start: float = 0.2,
    stop: float = 0.9,
    fmin: float = 1.0,
    fmax: float = 40.0,
    spectrum: Method = "welch",
    classifier: Classifier = "ridge",
) -> GroupedSearch:
    """Make samples and spectra together, scaling and a linear classifier with a tuned penalty."""
    features = SamplesAndSpectrum(
        sfreq=sfreq, tmin=tmin, start=start, stop=stop, fmin=fmin, fmax=fmax, method=spectrum
    )
    return _tuned(features, classifier)


def asynchronous(
    *,
    sfreq: float,
    tmin: float = 0.0,
    start: float = 0.1,
    stop: float = 0.5,
    fmin: float = 1.0,
    fmax: float = 12.0,
    n_features: int = 20,
    spectrum: Method = "welch",
    classifier: Classifier = "ridge",
) -> Pipeline:
    """Make spectra, the best ``n_features`` by R squared, scaling and a linear classifier."""
    _check(classifier)
    features = Spectrum(
        sfreq=sfreq, tmin=tmin, start=start, stop=stop, fmin=fmin, fmax=fmax, method=spectrum
    )
    return Pipeline(
        [
            ("features", features),
            ("select", SelectRSquared(n_features)),
            ("scaler", StandardScaler()),
            (classifier, weighted_ridge() if classifier == "ridge" else weighted_svm()),
        ]
    )


def detector(
    *,
    sfreq: float,
    tmin: float = 0.0,
    alarms_per_minute: float = 3.0,
    refractory: float = REFRACTORY,
    start: float = 0.1,
    stop: float | None = None,
    rate: float = 25.0,
    n_components: int = 2,
    folds: int = 5,
) -> Pipeline:
    """Make the :class:`Waveform` and a :class:`Detector` with so many false alarms a minute."""
    features = Waveform(sfreq=sfreq, tmin=tmin, start=start, stop=stop, rate=rate)
    final = Detector(
        alarms_per_minute, refractory=refractory, n_components=n_components, folds=folds
    )
    return Pipeline([("features", features), ("detector", final)])


def _tuned(features: Any, classifier: Classifier) -> GroupedSearch:
    _check(classifier)
    if classifier == "ridge":
        final, grid = weighted_ridge(), {"ridge__alpha": _PENALTIES}
    else:
        # With few epochs and thousands of features, the dual problem is the small one.
        final = SVC(kernel="linear", class_weight="balanced")
        grid = {"svm__C": [1 / penalty for penalty in _PENALTIES]}
    steps = [("features", features), ("scaler", StandardScaler()), (classifier, final)]
    return GroupedSearch(Pipeline(steps), grid)


def _check(classifier: str) -> None:
    if classifier not in ("ridge", "svm"):
        raise unknown("classifier", classifier, ("ridge", "svm"))
