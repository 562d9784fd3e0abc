"""A fitted pipeline, with everything that leads from a recording to its input."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression, RidgeClassifier
from sklearn.svm import SVC, LinearSVC

from emoframe.errors import EmoframeError, listed
from emoframe.pipelines.fitting import class_scores, private
from emoframe.signal import Conditioning
from emoframe.steps import Layout, Step

_LINEAR = (LinearDiscriminantAnalysis, LinearSVC, LogisticRegression, RidgeClassifier)


@dataclass(frozen=True)
class Epoching:
    """How a paradigm's epochs are cut where no trials are known.

    Attributes
    ----------
    layout : Layout
        The epochs' rate, channels and start time.
    n_times : int
        Samples in an epoch.
    step : float, optional
        Seconds from one window to the next. Without it, epochs are cut at markers.
    events : dict of str to str, optional
        The markers to cut at, each with its label. By default, all.
    baseline, reject, average
        As for :class:`emoframe.paradigms.ERP`.
    rest : float, optional
        So many seconds at the start stand in for the baseline that each trial had in training.
    rest_scales : bool
        Whether the signal is also divided by their standard deviation.
    """

    layout: Layout
    n_times: int
    step: float | None = None
    events: dict[str, str] | None = None
    baseline: tuple[float, float] | None = None
    reject: float | None = None
    average: bool = False
    rest: float | None = None
    rest_scales: bool = False

    @property
    def length(self) -> float:
        """The length of an epoch, in seconds."""
        return self.n_times / self.layout.sfreq


@dataclass(frozen=True)
class Model:
    """What :func:`train` makes, and :func:`predict` and :class:`Decoder` apply.

    Attributes
    ----------
    name : str
        The pipeline's name.
    classes : tuple of str
        Empty if it predicts a rating.
    sfreq : float
        The rate of the first training recording, in Hz. Any other is converted to it.
    ch_names, eog_names : tuple of str
        The EEG and EOG channels that it needs.
    amplitude : float
        The usual standard deviation of a conditioned epoch, in microvolts. It exposes wrong units.
    conditioning : Conditioning
    epoching : Epoching
    calibration : float, optional
        The seconds of a new person's data that ``calibrated`` sees. By default, all.
    stateless, calibrated, fitted : tuple of (name, step)
        The pipeline: what learns nothing, what is fitted anew for each person, and the rest.
    info : dict
        The study, the training data, the marks of weaker results, and what the steps report.
    """

    name: str
    classes: tuple[str, ...]
    sfreq: float
    ch_names: tuple[str, ...]
    eog_names: tuple[str, ...]
    amplitude: float
    conditioning: Conditioning
    epoching: Epoching
    calibration: float | None = None
    stateless: tuple[Step, ...] = field(default=(), repr=False)
    calibrated: tuple[Step, ...] = field(default=(), repr=False)
    fitted: tuple[Step, ...] = field(default=(), repr=False)
    info: dict[str, Any] = field(default_factory=dict, repr=False)

    @property
    def _refractory(self) -> tuple[str, float] | None:
        """For a detector, the class that it answers after an alarm, and for how many seconds.

        A detector is a last step that has ``refractory``, in seconds, and ``resting_class_``. Any
        other class is an alarm.
        """
        last = self.fitted[-1][1]
        if not (hasattr(last, "refractory") and hasattr(last, "resting_class_")):
            return None
        return self.classes[last.resting_class_], float(last.refractory)

    def features(self, X: np.ndarray) -> np.ndarray:
        """Run the stateless steps over ``(n_epochs, n_channels, n_times)``, in microvolts."""
        X = private(X)
        for _, step in self.stateless:
            X = step.fit(X).transform(X)
        return np.asarray(X)

    def calibrated_on(self, features: np.ndarray) -> "Model":
        """Return the model with its per-subject steps fitted to one person's :meth:`features`."""
        steps = []
        for name, step in self.calibrated:
            steps.append((name, clone(step).fit(private(features))))
            features = steps[-1][1].transform(private(features))
        return replace(self, calibrated=(), fitted=(*steps, *self.fitted))

    def calibration_for(self, asked: float | None, default: float) -> float:
        """Return the seconds to calibrate on: as asked, or as in training, or ``default``."""
        if asked is not None and not self.calibrated:
            raise EmoframeError(f"{self.name} has no step left to calibrate; drop `calibration`.")
        return (self.calibration or default) if asked is None else asked

    def stream_obstacle(self) -> str:
        """Say why the model cannot run on a stream, or return ``""``."""
        try:
            self.conditioning.stream(Layout(self.sfreq, self.ch_names))
        except EmoframeError as error:
            cause = str(error).replace("; set `causal: true`", "")
            return f"{cause} To run it live, train it with `causal: true` in the paradigm."
        return ""

    def _refuse_dropped(self, bad: Sequence[str], name: str) -> None:
        """Raise if channels that it needs are bad, and training left such channels out."""
        if bad and self.conditioning.bads == "drop":
            raise EmoframeError(
                f"{name} has the bad channel(s) {listed(bad)}, which {self.name} needs. It was "
                "trained with `bads: drop`; one trained with `bads: interpolate` repairs them."
            )

    def rate_caution(self, sfreq: float) -> str:
        """Say what a signal at this rate lacks, or return ``""``."""
        top = min(self.sfreq / 2, self.epoching.layout.sfreq / 2, self.conditioning.fmax or np.inf)
        if sfreq / 2 >= 0.99 * top:
            return ""
        return (
            f"At {sfreq:g} Hz the signal holds nothing above {sfreq / 2:g} Hz, but the model was "
            f"trained on frequencies up to {top:g} Hz."
        )

    def classify(self, features: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Turn :meth:`features` into indices of ``classes``, and ``(n, n_classes)`` of scores.

        A model of a rating gives its predictions in the place of both, as ``(n,)`` and ``(n, 1)``.
        """
        if self.calibrated:
            raise EmoframeError(f"{self.name} has to be calibrated before it predicts.")
        features = private(features)
        *leading, (_, classifier) = self.fitted
        for _, step in leading:
            features = step.transform(features)
        if not self.classes:
            ratings = np.asarray(classifier.predict(features), float).reshape(-1)
            return ratings, ratings[:, np.newaxis]
        scores = class_scores(classifier, private(features))
        if _picks_the_top(classifier, scores):
            codes = classifier.classes_[scores.argmax(axis=1)]
        else:
            codes = classifier.predict(features)
        return np.asarray(codes, int).reshape(-1), scores


def _picks_the_top(classifier: Any, scores: np.ndarray) -> bool:
    """Tell whether the predictions can be read off the scores, which saves a stream a call."""
    if type(classifier) is SVC:
        # Among more classes it votes, and its probabilities come from a model of their own.
        follows = len(classifier.classes_) == 2 and not hasattr(classifier, "predict_proba")
    else:
        follows = type(classifier) in _LINEAR
    # Each settles a tie in its own way.
    return follows and bool(((scores == scores.max(axis=1, keepdims=True)).sum(axis=1) == 1).all())


def amplitudes(X: np.ndarray) -> np.ndarray:
    """Return each epoch's median standard deviation over the channels that are not flat, or 0."""
    spreads = np.sort(X.std(axis=-1), axis=-1)
    # Above the rounding that a filter leaves of an offset, and below EEG given in volts.
    n_flat = np.sum(spreads < 1e-9, axis=-1)
    middle = spreads[np.arange(len(X)), (n_flat + X.shape[1] - 1) // 2]
    return np.where(n_flat == X.shape[1], 0.0, middle)
