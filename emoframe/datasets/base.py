"""The base of emoframe's datasets: recordings that are listed cheaply and read on demand."""

import re
import warnings
from abc import abstractmethod
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from typing import Any

import mne
import numpy as np
import pandas as pd
from moabb.datasets.base import BaseDataset

from emoframe.errors import EmoframeError, EmoframeWarning, listed
from emoframe.io.markers import bad_spans, boundaries
from emoframe.io.precut import is_timed, original_times
from emoframe.io.quality import signal_faults
from emoframe.io.read import Reading
from emoframe.signal.blocks import first_pieces

Subject = int | str


@dataclass(frozen=True)
class Contents:
    """What a recording holds.

    Attributes
    ----------
    raw : mne.io.Raw
        The signal, in volts.
    trials : DataFrame
        A row per trial, with ``onset`` and ``duration`` in seconds from the first sample, and a
        ``label`` or rating columns. Optional: ``trial`` (rows that share a value in a session are
        one trial), ``stimulus`` (what was shown, under one name for all subjects and sessions),
        ``event`` (time zero for an ERP, if not the onset), ``open_ended`` (no duration was given,
        so it runs to the next), ``next_marker`` (for a marker without a duration, the time up to
        which windows are cut), ``baseline_onset`` and ``baseline_duration``.
    skipped : mapping of str to int
        What the reader left out, by reason. It is reported with the results.
    from_markers : bool
        Whether the rows are a file's markers, and not trials that somebody listed. Those without
        a ``trial`` are then joined if they are pieces of one block.
    notes : tuple of str
        What the user should be told. No note names its recording, so each can be said once.
    """

    raw: mne.io.BaseRaw
    trials: pd.DataFrame
    skipped: Mapping[str, int] = field(default_factory=dict)
    from_markers: bool = False
    notes: tuple[str, ...] = ()

    def trial_names(
        self, prefix: str, labels: pd.Series, epoch: tuple[float, float] | None = None
    ) -> pd.Series:
        """Name each row's trial: as given, or after the first row of its block.

        Parameters
        ----------
        prefix : str
            Starts the names that are made up.
        labels : Series of str
            Each row's class.
        epoch : pair of float, optional
            Start and length of the epoch cut at each event, in seconds. A row that is shorter
            counts as reaching that far. Without it, no rows are joined.
        """
        given = names_in(self.trials, "trial").to_numpy(object)
        first = np.arange(len(given))
        if self.from_markers and epoch is not None:
            free = np.flatnonzero(given == "")
            rows = self.trials.iloc[free]
            onset, duration = rows[["onset", "duration"]].to_numpy(float).T
            sfreq = self.raw.info["sfreq"]
            short = duration < epoch[1] - 1.5 / sfreq
            lead = np.where(short, rows.get("event", onset) - onset + epoch[0], 0)
            start = original_times(self.raw, onset) + lead
            spans = np.column_stack([start, start + np.where(short, epoch[1], duration)])
            # Pieces that show different stimuli are different trials.
            kinds = labels.to_numpy(object) + "\n" + names_in(self.trials, "stimulus").to_numpy()
            first[free] = free[first_pieces(spans, kinds[free], sfreq, timed=is_timed(self.raw))]
        own = [f"{prefix}t{row + 1}" for row in first]
        return pd.Series(np.where(given != "", given, own), self.trials.index, str)


@dataclass(frozen=True)
class Recording:
    """One run of one subject, not yet read.

    Attributes
    ----------
    subject : int or str
    session, run : str
    name : str
        What messages call it, usually its file's name.
    read : callable
        Returns its :class:`Contents`. Make it a :func:`functools.partial`: the arguments, the
        function's code and ``files`` decide whether stored results still hold.
    files : tuple of Path
        Every file that ``read`` opens.
    """

    subject: Subject
    session: str
    run: str
    name: str
    read: Callable[[], Contents]
    files: tuple[Path, ...] = ()


class EEGDataset(BaseDataset):
    """A MOABB dataset whose trials have their own lengths, labels and ratings.

    Implement :meth:`recordings`.

    Parameters
    ----------
    code : str
        The name in result tables.
    all_subjects : sequence
        Every subject that the dataset has.
    subjects : sequence, optional
        The subjects to use. By default, all.
    n_sessions : int
        The fewest sessions that a subject has.
    labels : sequence of str, optional
        The classes, if they are known without reading the recordings.
    doi : str, optional
        The publication to cite.

    Attributes
    ----------
    simulated : bool
        Whether results are marked as simulated.
    chronological : bool
        Whether trials are stored in the order in which they happened.
    rating_scale : tuple of float, optional
        The lowest and highest possible rating.
    """

    simulated = False
    chronological = True
    rating_scale: tuple[float, float] | None = None

    def __init__(
        self,
        code: str,
        all_subjects: Sequence[Subject],
        *,
        subjects: Sequence[Subject] | None = None,
        n_sessions: int = 1,
        labels: Sequence[str] | None = None,
        doi: str | None = None,
    ) -> None:
        # MOABB wants a code that spells out the class's name; users name their own data freely.
        super().__init__(
            subjects=list(all_subjects),
            sessions_per_subject=n_sessions,
            events={},
            code=re.sub("[^A-Za-z0-9]", "-", type(self).__name__),
            interval=None,
            paradigm="emoframe",
            doi=doi,
            selected_subjects=None
            if subjects is None
            else select_subjects(subjects, all_subjects, code),
        )
        self.code = code
        self.labels = None if labels is None else list(labels)
        del self.event_id, self.interval  # They may need every file read: see the properties.

    @abstractmethod
    def recordings(self, subject: Subject) -> list[Recording]:
        """List a subject's recordings in time order, without reading them."""

    @cached_property
    def event_id(self) -> dict[str, int]:
        """MOABB's mapping from label to code."""
        labels = self.labels
        if labels is None:
            labels = sorted(set(self._trials.get("label", ())) - {""})
        return {label: code for code, label in enumerate(labels, start=1)}

    @cached_property
    def interval(self) -> list[float]:
        """The stretch that every trial covers, in seconds; one second for bare markers."""
        return [0.0, float(self._trials["duration"].min()) or 1.0]

    @cached_property
    def _trials(self) -> pd.DataFrame:
        return pd.concat(r.read().trials for s in self.subject_list for r in self.recordings(s))

    def data_path(self, subject: Subject, *args: Any, **kwargs: Any) -> list[str]:
        """List a subject's files."""
        files = (file for recording in self.recordings(subject) for file in recording.files)
        return [str(file) for file in dict.fromkeys(files)]

    def _get_single_subject_data(self, subject: Subject) -> dict[str, dict[str, mne.io.BaseRaw]]:
        """Give MOABB's own paradigms the recordings, with an annotation for each labelled trial."""
        sessions: dict[str, dict[str, mne.io.BaseRaw]] = {}
        for position, recording in enumerate(self.recordings(subject), start=1):
            runs = sessions.setdefault(recording.session, {})
            contents = recording.read()
            for note in contents.notes:
                warnings.warn(f"{self.code}: {note}", EmoframeWarning, stacklevel=2)
            for raw in _annotated_stretches(contents, f"s{subject}r{position}"):
                runs[str(len(runs))] = raw
        # MOABB allows only session names that start with a number of their own.
        if all(re.fullmatch("0|[1-9][0-9]*", name) for name in sessions):
            return sessions
        return {
            f"{index}s{re.sub('[^A-Za-z0-9]', '', name)}": runs
            for index, (name, runs) in enumerate(sessions.items())
        }


def with_findings(contents: Contents, reading: Reading, name: str) -> Contents:
    """Add what ``emoframe inspect`` would warn of in the file that is called ``name``."""
    losses = Counter(f"{name}: {loss}" for loss in reading.losses)
    faults = (finding.fault.value for finding in signal_faults(contents.raw))
    notes = tuple(dict.fromkeys([*reading.notes, *faults, *contents.notes]))
    return replace(contents, skipped=Counter(contents.skipped) + losses, notes=notes)


def _annotated_stretches(contents: Contents, prefix: str) -> Iterator[mne.io.BaseRaw]:
    """Cut a recording at its breaks, since MOABB forgets them and would filter across."""
    raw, trials, sfreq = contents.raw, contents.trials, contents.raw.info["sfreq"]
    picks = mne.pick_types(raw.info, eeg=True, eog=True, exclude=())
    info, bad = mne.pick_info(raw.info, picks), bad_spans(raw)
    labels = trials.get("label", pd.Series("", trials.index)).to_numpy(str)
    events = np.rint(trials.get("event", trials["onset"]).to_numpy(float) * sfreq)
    classes = names_in(trials, "label")
    names = contents.trial_names(prefix, classes, (0.0, 0.0))
    extras = pd.DataFrame({"trial": names, "stimulus": names_in(trials, "stimulus")})
    extras["joined"] = int(not names.equals(contents.trial_names(prefix, classes)))
    edges = np.unique([0, *np.rint(boundaries(raw) * sfreq).astype(int), raw.n_times])
    for first, last in pairwise(edges):
        part = mne.io.RawArray(raw.get_data(picks, first, last), info, verbose="error")
        inside = (first <= events) & (events < last) & (labels != "")
        own = extras[inside].to_dict("records")
        notes = mne.Annotations((events[inside] - first) / sfreq, 0.0, labels[inside], extras=own)
        notes.append(bad[:, 0] - first / sfreq, np.diff(bad)[:, 0], ["BAD"] * len(bad))
        yield part.set_annotations(notes, emit_warning=False)


def names_in(trials: pd.DataFrame, column: str) -> pd.Series:
    """Return a column of names as text: ``""`` where there is none, and ``"1"`` for ``1.0``."""

    def name(cell: object) -> str:
        return str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell)

    cells = trials.get(column, pd.Series("", trials.index))
    return cells.astype(object).where(cells.notna(), "").map(name).astype(str)


def select_subjects(
    wanted: Sequence[Subject], known: Sequence[Subject], code: str
) -> list[Subject]:
    """Pick subjects by name, whether they are given as numbers or as text."""
    by_name = {str(subject): subject for subject in known}
    if missing := [subject for subject in wanted if str(subject) not in by_name]:
        raise EmoframeError(f"{code} has no subject {listed(missing)}. It has {listed(known)}.")
    if not wanted:
        raise EmoframeError(f"{code}: subjects is empty; name at least one, or leave it out.")
    return list(dict.fromkeys(by_name[str(subject)] for subject in wanted))


def is_simulated(dataset: BaseDataset) -> bool:
    """Tell whether a dataset says that it is simulated, or is one of MOABB's fakes."""
    fake = any(base.__module__ == "moabb.datasets.fake" for base in type(dataset).__mro__)
    return fake or bool(getattr(dataset, "simulated", False))
