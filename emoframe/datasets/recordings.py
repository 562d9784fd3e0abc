"""A user's own recordings, listed in a manifest."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import mne
import numpy as np
import pandas as pd

from emoframe.datasets.base import Contents, EEGDataset, Recording, Subject, names_in, with_findings
from emoframe.datasets.durations import INSTANT, next_marker
from emoframe.datasets.manifest import (
    KEYS,
    RATINGS,
    RESERVED,
    TIME_COLUMNS,
    check_spelling,
    read_manifest,
    whole_numbers,
)
from emoframe.errors import EmoframeError
from emoframe.io import files_of, markers
from emoframe.io.markers import is_artefact, keep_as_events
from emoframe.io.options import Options
from emoframe.io.precut import epoch_metadata
from emoframe.io.read import device_for, open_quietly
from emoframe.registry import get_registry

Code = int | str
Events = Mapping[str, Code | Sequence[Code]]


class Recordings(EEGDataset):
    """Recordings listed in a table.

    Parameters
    ----------
    manifest : path
        A table with ``file`` and ``subject``, and optionally ``session``, ``run``, ``label``,
        ``onset``, ``duration`` (seconds), ``trial``, ``stimulus`` and rating columns. A row with a
        label or a rating is a trial. Without any, the files' markers are the events.
    events : mapping, optional
        A label for each marker to use, such as ``{"house": 1, "face": [2, 3]}``. By default every
        marker is an event, under its own name.
    duration : float, optional
        The length in seconds of a marker's trial, and of a row that gives none. By default a
        marker has its own, or else lasts until the next; a row lasts until the file's next row or
        its end.
    subjects : sequence, optional
        The subjects to use. By default, all.
    code : str, optional
        The name in result tables. By default the manifest's or, if that is ``recordings`` or
        ``manifest``, its folder's.
    device, sfreq, unit, ch_names, columns, variable, axes, labels, tmin : optional
        What the files do not state. See :func:`emoframe.io.read_recording`.
    """

    def __init__(
        self,
        manifest: str | Path,
        *,
        events: Events | None = None,
        duration: float | None = None,
        subjects: Sequence[Subject] | None = None,
        code: str | None = None,
        device: str | None = None,
        sfreq: float | None = None,
        unit: str | None = None,
        ch_names: Sequence[str] | None = None,
        columns: Sequence[str] | None = None,
        variable: str | None = None,
        axes: str | Sequence[str] | None = None,
        labels: str | Sequence[str | int] | None = None,
        tmin: float | None = None,
    ) -> None:
        self.manifest = Path(manifest).resolve()
        self.events = events
        self.duration = duration
        self.device = device
        self._options: dict[str, Any] = {"sfreq": sfreq, "unit": unit, "ch_names": ch_names}
        self._options |= {"columns": columns, "variable": variable, "axes": axes}
        self._options |= {"labels": labels, "tmin": tmin}
        Options(**self._options)
        labels_by_marker(events)
        if device is not None:
            get_registry().device(device)
        if duration is not None and not 0 < duration < np.inf:
            raise EmoframeError(f"duration must be above 0 seconds; got {duration}.")
        table = read_manifest(self.manifest)
        if all(re.fullmatch("0|[1-9][0-9]{0,17}", name) for name in table["subject"]):
            table["subject"] = table["subject"].map(int)
        self._table = table.assign(session=table["session"].replace("", "0"))
        classes = sorted(set(table["label"]) - {""})
        given = set(table.select_dtypes("number").dropna(axis=1, how="all"))
        if events and (classes or "onset" in given):
            raise EmoframeError(
                f"{self.manifest} has {'labels' if classes else 'onsets'}, and `events` names "
                "markers too. Keep one of the two."
            )
        if labels is not None and classes:
            raise EmoframeError(f"{self.manifest} has labels, and so has `labels`. Keep one.")
        self._has_trials = bool(classes) or (not events and bool(given & {"onset", *RATINGS}))
        generic = self.manifest.stem.lower() in ("recordings", "manifest")
        super().__init__(
            code or (self.manifest.parent.name if generic else self.manifest.stem),
            table["subject"].unique().tolist(),
            subjects=subjects,
            n_sessions=int(self._table.groupby("subject")["session"].nunique().min()),
            labels=classes or (list(events) if events else None),
        )

    def recordings(self, subject: Subject) -> list[Recording]:
        """List a subject's recordings in the manifest's order."""
        found: list[Recording] = []
        own = self._table[self._table["subject"] == subject]
        for (session, run, file), rows in own.groupby(["session", "run", "file"], sort=False):
            # The device's reader is among the arguments, so stored results notice a change to it.
            options = self._options | {"device": device_for(file, self.device)}
            rows = rows.drop(columns=list(KEYS))
            inside = file.is_relative_to(self.manifest.parent)
            name = (file.relative_to(self.manifest.parent) if inside else file).as_posix()
            if self._has_trials:
                read = partial(_read_trials, file, rows, self.duration, self.manifest.name, options)
            else:
                # The trial numbers in an epochs file's metadata start again in each file.
                scope = f"{name}:" if own["file"][own["session"] == session].nunique() > 1 else ""
                read = partial(_read_events, file, rows, self.duration, self.events, options, scope)
            run = run or str(sum(other.session == session for other in found))
            files = files_of(file, options["labels"])
            found.append(Recording(subject, session, run, name, read, files))
        return found


def _read_trials(
    file: Path, rows: pd.DataFrame, duration: float | None, manifest: str, options: dict[str, Any]
) -> Contents:
    reading = open_quietly(file, **options)
    trials = _timed(rows, reading.raw, duration, file, manifest)
    return with_findings(Contents(reading.raw, trials, _repeats(rows)), reading, file.name)


def _read_events(
    file: Path,
    rows: pd.DataFrame,
    duration: float | None,
    events: Events | None,
    options: dict[str, Any],
    scope: str,
) -> Contents:
    reading = open_quietly(file, **options)
    contents = label_markers(reading.raw, events, duration)
    trials, skipped = contents.trials, Counter(contents.skipped)
    numbers = rows.select_dtypes("number").drop(columns=[*TIME_COLUMNS, "repeats"], errors="ignore")
    if trials.empty and not events and len(numbers.columns):
        # No marker either, so the file is one trial; a column may be a rating of the user's own.
        trials, skipped = _timed(rows, reading.raw, duration, file, "The manifest"), Counter()
    else:
        trials = _with_metadata(trials, reading.raw, file, scope)
        stated = {**numbers.iloc[0], **rows[["trial", "stimulus"]].iloc[0]}
        for column, cell in stated.items():
            if column not in trials or (pd.notna(cell) and cell != ""):
                trials[column] = cell
    contents = Contents(reading.raw, trials, skipped + _repeats(rows), from_markers=True)
    return with_findings(contents, reading, file.name)


def _with_metadata(
    trials: pd.DataFrame, raw: mne.io.BaseRaw, file: Path, scope: str
) -> pd.DataFrame:
    """Give the markers of an epochs file its metadata's columns, in lower case."""
    metadata = epoch_metadata(raw).rename(columns=lambda name: name.strip().lower())
    if metadata.empty:
        return trials
    taken = ("label", *TIME_COLUMNS, *RESERVED)
    metadata = metadata.rename(columns={name: f"metadata_{name}" for name in taken})
    if metadata.columns.has_duplicates:
        twice = metadata.columns[metadata.columns.duplicated()][0]
        raise EmoframeError(f"The metadata of {file} has two columns named {twice!r}.")
    trials = trials.join(metadata, on="onset")
    for column in {"trial", "stimulus"} & set(metadata):
        trials[column] = whole_numbers(names_in(trials, column).str.strip())
    if "stimulus" in trials:
        check_spelling(trials["stimulus"].set_axis(trials.index + 1), file)
    if "trial" in trials:
        trials["trial"] = [trial and scope + trial for trial in trials["trial"]]
    return trials


def _timed(
    rows: pd.DataFrame, raw: mne.io.BaseRaw, default: float | None, file: Path, manifest: str
) -> pd.DataFrame:
    """Give each row an onset and a duration, within the recording."""
    length = raw.n_times / raw.info["sfreq"]
    given = rows.reindex(columns=["onset", "duration"])
    onset = given["onset"].fillna(0.0)
    starts = np.unique(onset)
    following = np.append(starts[1:], length).clip(max=length)[np.searchsorted(starts, onset)]
    duration = given["duration"].fillna(default or following - onset)
    late = (onset + duration > length + 1 / raw.info["sfreq"]) | (onset >= length)
    if late.any():
        row = late.idxmax()
        raise EmoframeError(
            f"{manifest}, row {row}: the trial from {onset[row]:g} s to "
            f"{onset[row] + max(duration[row], 0):g} s runs past the end of {file.name}, "
            f"which lasts {length:g} s."
        )
    open_ended = given["duration"].isna() & (default is None)
    trials = rows.drop(columns="repeats").assign(
        onset=onset, duration=duration, open_ended=open_ended
    )
    return trials.reset_index(drop=True)


def _repeats(rows: pd.DataFrame) -> Counter[str]:
    return +Counter({"manifest row repeats an earlier one": int(rows["repeats"].sum())})


def labels_by_marker(events: Events | None) -> dict[str, str]:
    """Turn ``events`` round, so that it gives each marker's label."""
    labels: dict[str, str] = {}
    for label, codes in (events or {}).items():
        for code in [codes] if isinstance(codes, int | str) else codes:
            if labels.setdefault(str(code), label) != label:
                raise EmoframeError(f"events gives the marker {str(code)!r} two labels.")
    return labels


def label_markers(raw: mne.io.BaseRaw, events: Events | None, duration: float | None) -> Contents:
    """Make a trial of each marker that ``events`` names, and count the others."""
    labels = labels_by_marker(events)
    keep_as_events(raw, labels)
    every = markers(raw)
    rows, skipped = [], Counter[str]()
    # Unless the user chose them, bare markers beside timed ones are not trials.
    timed = not events and any(marker.duration >= INSTANT for marker in every)
    for marker in every:
        by_code = None if marker.code is None else labels.get(str(marker.code))
        found = labels.get(marker.name, by_code) if events else marker.name
        if found is None:
            skipped[f"marker {marker.name!r} is not named in events"] += 1
            continue
        is_bare = not duration and marker.duration < INSTANT
        opens = is_bare and not timed and (marker.name in labels or not is_artefact(marker.name))
        rows.append((found, marker.onset, duration or marker.duration, marker.event, opens))
    if not rows:
        skipped["recording has no marker to use"] += 1
    trials = pd.DataFrame(rows, columns=["label", "onset", "duration", "event", "opens"])
    if (repeats := trials.duplicated()).any():
        skipped["marker repeats another of its label at the same time"] = int(repeats.sum())
        trials = trials[~repeats].reset_index(drop=True)
    if (opening := trials.pop("opens")).any():
        stops = [own.onset for own in every if own.name in labels or not is_artefact(own.name)]
        ends = next_marker(trials["onset"].to_numpy(), stops, raw)
        trials["next_marker"] = np.where(opening, ends, np.nan)
    return Contents(raw, trials, skipped, from_markers=True)
