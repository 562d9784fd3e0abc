"""MOABB's own paradigms, with the trial and the time of each epoch recovered."""

from collections import Counter
from collections.abc import Iterator
from copy import copy
from dataclasses import replace
from typing import Any

import mne
import numpy as np
import pandas as pd
from moabb.datasets.base import BaseDataset
from moabb.datasets.bids_interface import StepType
from moabb.datasets.preprocessing import FixedPipeline, make_fixed_pipeline
from moabb.paradigms.base import BaseParadigm

from emoframe.datasets import EEGDataset
from emoframe.errors import EmoframeError
from emoframe.io import Marker, markers, standard_name
from emoframe.paradigms.stimuli import named_stimuli
from emoframe.signal import EpochSet
from emoframe.signal.blocks import JOINED, first_pieces
from emoframe.steps import Layout


def moabb_epochs(
    paradigm: BaseParadigm, dataset: BaseDataset, subject: Any
) -> Iterator[tuple[str, str, EpochSet]]:
    """Yield session, run and epochs, as ``paradigm.get_data`` makes them.

    A filter bank's bands lie along a fourth axis.
    """
    if not paradigm.is_valid(dataset):
        raise EmoframeError(
            f"{type(paradigm).__name__} does not accept the dataset {dataset.code}."
        )
    if type(paradigm).get_data is not BaseParadigm.get_data:
        if paradigm.channels:
            paradigm = _spelt_as(paradigm, next(_runs(dataset, subject))[2].ch_names)
        yield from _from_get_data(paradigm, dataset, subject)
        return
    # get_data forgets when each epoch happened, so its pipelines are run here instead.
    labelling = paradigm.make_labels_pipeline(dataset, return_epochs=True)
    for position, (session, run, raw) in enumerate(_runs(dataset, subject), start=1):
        bands = _spelt_as(paradigm, raw.ch_names).make_process_pipelines(
            dataset, return_epochs=True
        )
        annotated = bands[0].steps[0][1].transform(raw.copy())
        events = [marker for marker in markers(annotated) if marker.name in dataset.event_id]
        try:
            parts = [band.transform(raw.copy()) for band in bands]
        except ValueError as error:
            if str(error) == "No events found":
                continue
            raise EmoframeError(f"{dataset.code}, subject {subject}: {error}") from error
        first = parts[0]
        X = np.stack([part.get_data() for part in parts], axis=-1) * dataset.unit_factor
        onset = (first.events[:, 0] - raw.first_samp) / raw.info["sfreq"]
        began = onset + dataset.interval[0] + 1 / raw.info["sfreq"]
        owners = (np.searchsorted([event.onset for event in events], began) - 1).clip(0)
        trials = owners if paradigm.overlap else first.selection
        start, length = onset + first.tmin, len(first.times) / first.info["sfreq"]
        reach = (0.0 if paradigm.overlap else length, dataset.interval[1] - dataset.interval[0])
        blocks = _blocks(events, max(reach), raw.info["sfreq"])[owners]
        joined = len(set(blocks)) < len(set(owners))
        metadata = pd.DataFrame(
            {
                "label": np.asarray(labelling.transform(first), str),
                "trial": [
                    f"s{subject}r{position}t{trial + 1}" for trial in (blocks if joined else trials)
                ],
                "onset": onset,
                "start": start,
                "stop": start + length,
            }
        )
        if isinstance(dataset, EEGDataset):
            listed = _listed_trials(raw, onset)
            metadata = named_stimuli(metadata.assign(**listed[["trial", "stimulus"]]))
            joined = listed["joined"].any()
        epochs = EpochSet.from_array(X if len(parts) > 1 else X[..., 0], _layout(first), metadata)
        dropped = Counter(f"dropped by MNE: {log[0]}" for log in first.drop_log if log)
        notes = (JOINED,) if joined else ()
        yield session, run, replace(epochs, dropped=dropped, notes=notes, origin=f"{session}/{run}")


def _runs(dataset: BaseDataset, subject: Any) -> Iterator[tuple[str, str, mne.io.BaseRaw]]:
    untouched = FixedPipeline([(StepType.RAW, make_fixed_pipeline(None))])
    for session, runs in dataset.get_data([subject], process_pipeline=untouched)[subject].items():
        yield from ((session, run, raw) for run, raw in runs.items())


def _spelt_as(paradigm: BaseParadigm, ch_names: list[str]) -> BaseParadigm:
    """Spell a paradigm's channels as a recording does, since MOABB tells ``FP1`` from ``Fp1``."""
    if not paradigm.channels:
        return paradigm
    spellings = {standard_name(name).lower(): name for name in ch_names}
    paradigm = copy(paradigm)
    paradigm.channels = [
        name if name in ch_names else spellings.get(standard_name(name).lower(), name)
        for name in paradigm.channels
    ]
    return paradigm


def _blocks(events: list[Marker], length: float, sfreq: float) -> np.ndarray:
    """Return the first event of each one's block, if each lasts ``length`` seconds."""
    start = np.array([event.onset for event in events])
    labels = np.array([event.name for event in events])
    return first_pieces(np.column_stack([start, start + length]), labels, sfreq)


def _listed_trials(raw: mne.io.BaseRaw, onsets: np.ndarray) -> pd.DataFrame:
    """Return what one of emoframe's datasets says of the trial in which each epoch begins."""
    notes = raw.annotations
    rows = [row for row, extras in enumerate(notes.extras) if "trial" in extras]
    latest = np.searchsorted(notes.onset[rows], onsets + 0.5 / raw.info["sfreq"]) - 1
    return pd.DataFrame([dict(notes.extras[rows[index]]) for index in latest.clip(0)])


def _from_get_data(
    paradigm: BaseParadigm, dataset: BaseDataset, subject: Any
) -> Iterator[tuple[str, str, EpochSet]]:
    """Trust a paradigm that has its own get_data, and mark what its metadata leaves unknown."""
    X, labels, metadata = paradigm.get_data(dataset, [subject])
    layout = _layout(paradigm.get_data(dataset, [subject], return_epochs=True)[0])
    unknown = [column for column in ("trial", "onset") if column not in metadata]
    duration = X.shape[2] / layout.sfreq
    serial = np.arange(len(X))
    onset = np.asarray(metadata.get("onset", serial * duration), float)
    table = pd.DataFrame(
        {
            "label": np.asarray(labels, str),
            "trial": np.asarray(metadata.get("trial", serial), str),
            "onset": onset,
            "start": onset + layout.tmin,
            "stop": onset + layout.tmin + duration,
        }
    )
    marks = tuple(f"the paradigm gives no {column}, so overlap may leak" for column in unknown)
    for (session, run), rows in metadata.groupby(["session", "run"], sort=False).indices.items():
        epochs = EpochSet.from_array(X[rows], layout, table.iloc[rows].reset_index(drop=True))
        yield str(session), str(run), replace(epochs, marks=marks, origin=f"{session}/{run}")


def _layout(epochs: mne.BaseEpochs) -> Layout:
    ch_names = tuple(standard_name(name) for name in epochs.ch_names)
    return Layout(float(epochs.info["sfreq"]), ch_names, float(epochs.tmin))
