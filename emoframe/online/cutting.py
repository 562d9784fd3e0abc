"""Cut a conditioned signal into epochs as it arrives, and treat them as the paradigm did."""

from bisect import insort
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import compress
from math import floor
from typing import NamedTuple

import numpy as np
import pandas as pd

from emoframe.errors import EmoframeError
from emoframe.online.model import Model, amplitudes
from emoframe.online.monitor import Monitor
from emoframe.signal import EpochSet
from emoframe.signal.evoked import correct_and_reject

MARKER_DELAY = 10.0
"""How many seconds after its epoch's end a marker may still arrive."""

# Neighbouring units differ by 1000, and people and headsets by far less than this.
_IMPLAUSIBLE = 100
_BATCH = 64


class Place(NamedTuple):
    """An epoch's time zero, in seconds, and the marker there with its label."""

    onset: float
    marker: str | None = None
    label: str | None = None


@dataclass(frozen=True)
class Batch:
    """Epochs, ``(n_epochs, n_channels, n_times)`` in microvolts, and where they lie."""

    X: np.ndarray
    places: list[Place]


class Cutter:
    """Makes a model's epochs from the continuous stretches of a signal.

    Parameters
    ----------
    model : Model
    monitor : Monitor
    events : sequence of str, optional
        The markers to cut at, in place of the model's.
    bad : ndarray, shape (n, 2), optional
        Start and stop of the stretches marked bad, in seconds.
    """

    def __init__(
        self,
        model: Model,
        monitor: Monitor,
        events: Sequence[str] | None = None,
        bad: np.ndarray | None = None,
    ) -> None:
        self._how = model.epoching
        if events and self._how.step:
            raise EmoframeError(f"{model.name} slides windows, so it takes no events.")
        self._amplitude = model.amplitude
        self._monitor = monitor
        self._labels = {name: name for name in model.classes} | (self._how.events or {})
        self._wanted = [str(name) for name in events or self._how.events or ()]
        self._bad = np.empty((0, 2)) if bad is None else bad
        self._sfreq = self._how.layout.sfreq
        self._markers: list[tuple[float, str, str]] = []
        self.forget()
        self.start(0.0)

    def forget(self) -> None:
        """Take the resting baseline, and the averages, anew."""
        self._rest: tuple[np.ndarray, np.ndarray | float] | None = None
        self._sums: dict[str | None, tuple[np.ndarray, int]] = {}

    def start(self, time: float) -> None:
        """Begin a continuous stretch at a time in seconds."""
        self._time = time
        self._data = np.empty((len(self._how.layout.ch_names), 0))
        self._first = self._n_windows = 0

    def mark(self, name: str, code: int | None, time: float) -> None:
        """Ask for an epoch at a marker, if it is one that the model cuts at."""
        keys = (name, str(code))
        if not self._wanted or any(key in self._wanted for key in keys):
            label = next((self._labels[key] for key in keys if key in self._labels), "")
            insort(self._markers, (time, name, label))
            return
        reason = f"marker {name!r} is not among the events {', '.join(self._wanted)}"
        if reason not in self._monitor.dropped:
            self._monitor.notify(f"The {reason}, and is passed over.")
        self._monitor.dropped[reason] += 1

    def feed(self, data: np.ndarray) -> Iterator[Batch]:
        """Add ``(n_channels, n_times)`` to the stretch, and yield the epochs that are now whole."""
        self._data = np.hstack([self._data, data]) if self._data.size else data
        if self._how.rest and not self._take_rest(self._how.rest):
            return
        due = self._windows() if self._how.step else self._events()
        for first in range(0, len(due), _BATCH):
            if (batch := self._cut(due[first : first + _BATCH])).places:
                yield batch
        keep = self._how.n_times + (0 if self._how.step else round(MARKER_DELAY * self._sfreq))
        self._discard(max(0, self._data.shape[1] - keep))
        self._data = self._data.copy()  # It may be a view of the caller's buffer.

    def close(self) -> None:
        """End the signal, and count the markers whose epochs never came."""
        for time, *_ in self._markers:
            self._monitor.drop("the epoch runs past the end of the signal", time)
        self._markers.clear()

    def _sample(self, time: float) -> int:
        """Find the stretch's nearest sample, as :meth:`emoframe.signal.Signal.locate` does."""
        return floor((time - self._time) * self._sfreq + 0.5 + 1e-6)

    def _is_whole(self, sample: int) -> bool:
        return sample + self._how.n_times <= self._first + self._data.shape[1]

    def _discard(self, n_samples: int) -> None:
        self._data = self._data[:, n_samples:]
        self._first += n_samples

    def _take_rest(self, seconds: float) -> bool:
        n_times = round(seconds * self._sfreq)
        while self._rest is None and self._data.shape[1] >= n_times:
            stretch, time = self._data[:, :n_times], self._time + self._first / self._sfreq
            if self._usable(stretch[np.newaxis], [time])[0]:
                spread = stretch.std(axis=1, keepdims=True)
                scale = np.where(spread > 1e-6, spread, 1.0) if self._how.rest_scales else 1.0
                self._rest = stretch.mean(axis=1, keepdims=True), scale
                self._monitor.notify(f"At {time + seconds:.2f} s: took the resting baseline.")
            self._discard(n_times)
        return self._rest is not None

    def _windows(self) -> list[tuple[int, str | None, str | None]]:
        due: list[tuple[int, str | None, str | None]] = []
        step = self._how.step or 0.0
        while self._is_whole(sample := self._sample(self._time + self._n_windows * step)):
            self._n_windows += 1
            if sample >= self._first:
                due.append((sample, None, None))
            else:
                self._monitor.dropped["window is part of the resting baseline"] += 1
        return due

    def _events(self) -> list[tuple[int, str | None, str | None]]:
        due: list[tuple[int, str | None, str | None]] = []
        while self._markers:
            time, name, label = self._markers[0]
            sample = self._sample(time + self._how.layout.tmin)
            if sample < 0:
                self._monitor.drop("the epoch lies across a gap or before the signal", time)
            elif sample < self._first:
                self._monitor.drop(f"the marker came over {MARKER_DELAY:g} s late", time)
            elif self._is_whole(sample):
                due.append((sample, name, label))
            else:
                break
            del self._markers[0]
        return due

    def _cut(self, due: Sequence[tuple[int, str | None, str | None]]) -> Batch:
        how = self._how
        X = np.array(
            [self._data[:, sample - self._first :][:, : how.n_times] for sample, *_ in due]
        )
        starts = [self._time + sample / self._sfreq for sample, *_ in due]
        places = [
            Place(round(start - how.layout.tmin, 9), marker, label)
            for start, (_, marker, label) in zip(starts, due, strict=True)
        ]
        keep = self._usable(X, starts)
        X, places = X[keep], list(compress(places, keep))
        if places and (how.baseline is not None or how.reject is not None):
            X, places = self._correct_and_reject(X, places)
        if self._rest is not None:
            X = (X - self._rest[0]) / self._rest[1]
        if how.average:
            for row, place in enumerate(places):
                total, count = self._sums.get(key := place.label or place.marker, (0.0, 0))
                self._sums[key] = total + X[row], count + 1
                X[row] = self._sums[key][0] / (count + 1)
        return Batch(X, places)

    def _usable(self, X: np.ndarray, starts: Sequence[float]) -> np.ndarray:
        keep = np.zeros(len(X), bool)
        length = X.shape[-1] / self._sfreq
        for row, (start, amplitude) in enumerate(zip(starts, amplitudes(X), strict=True)):
            if np.any((self._bad[:, 0] < start + length - 1e-9) & (self._bad[:, 1] > start + 1e-9)):
                self._monitor.drop("in a stretch marked bad", start)
            elif not amplitude:
                self._monitor.drop("every channel is flat", start)
            elif amplitude * _IMPLAUSIBLE < self._amplitude:
                self._wrong_scale("weaker", "V or mV", amplitude, start)
            elif amplitude / _IMPLAUSIBLE > self._amplitude > 0:
                self._wrong_scale("stronger", "nV or raw counts", amplitude, start)
            else:
                keep[row] = True
        return keep

    def _wrong_scale(self, side: str, units: str, amplitude: float, time: float) -> None:
        self._monitor.drop(
            f"the signal is over {_IMPLAUSIBLE} times {side} than in training; if its unit is "
            f"{units}, set `unit`",
            time,
            f"It varies by {amplitude:.2g} microvolts, against {self._amplitude:.2g}.",
        )

    def _correct_and_reject(
        self, X: np.ndarray, places: list[Place]
    ) -> tuple[np.ndarray, list[Place]]:
        epochs = EpochSet.from_array(X, self._how.layout, pd.DataFrame({"row": range(len(X))}))
        epochs = correct_and_reject(epochs, self._how.baseline, self._how.reject)
        kept = epochs.metadata["row"].tolist()
        for row, place in enumerate(places):
            if row not in kept:
                self._monitor.drop(next(iter(epochs.dropped)), place.onset)
        return epochs.get(), [places[row] for row in kept]
