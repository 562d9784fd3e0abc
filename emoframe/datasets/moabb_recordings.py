"""MOABB's own datasets, seen as emoframe's recordings."""

from collections.abc import Iterator
from functools import partial

import mne
import pandas as pd
from moabb.datasets.base import BaseDataset

from emoframe.datasets.base import Contents, EEGDataset, Recording, Subject
from emoframe.errors import EmoframeError
from emoframe.io import markers
from emoframe.io.channels import standardise


def recordings_of(dataset: BaseDataset, subject: Subject) -> Iterator[Recording]:
    """Yield a subject's recordings, for any MOABB dataset."""
    if isinstance(dataset, EEGDataset):
        yield from dataset.recordings(subject)
        return
    try:
        sessions = dataset.get_data([subject])[subject]
    except OSError as error:
        raise EmoframeError(
            f"MOABB could not fetch or read subject {subject} of {dataset.code}: {error}. It keeps "
            "its downloads in the folder that MNE_DATA names, by default ~/mne_data."
        ) from error
    if not sessions:
        raise EmoframeError(
            f"Subject {subject} of {dataset.code} has none of the sessions that were asked for."
        )
    for session, runs in sessions.items():
        for run, raw in runs.items():
            name = f"{dataset.code}, subject {subject}, session {session}, run {run}"
            yield Recording(subject, session, run, name, partial(_contents, raw, dataset))


def _contents(raw: mne.io.BaseRaw, dataset: BaseDataset) -> Contents:
    raw = standardise(raw.copy().load_data(verbose="error"))
    if dataset.unit_factor != 1e6:
        raw.apply_function(lambda data: data * dataset.unit_factor / 1e6, picks="eeg")
    # MOABB has moved each annotation from its event to the start of the dataset's interval.
    first, last = dataset.interval
    shift = int(first * raw.info["sfreq"]) / raw.info["sfreq"]
    rows = []
    for marker in markers(raw):
        if marker.name in dataset.event_id:
            # MNE shortens an annotation that would begin before the recording; its end holds.
            onset = marker.onset if marker.onset > 0 else marker.duration - (last - first)
            rows.append((marker.name, onset, last - first, onset - shift))
    trials = pd.DataFrame(rows, columns=["label", "onset", "duration", "event"])
    return Contents(raw, trials, from_markers=True)
