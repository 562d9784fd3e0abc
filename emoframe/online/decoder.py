"""Chunks of samples in, predictions out."""

import logging
from bisect import insort
from collections import Counter
from collections.abc import Sequence
from itertools import compress, pairwise
from math import inf

import numpy as np
from numpy.typing import ArrayLike

from emoframe.errors import EmoframeError, listed
from emoframe.io import match_channels
from emoframe.io.channels import volts_in
from emoframe.io.markers import marker_code
from emoframe.online.classifying import Classifier, Prediction
from emoframe.online.clock import Clock
from emoframe.online.cutting import MARKER_DELAY, Cutter
from emoframe.online.model import Model
from emoframe.online.monitor import Monitor, Notify
from emoframe.signal.bad_channels import Interpolation, standard_positions
from emoframe.signal.conditioning import Stage
from emoframe.signal.resampling import Resampler
from emoframe.steps import Layout

CALIBRATION = 30.0
"""The seconds that a stream calibrates on, if the model was trained on whole recordings."""


class Decoder:
    """Applies a model to a signal that arrives in chunks of any size.

    It gives the predictions that :func:`predict` gives for the whole recording. None comes from a
    window with a gap; filters and windows start anew after one.

    Parameters
    ----------
    model : Model
    sfreq : float, optional
        The signal's rate, in Hz. By default the model's.
    ch_names : sequence of str, optional
        The signal's channels, in its order; those that the model does not need are ignored. By
        default the model's EEG channels, then its EOG channels.
    unit : {"V", "mV", "uV", "nV"} or sequence of them
        The signal's unit, or each channel's.
    bads : sequence of str
        The signal's bad channels. They are treated as those of the training recordings were.
    calibration : float, optional
        For a calibrated pipeline, the first seconds to calibrate on. By default as in training,
        or 30 if that used whole recordings.
    events : sequence of str, optional
        The markers to cut epochs at. By default, those of the training data.
    jitter : float, optional
        How late a timestamp may be, in seconds, before samples count as lost. By default it is
        judged from the timestamps, and a delay counts only if it lasts for a second.
    notify : callable, optional
        Gets a message whenever predictions stop or resume. By default it is logged as a warning.

    Examples
    --------
    >>> decoder = Decoder(load_model("valence.model"), 128, ["F3", "F4"])  # doctest: +SKIP
    >>> for prediction in decoder.push(chunk):  # doctest: +SKIP
    ...     print(prediction.onset, prediction.prediction)
    """

    def __init__(
        self,
        model: Model,
        sfreq: float | None = None,
        ch_names: Sequence[str] | None = None,
        *,
        unit: str | Sequence[str] = "uV",
        bads: Sequence[str] = (),
        calibration: float | None = None,
        events: Sequence[str] | None = None,
        jitter: float | None = None,
        notify: Notify | None = None,
    ) -> None:
        if obstacle := model.stream_obstacle():
            raise EmoframeError(f"{model.name} cannot run on a stream. {obstacle}")
        self.model = model
        self.sfreq = float(model.sfreq if sfreq is None else sfreq)
        self._needed = [*model.ch_names, *model.eog_names]
        self.ch_names = list(self._needed if ch_names is None else ch_names)
        if not 0 < self.sfreq < inf:
            raise EmoframeError(f"sfreq must be a rate above 0 Hz; got {sfreq}.")
        self._picks = match_channels(self._needed, self.ch_names, "The stream")
        self._gains = _gains(unit, len(self.ch_names))[self._picks, np.newaxis]
        self._repair = self._repair_of(bads)
        self._seconds = model.calibration_for(calibration, CALIBRATION)
        if self._seconds == inf:
            raise EmoframeError("A stream calibrates on its first seconds: give their number.")
        self._monitor = Monitor(notify or logging.getLogger("emoframe").warning)
        self._clock = Clock(self.sfreq, jitter, MARKER_DELAY + model.epoching.length)
        self._cutter = Cutter(model, self._monitor, events)
        self._classifier = Classifier(model, self._monitor, self._seconds)
        self._held = np.empty((len(self._needed), 0))
        self._markers: list[tuple[float, str]] = []
        self._stretch: tuple[Resampler, Stage] | None = None
        self._in_nan = False
        if caution := model.rate_caution(self.sfreq):
            self._monitor.notify(caution)

    @property
    def dropped(self) -> Counter[str]:
        """The gaps, windows and markers that gave no prediction so far, by reason."""
        return self._monitor.dropped

    def push(self, chunk: ArrayLike, timestamps: ArrayLike | None = None) -> list[Prediction]:
        """Take the next samples, and return the predictions that they complete.

        Parameters
        ----------
        chunk : array, shape (n_channels, n_times)
        timestamps : array, shape (n_times,), optional
            In seconds, on any clock. Lost samples are found from them.
        """
        data, stamps = self._checked(chunk, timestamps)
        self._held = np.hstack([self._held, data])
        was_faster = self._clock.faster_rate
        settled = self._clock.advance(data.shape[1], stamps)
        if not was_faster and (rate := self._clock.faster_rate):
            self._monitor.notify(
                f"The timestamps give about {rate:.0f} Hz, not {self.sfreq:g} Hz. Unless this is a "
                "recording that is played faster, the rate and the predictions are wrong."
            )
        return self._release(*settled)

    def mark(self, name: str | float, time: float) -> None:
        """Announce a marker. Its prediction comes from the first :meth:`push` that has its epoch.

        Parameters
        ----------
        name : str or number
        time : float
            In seconds, on the timestamps' clock or, without any, from the first sample.
        """
        if self.model.epoching.step:
            raise EmoframeError(f"{self.model.name} slides windows, so it takes no markers.")
        if not np.isfinite(time):
            raise EmoframeError(f"The marker {name!r} has the time {time}.")
        insort(self._markers, (time, name.strip() if isinstance(name, str) else f"{name:.15g}"))

    def interrupt(self) -> list[Prediction]:
        """End the continuous signal, at a known gap or for good.

        Returns the predictions that waited for the last samples of a converted rate, or for a
        delay to be made up.
        """
        return self._release(*self._clock.flush()) + self._end_stretch()

    def recalibrate(self) -> None:
        """Take the calibration, the resting baseline and the averages anew, from here on."""
        self._classifier = Classifier(self.model, self._monitor, self._seconds)
        self._cutter.forget()

    def _repair_of(self, bads: Sequence[str]) -> Interpolation | None:
        rows = match_channels(bads, self.ch_names, "The stream")
        eeg = self.model.ch_names
        bad = [name for name, row in zip(eeg, self._picks, strict=False) if row in rows]
        self.model._refuse_dropped(bad, "The stream")
        if not bad or self.model.conditioning.bads == "keep":
            return None
        try:
            return Interpolation(eeg, bad, standard_positions(eeg))
        except EmoframeError as error:
            raise EmoframeError(f"{listed(bad)} cannot be interpolated: {error}.") from error

    def _release(self, samples: np.ndarray, jumps: dict[int, float]) -> list[Prediction]:
        """Pass on the samples that the clock has numbered."""
        data, self._held = self._held[:, : len(samples)], self._held[:, len(samples) :].copy()
        self._place_markers()
        if not len(samples):
            return [] if self._stretch is None else self._feed(data)
        finite = np.isfinite(data)
        whole = np.all(finite, axis=0)
        changes = np.flatnonzero(whole[1:] != whole[:-1]) + 1
        found = []
        for first, last in pairwise(sorted({0, *jumps, *changes.tolist(), len(whole)})):
            time = float(samples[first] / self.sfreq)
            if first in jumps:
                found += self._end_stretch()
                self._report_jump(jumps[first], time)
            if whole[first]:
                if self._stretch is None:
                    self._stretch = self._new_stretch()
                    self._cutter.start(time)
                found += self._feed(self._stretch[0](data[:, first:last]))
            elif not self._in_nan:
                found += self._end_stretch()
                names = listed(compress(self._needed, ~finite[:, first]))
                self._monitor.drop("gap: samples are NaN or infinite", time, f"Channels: {names}.")
            self._in_nan = not whole[first]
        return found

    def _end_stretch(self) -> list[Prediction]:
        rest = None if self._stretch is None else self._stretch[0].flush()
        found = [] if rest is None else self._feed(rest)
        self._stretch = None
        return found

    def _new_stretch(self) -> tuple[Resampler, Stage]:
        condition = self.model.conditioning.stream(Layout(self.model.sfreq, self.model.ch_names))
        return Resampler(self.sfreq, self.model.sfreq, causal=False), condition

    def _feed(self, data: np.ndarray) -> list[Prediction]:
        assert self._stretch is not None
        empty = np.empty((len(self.model.epoching.layout.ch_names), 0))
        batches = self._cutter.feed(self._stretch[1](data) if data.shape[1] else empty)
        return [prediction for batch in batches for prediction in self._classifier(batch)]

    def _checked(
        self, chunk: ArrayLike, timestamps: ArrayLike | None
    ) -> tuple[np.ndarray, np.ndarray | None]:
        data = np.asarray(chunk, float)
        if data.ndim != 2 or len(data) != len(self.ch_names):
            raise EmoframeError(
                f"A chunk has the shape ({len(self.ch_names)} channels, n_times); got {data.shape}."
            )
        stamps = None if timestamps is None else np.asarray(timestamps, float)
        if stamps is not None and (stamps.shape != data.shape[1:] or not np.isfinite(stamps).all()):
            raise EmoframeError(f"A chunk of {data.shape[1]} samples needs a finite time for each.")
        data = data[self._picks] * self._gains
        if self._repair is not None:
            self._repair(data)
        return data, stamps

    def _place_markers(self) -> None:
        while self._markers and (time := self._clock.place(self._markers[0][0])) is not None:
            name = self._markers.pop(0)[1]
            self._cutter.mark(name, marker_code(name), time)

    def _report_jump(self, jump: float, time: float) -> None:
        if jump < 0:
            self._monitor.drop("gap: the clock went back", time, f"It jumped by {jump:.3f} s.")
        else:
            lost = f"About {round(jump * self.sfreq)} are missing, or {jump:.3f} s."
            self._monitor.drop("gap: samples were dropped", time, lost)


def _gains(unit: str | Sequence[str], n_channels: int) -> np.ndarray:
    units = [unit] * n_channels if isinstance(unit, str) else list(unit)
    if len(units) != n_channels:
        raise EmoframeError(f"Give one unit, or one for each of {n_channels} channels.")
    if strays := [name for name in units if volts_in(name) is None]:
        raise EmoframeError(f"unit must be V, mV, uV or nV; got {strays[0]!r}.")
    return np.array([volts_in(name) for name in units]) / 1e-6
