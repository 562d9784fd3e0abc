"""MOABB's own paradigms, with the trial and the time of each epoch recovered."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import mne
import numpy as np
import pandas as pd
from moabb.datasets.base import BaseDataset
from moabb.datasets.bids_interface import StepType
from moabb.datasets.preprocessing import FixedPipeline, make_fixed_pipeline
from moabb.paradigms.base import BaseParadigm

from emoframe.errors import EmoframeError
from emoframe.io import markers, standard_name
from emoframe.signal import EpochSet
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
        yield from _from_get_data(paradigm, dataset, subject)
        return
    # get_data forgets when each epoch happened, so its pipelines are run here instead.
    untouched = FixedPipeline([(StepType.RAW, make_fixed_pipeline(None))])
    sessions = dataset.get_data([subject], process_pipeline=untouched)[subject]
    bands = paradigm.make_process_pipelines(dataset, return_epochs=True)
    labelling = paradigm.make_labels_pipeline(dataset, return_epochs=True)
    runs = ((session, run, raw) for session in sessions for run, raw in sessions[session].items())
    for position, (session, run, raw) in enumerate(runs, start=1):
        annotated = bands[0].steps[0][1].transform(raw.copy())
        events = [marker.onset for marker in markers(annotated) if marker.name in dataset.event_id]
        try:
            parts = [band.transform(raw.copy()) for band in bands]
        except ValueError as error:
            if str(error) == "No events found":
                continue
            raise EmoframeError(f"{dataset.code}, subject {subject}: {error}") from error
        first = parts[0]
        X = np.stack([part.get_data() for part in parts], axis=-1) * dataset.unit_factor
        onset = (first.events[:, 0] - raw.first_samp) / raw.info["sfreq"]
        trials = first.selection + 1
        if paradigm.overlap:
            trials = np.searchsorted(events, onset + dataset.interval[0] + 1 / raw.info["sfreq"])
        start = onset + first.tmin
        metadata = pd.DataFrame(
            {
                "label": np.asarray(labelling.transform(first), str),
                "trial": [f"s{subject}r{position}t{trial}" for trial in trials],
                "onset": onset,
                "start": start,
                "stop": start + len(first.times) / first.info["sfreq"],
            }
        )
        epochs = EpochSet.from_array(X if len(parts) > 1 else X[..., 0], _layout(first), metadata)
        dropped = Counter(f"dropped by MNE: {log[0]}" for log in first.drop_log if log)
        yield session, run, replace(epochs, dropped=dropped, origin=f"{session}/{run}")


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
