"""Run a model on a Lab Streaming Layer stream."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import inf
from time import monotonic, sleep
from typing import Any

import numpy as np

from emoframe.errors import EmoframeError
from emoframe.online.classifying import Prediction
from emoframe.online.cutting import MARKER_DELAY
from emoframe.online.decoder import Decoder
from emoframe.online.lsl import LINGER, Inlet, make_outlet, markers_of
from emoframe.online.model import Model
from emoframe.online.monitor import Notify

STALL = 2.0
"""After so many seconds without a sample, a stream is reported as stalled."""

_POLL = 0.05


def stream(
    model: Model,
    name: str,
    *,
    markers: str | None = None,
    publish: str | None = None,
    ch_names: Sequence[str] | None = None,
    unit: str | None = None,
    wait: float = 10.0,
    duration: float | None = None,
    patience: float | None = None,
    notify: Notify | None = None,
    **options: Any,
) -> Iterator[Prediction]:
    """Yield a model's predictions for an LSL stream, as they come.

    If the stream stalls, or ends and another of its name appears, they resume when it does.

    Parameters
    ----------
    model : Model
    name : str
        The name of the EEG stream.
    markers : str, optional
        The name of the marker stream, for a model that cuts at markers. By default
        ``<name>-markers``.
    publish : str, optional
        Offer each prediction on an LSL stream of this name, and its scores on ``<name>-scores``.
    ch_names : sequence of str, optional
        A name for each of the stream's channels, in place of those that it declares.
    unit : {"V", "mV", "uV", "nV"}, optional
        In place of the unit that it declares. Without either, microvolts.
    wait : float
        How long to look for a stream at the start, in seconds.
    duration : float, optional
        End after so many seconds of signal.
    patience : float, optional
        End once no sample has come for so many seconds. By default, never.
    notify : callable, optional
        Gets a message whenever predictions stop or resume. By default it is logged as a warning.
    **options
        ``bads``, ``calibration``, ``events`` and ``jitter``: see :class:`Decoder`.
    """
    for key, value in {"wait": wait, "duration": duration, "patience": patience}.items():
        if value is not None and not value > 0:
            raise EmoframeError(f"{key} must be above 0 seconds; got {value}.")
    if markers is not None and model.epoching.step:
        raise EmoframeError(f"{model.name} slides windows, so it takes no markers.")
    if publish == name:
        raise EmoframeError(f"The predictions need another name than the EEG's, {name!r}.")
    notify = notify or logging.getLogger("emoframe").warning
    # What is wrong with the model or the options is said before any wait.
    known = {key: value for key, value in options.items() if key != "bads"}
    Decoder(model, unit=unit or "uV", **known)
    outlets = None if publish is None else _Outlets(publish, model.classes)
    events = None
    if not model.epoching.step:
        # First, so that no marker is missed once the EEG flows.
        advice = f"{model.name} cuts its epochs at markers: name their stream with `markers`."
        events = Inlet(markers or markers_of(name), wait, advice)
    eeg = Inlet(name, wait, "Start the headset's program, or `emoframe replay`.")
    session = _Session(model, eeg, events, ch_names, unit, notify, options)
    for prediction in session.run(duration or inf, patience or inf):
        if outlets is not None:
            outlets.push(prediction)
        yield prediction
    if outlets is not None:
        sleep(LINGER)


class _Outlets:
    def __init__(self, name: str, classes: Sequence[str]) -> None:
        self._labels = make_outlet(name, "Markers", ["prediction"], "string")
        self._scores = make_outlet(f"{name}-scores", "Scores", classes or ["rating"], "float32")

    def push(self, prediction: Prediction) -> None:
        self._labels.push_sample([str(prediction.prediction)])
        values = list(prediction.scores.values()) or [float(prediction.prediction)]
        self._scores.push_sample(np.array(values))


@dataclass
class _Session:
    model: Model
    eeg: Inlet
    events: Inlet | None
    ch_names: Sequence[str] | None
    unit: str | None
    notify: Notify
    options: dict[str, Any]

    def run(self, duration: float, patience: float) -> Iterator[Prediction]:
        decoder = self._decoder(about := self._describe())
        heard, stalled, latest = monotonic(), False, inf
        while duration * decoder.sfreq >= 0.5:
            samples, stamps = self.eeg.pull(_POLL)
            if len(stamps):
                if stalled:
                    self.notify(f"The stream {self.eeg.name!r} is back.")
                count = round(min(len(stamps), duration * decoder.sfreq))
                samples, stamps = samples[:count], stamps[:count]
                heard, stalled, latest = monotonic(), False, stamps[-1]
                duration -= count / decoder.sfreq
            self._take_markers(decoder, inf if stalled else latest)
            yield from decoder.push(np.reshape(samples, (-1, len(decoder.ch_names))).T, stamps)
            if len(stamps):
                continue
            if monotonic() - heard >= patience:
                self.notify(f"No sample from {self.eeg.name!r} for {patience:g} s; ending.")
                break
            if not stalled and (self.eeg.lost or monotonic() - heard >= STALL):
                stalled = True
                self.notify(f"The stream {self.eeg.name!r} has stalled or ended; waiting for it.")
            if stalled and self._reconnect():
                yield from decoder.interrupt()
                if about != (about := self._describe()):
                    self.notify("The stream has other channels, units or rate; starting afresh.")
                    decoder = self._decoder(about)
        yield from decoder.interrupt()

    def _reconnect(self) -> bool:
        if (successor := self.eeg.successor()) is not None and self.events is not None:
            # Markers first, as at the start. Their sender has often restarted too.
            self.events.move_to(self.events.successor(STALL))
        return self.eeg.move_to(successor)

    def _describe(self) -> tuple[float, list[str], list[str]]:
        info, name = self.eeg.info, self.eeg.name
        if not info.sfreq or isinstance(info.dtype, str):
            raise EmoframeError(f"The LSL stream {name!r} is not numbers at a regular rate.")
        ch_names = self.ch_names or self.eeg.ch_names()
        if ch_names is None or len(ch_names) != info.n_channels:
            raise EmoframeError(
                f"The LSL stream {name!r} has {info.n_channels} channels, and names for "
                f"{len(ch_names or ())}. Give one for each with `ch_names`."
            )
        units = [self.unit] * info.n_channels if self.unit else self.eeg.units()
        return info.sfreq, list(ch_names), units

    def _decoder(self, about: tuple[float, list[str], list[str]]) -> Decoder:
        sfreq, names, units = about
        decoder = Decoder(self.model, sfreq, names, unit=units, notify=self.notify, **self.options)
        self.notify(f"Listening to {self.eeg.name!r}: {len(names)} channels at {sfreq:g} Hz.")
        return decoder

    def _take_markers(self, decoder: Decoder, latest: float) -> None:
        if self.events is None:
            return
        was_lost = self.events.lost
        if was_lost and self.events.move_to(self.events.successor()):
            self.notify(f"The stream {self.events.name!r} is back.")
        samples, stamps = self.events.pull()
        if self.events.lost and not was_lost:
            self.notify(f"The stream {self.events.name!r} has ended; waiting for it.")
        if not len(stamps):
            return
        shift = self.events.clock_offset() - self.eeg.clock_offset()
        # Within the estimates' own error, both streams share a clock.
        stamps = stamps + (shift if abs(shift) > 1e-3 else 0.0)
        for sample, stamp in zip(samples, stamps, strict=True):
            if stamp > latest + 6 * MARKER_DELAY:
                self.notify(
                    f"A marker is {stamp - latest:.0f} s ahead of the EEG: do clocks agree?"
                )
            if sample[0] not in ("", 0):
                decoder.mark(sample[0], stamp)
