"""From epochs to predictions, after calibrating on the first ones where the model does."""

from dataclasses import dataclass
from math import floor, inf

import numpy as np

from emoframe.errors import EmoframeError
from emoframe.online.cutting import Batch, Place
from emoframe.online.model import Model
from emoframe.online.monitor import Monitor

_SLACK = 1e-6
_CALIBRATING = "used for calibration"


@dataclass(frozen=True)
class Prediction:
    """What a model makes of one window or event.

    Attributes
    ----------
    onset : float
        The window's start or the event's time, in seconds from the first sample.
    prediction : str or float
        The class, or the rating. A detector names an error once, and then answers that there is
        none for its refractory time.
    scores : dict of str to float
        Each class's probability or, if the classifier has none, its decision value. For a
        rating it is empty.
    marker : str, optional
        The marker that the epoch was cut at.
    label : str, optional
        The class that this marker stood for in training, if any.
    """

    onset: float
    prediction: str | float
    scores: dict[str, float]
    marker: str | None = None
    label: str | None = None


class Classifier:
    """Applies a model to one person's epochs, in time order.

    Parameters
    ----------
    model : Model
    monitor : Monitor
    seconds : float
        The length of the calibration, from the first usable epoch, whose epochs get no prediction.
        If it is infinite, :meth:`close` calibrates on all the epochs and predicts them.
    """

    def __init__(self, model: Model, monitor: Monitor, seconds: float) -> None:
        how = model.epoching
        if model.calibrated and not seconds >= how.length + (how.step or 0) - _SLACK:
            raise EmoframeError(
                f"A calibration of {seconds:g} s does not hold two epochs of {how.length:g} s."
            )
        self.model = model
        self._monitor = monitor
        self._seconds = seconds
        # Gaps and artefacts must not eat the calibration, so it also has a least number of epochs.
        self._least = 2
        if how.step and seconds < inf:
            self._least = max(2, floor((seconds - how.length) / how.step))
        self._held: list[tuple[np.ndarray, Place]] = []
        self._resume = self._last_alarm = -inf

    def __call__(self, batch: Batch) -> list[Prediction]:
        """Return the predictions for a batch."""
        features = self.model.features(batch.X)
        first = 0
        while first < len(features) and self._calibrates(features[first], batch.places[first]):
            first += 1
        return self._predict(features[first:], batch.places[first:])

    def close(self) -> list[Prediction]:
        """End the signal, and return the predictions that waited for all of it."""
        if not self._held or self._seconds < inf:
            return []
        if len(self._held) < 2:
            raise EmoframeError("Calibration needs at least two epochs; there is one.")
        places = [place for _, place in self._held]
        return self._predict(self._calibrate(), places)

    def _calibrates(self, features: np.ndarray, place: Place) -> bool:
        """Tell whether the calibration claims an epoch."""
        length = self.model.epoching.length
        if self.model.calibrated:
            end = (self._held[0][1] if self._held else place).onset + self._seconds
            if len(self._held) < self._least or place.onset + length <= end + _SLACK:
                self._held.append((features, place))
            else:
                self._resume = max(end, self._held[-1][1].onset + length)
                self._calibrate()
        if not self.model.calibrated and place.onset >= self._resume - _SLACK:
            return False
        if self._seconds < inf:
            self._monitor.drop(_CALIBRATING, place.onset, f"It takes {self._seconds:g} s.")
        return True

    def _calibrate(self) -> np.ndarray:
        features = np.array([row for row, _ in self._held])
        self.model, self._held = self.model.calibrated_on(features), []
        return features

    def _predict(self, features: np.ndarray, places: list[Place]) -> list[Prediction]:
        if not places:
            return []
        classes = self.model.classes
        found = []
        for place, code, scores in zip(places, *self.model.classify(features), strict=True):
            if np.isnan(scores).any():
                self._monitor.drop("the classifier's scores are NaN", place.onset)
                continue
            self._monitor.predicted(place.onset)
            named = dict(zip(classes, scores.tolist(), strict=bool(classes)))
            answer = self._unless_resting(classes[code], place.onset) if classes else float(code)
            label = place.label or None
            found.append(Prediction(place.onset, answer, named, place.marker, label))
        return found

    def _unless_resting(self, answer: str, onset: float) -> str:
        """Hold back a detector's alarm during its refractory time."""
        if self.model._refractory is None:
            return answer
        rest, seconds = self.model._refractory
        if answer == rest or onset - self._last_alarm < seconds - _SLACK:
            return rest
        self._last_alarm = onset
        return answer
