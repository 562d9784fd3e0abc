"""A user's own recordings, listed in a manifest."""

from collections import Counter
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import mne
import pandas as pd

from emoframe.datasets.base import Contents, EEGDataset, Recording, Subject
from emoframe.datasets.manifest import read_manifest
from emoframe.errors import EmoframeError
from emoframe.io import files_of, markers, read_recording

Code = int | str
Events = Mapping[str, Code | Sequence[Code]]


class Recordings(EEGDataset):
    """Recordings listed in a table.

    Parameters
    ----------
    manifest : path
        A table with ``file`` and ``subject``, and optionally ``session``, ``run``, ``label``,
        ``onset``, ``duration`` (seconds), ``trial`` and rating columns. A row with a label or a
        rating is a trial. Without any, the files' markers are the events.
    events : mapping, optional
        A label for each marker to use, such as ``{"house": 1, "face": [2, 3]}``. By default every
        marker is an event, under its own name.
    duration : float, optional
        The length of the trial that a marker starts, in seconds. By default, the marker's own.
    subjects : sequence, optional
        The subjects to use. By default, all.
    code : str, optional
        The name in result tables. By default the manifest's or, if that is ``recordings`` or
        ``manifest``, its folder's.
    device, sfreq, unit, ch_names : optional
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
    ) -> None:
        self._options = {"device": device, "sfreq": sfreq, "unit": unit, "ch_names": ch_names}
        self.manifest = Path(manifest).resolve()
        self.events = events
        self.duration = duration
        table = read_manifest(self.manifest)
        if all(name.isdecimal() and str(int(name)) == name for name in table["subject"]):
            table["subject"] = table["subject"].map(int)
        self._table = table.assign(session=table["session"].replace("", "0"))
        labels = sorted(set(table["label"]) - {""})
        if labels and events:
            raise EmoframeError(
                f"{self.manifest} has labels, and `events` names markers too. Keep one of the two."
            )
        self._has_trials = bool(labels) or (not events and _has_ratings(table))
        generic = self.manifest.stem.lower() in ("recordings", "manifest")
        super().__init__(
            code or (self.manifest.parent.name if generic else self.manifest.stem),
            table["subject"].unique().tolist(),
            subjects=subjects,
            n_sessions=int(self._table.groupby("subject")["session"].nunique().min()),
            labels=labels or (list(events) if events else None),
        )

    def recordings(self, subject: Subject) -> list[Recording]:
        """List a subject's recordings in the manifest's order."""
        found: list[Recording] = []
        own = self._table[self._table["subject"] == subject]
        for (session, run, file), rows in own.groupby(["session", "run", "file"], sort=False):
            if self._has_trials:
                trials = rows.drop(columns=["file", "subject", "session", "run"])
                read = partial(_read_trials, file, trials, self.manifest.name, **self._options)
            else:
                read = partial(_read_events, file, self.events, self.duration, **self._options)
            run = run or str(sum(other.session == session for other in found))
            inside = file.is_relative_to(self.manifest.parent)
            name = (file.relative_to(self.manifest.parent) if inside else file).as_posix()
            found.append(Recording(subject, session, run, name, read, files_of(file)))
        return found


def _has_ratings(table: pd.DataFrame) -> bool:
    """Tell a manifest of rated trials from one that has, say, a column of ages."""
    signs = {"onset", "duration", "valence", "arousal", "dominance", "liking", "rating"}
    return any(table[column].notna().any() for column in signs & set(table))


def _read_trials(file: Path, rows: pd.DataFrame, manifest: str, **options: Any) -> Contents:
    raw = read_recording(file, **options)
    length = raw.n_times / raw.info["sfreq"]
    given = rows.reindex(columns=["onset", "duration"])
    onset = given["onset"].fillna(0.0)
    duration = given["duration"].fillna(length - onset)
    late = (onset + duration > length + 1 / raw.info["sfreq"]) | (onset >= length)
    if late.any():
        row = late.idxmax()
        raise EmoframeError(
            f"{manifest}, row {row}: the trial from {onset[row]:g} s to "
            f"{onset[row] + max(duration[row], 0):g} s runs past the end of {file.name}, "
            f"which lasts {length:g} s."
        )
    return Contents(raw, rows.assign(onset=onset, duration=duration).reset_index(drop=True))


def _read_events(
    file: Path, events: Events | None, duration: float | None, **options: Any
) -> Contents:
    return label_markers(read_recording(file, **options), events, duration)


def label_markers(raw: mne.io.BaseRaw, events: Events | None, duration: float | None) -> Contents:
    """Make a trial of each marker that ``events`` names, and count the others."""
    labels: dict[str, str] = {}
    for label, codes in (events or {}).items():
        for code in [codes] if isinstance(codes, int | str) else codes:
            if labels.setdefault(str(code), label) != label:
                raise EmoframeError(f"events gives the marker {code!r} two labels.")
    rows, skipped = [], Counter[str]()
    for marker in markers(raw):
        found = labels.get(marker.name, labels.get(str(marker.code))) if events else marker.name
        if found is None:
            skipped[f"marker {marker.name!r} is not named in events"] += 1
        else:
            rows.append((found, marker.onset, duration or marker.duration, marker.event))
    if not rows:
        skipped["recording has no marker to use"] += 1
    return Contents(
        raw, pd.DataFrame(rows, columns=["label", "onset", "duration", "event"]), skipped
    )
