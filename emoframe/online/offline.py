"""Apply a model to a whole recording."""

import warnings
from collections.abc import Iterator, Sequence
from itertools import pairwise
from math import inf
from pathlib import Path
from typing import Any, Literal, TypeAlias

import mne
import numpy as np
import pandas as pd

from emoframe.errors import EmoframeError, EmoframeWarning, listed
from emoframe.io import markers, match_channels, read_recording
from emoframe.online.classifying import Classifier
from emoframe.online.cutting import Batch, Cutter
from emoframe.online.model import Model
from emoframe.online.monitor import Monitor
from emoframe.signal import Signal
from emoframe.signal.conditioning import DROPPED

PathOrRaw: TypeAlias = str | Path | mne.io.BaseRaw


def predict(
    model: Model,
    recording: PathOrRaw,
    *,
    calibration: Literal["all"] | float | None = None,
    events: Sequence[str] | None = None,
    **reading: Any,
) -> pd.DataFrame:
    """Predict each window or event of a recording.

    Parameters
    ----------
    model : Model
    recording : path or mne.io.Raw
        Its channels are matched by name, and its rate is converted.
    calibration : "all" or float, optional
        For a calibrated pipeline: calibrate on the whole recording, or on its first so many
        seconds, which then get no prediction. By default, as in training.
    events : sequence of str, optional
        The markers to cut epochs at. By default, those of the training data.
    **reading
        See :func:`emoframe.io.read_recording`.

    Returns
    -------
    predictions : DataFrame
        ``onset`` in seconds, ``prediction`` and a ``score_<class>`` for each class; for events
        also ``marker`` and ``label``. Its ``attrs["dropped"]`` counts what was left out, by reason.
    """
    monitor = Monitor()
    seconds = model.calibration_for(inf if calibration == "all" else calibration, inf)
    classifier = Classifier(model, monitor, seconds)
    raw, name = _open(recording, reading)
    batches = _batches(model, raw, name, events, monitor)
    found = [one for batch in batches for one in classifier(batch)] + classifier.close()
    if not found:
        raise _nothing(model, name, monitor)
    if monitor.dropped:
        warnings.warn(f"{name}: left out: {_causes(monitor)}.", EmoframeWarning, stacklevel=2)
    table = pd.DataFrame(map(vars, found))
    scores = pd.DataFrame(table["scores"].tolist()).add_prefix("score_")
    extra = [] if model.epoching.step else ["marker", "label"]
    table = pd.concat([table[["onset", "prediction"]], scores, table[extra]], axis=1)
    table.attrs["dropped"] = dict(monitor.dropped)
    return table


def calibrate(
    model: Model,
    recordings: Sequence[PathOrRaw],
    *,
    events: Sequence[str] | None = None,
    **reading: Any,
) -> Model:
    """Fit a calibrated pipeline's per-subject steps on one person's unlabelled recordings.

    The model that it returns predicts from the first window on. See :func:`predict`.
    """
    if not model.calibrated:
        raise EmoframeError(f"{model.name} has no step left to calibrate.")
    features = []
    for recording in [recordings] if isinstance(recordings, PathOrRaw) else recordings:
        monitor = Monitor()
        raw, name = _open(recording, reading)
        parts = [model.features(b.X) for b in _batches(model, raw, name, events, monitor)]
        if not parts:
            raise _nothing(model, name, monitor)
        if monitor.dropped:
            warnings.warn(f"{name}: left out: {_causes(monitor)}.", EmoframeWarning, stacklevel=2)
        features += parts
    if (count := sum(map(len, features))) < 2:
        raise EmoframeError(f"Calibration needs at least two epochs; got {count}.")
    return model.calibrated_on(np.concatenate(features))


def _open(recording: PathOrRaw, reading: dict[str, Any]) -> tuple[mne.io.BaseRaw, str]:
    if isinstance(recording, mne.io.BaseRaw):
        if given := [key for key, value in reading.items() if value is not None]:
            raise EmoframeError(f"A Raw is already read, so it takes no {listed(given)}.")
        return recording, "The recording"
    return read_recording(recording, **reading), str(recording)


def _batches(
    model: Model, raw: mne.io.BaseRaw, name: str, events: Sequence[str] | None, monitor: Monitor
) -> Iterator[Batch]:
    if model.eog_names:
        needed = [*model.ch_names, *model.eog_names]
        raw = raw.copy().pick(match_channels(needed, raw.ch_names, name))
    signal = model.conditioning.apply(raw, name, sfreq=model.sfreq)
    model._refuse_dropped(signal.cleaned.get(DROPPED, ()), name)
    if signal.notes:
        changed = listed(item for items in signal.cleaned.values() for item in items)
        text = " ".join(signal.notes) + (f" Cleaning concerned: {changed}." if changed else "")
        warnings.warn(f"{name}: {text}", EmoframeWarning, stacklevel=4)
    if caution := model.rate_caution(raw.info["sfreq"]):
        warnings.warn(f"{name}: {caution}", EmoframeWarning, stacklevel=4)
    cutter = Cutter(model, monitor, events, signal.bad)
    if not model.epoching.step:
        if not (found := markers(raw)):
            raise EmoframeError(f"{name} has no markers, and {model.name} cuts its epochs at them.")
        for marker in found:
            cutter.mark(marker.name, marker.code, marker.event)
    elif n_gaps := _count_gaps(signal, raw):
        monitor.dropped["gap, which no window spans"] = n_gaps
    for time, (first, last) in zip(signal.times.tolist(), pairwise(signal.edges), strict=True):
        cutter.start(time)
        yield from cutter.feed(signal.data[:, first:last])
    cutter.close()


def _count_gaps(signal: Signal, raw: mne.io.BaseRaw) -> int:
    end = signal.times[-1] + np.diff(signal.edges)[-1] / signal.layout.sfreq
    return len(signal.times) - 1 + bool(signal.times[0]) + bool(end < raw.times[-1] + 1e-9)


def _causes(monitor: Monitor) -> str:
    return listed((f"{count} ({reason})" for reason, count in monitor.dropped.most_common()), 6)


def _nothing(model: Model, name: str, monitor: Monitor) -> EmoframeError:
    if monitor.dropped:
        return EmoframeError(f"{name} gives no prediction. Left out: {_causes(monitor)}.")
    needed = model.epoching.length + (model.epoching.rest or 0)
    return EmoframeError(f"{name} gives no prediction: it is shorter than {needed:g} s.")
