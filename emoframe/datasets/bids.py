"""A folder in the Brain Imaging Data Structure."""

import re
import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import mne
import pandas as pd
from mne_bids import BIDSPath, get_bids_path_from_fname

from emoframe.datasets.base import Contents, EEGDataset, Recording, Subject, with_findings
from emoframe.datasets.bids_events import read_events
from emoframe.datasets.recordings import Events, label_markers
from emoframe.errors import EmoframeError, EmoframeWarning, listed, unknown
from emoframe.io import files_of, read_table, standard_name
from emoframe.io.channels import retype
from emoframe.io.read import open_quietly

_SUFFIXES = (".vhdr", ".edf", ".bdf", ".set", ".fif")
_TYPES = {kind: kind for kind in ("eeg", "eog", "ecg", "emg")}
_TYPES |= {"heog": "eog", "veog": "eog", "trig": "stim"}
_OTHER_CASE = (
    "A table such as events.tsv is named in another letter case than its recording. It was used, "
    "but BIDS asks for the same spelling."
)


class BIDS(EEGDataset):
    """EEG in a BIDS folder. Each row of an ``events.tsv`` is a trial, and its columns are ratings.

    Parameters
    ----------
    path : path
        The folder that holds ``sub-*``, a folder just above it, or one subject's.
    task : str or sequence of str, optional
        The tasks to use. By default, all.
    subjects, sessions : sequence, optional
        Those to use. By default, all.
    label : str, optional
        The column of labels; by default the first of ``trial_type``, ``label`` and ``value``.
        ``"task"`` makes each recording one trial, labelled by its task.
    events : mapping, optional
        A label for each name or ``value`` to use, such as ``{"face": [2, 3]}``. By default every
        row is used, under its own name.
    duration : float, optional
        The length of a trial, in seconds. By default each row's own, or else until the next row.
    rating_scale : tuple of float, optional
        The lowest and highest rating. Its middle is the ``affect`` paradigm's threshold.
    code : str, optional
        The name in result tables. By default, the folder's.
    """

    def __init__(
        self,
        path: str | Path,
        *,
        task: str | Sequence[str] | None = None,
        subjects: Sequence[Subject] | None = None,
        sessions: Sequence[int | str] | None = None,
        label: str | None = None,
        events: Events | None = None,
        duration: float | None = None,
        rating_scale: tuple[float, float] | None = None,
        code: str | None = None,
    ) -> None:
        if duration is not None and not duration > 0:
            raise EmoframeError(f"duration must be above 0 seconds; got {duration}.")
        self.path = Path(path).expanduser().resolve()
        self.label = label and label.strip().lower()
        self.events = events
        self.duration = duration
        self.rating_scale = rating_scale
        if self.label == "task" and events:
            raise EmoframeError("`label: task` takes no `events`; choose tasks with `task`.")
        scans = _find_scans(self.path)
        scans = _choose(scans, "task", [task] if isinstance(task, str) else task)
        scans = _choose(scans, "session", sessions)
        scans = _fetched(_choose(scans, "subject", subjects), asked=subjects is not None)
        # As in a manifest, "01" stays text and "1" is a number.
        plain = all(re.fullmatch("0|[1-9][0-9]*", scan.subject) for scan in scans)
        self._scans: dict[Subject, list[BIDSPath]] = {}
        for scan in scans:
            self._scans.setdefault(int(scan.subject) if plain else scan.subject, []).append(scan)
        super().__init__(
            code or scans[0].root.name,
            list(self._scans),
            n_sessions=min(len({scan.session for scan in own}) for own in self._scans.values()),
            labels=list(events) if events else None,
        )

    def recordings(self, subject: Subject) -> list[Recording]:
        """List a subject's recordings by the times in ``scans.tsv``, or else by name."""
        scans = self._scans[subject]
        times = [_acquired(scan) for scan in scans]
        if all(times):
            scans = [scans[i] for i in sorted(range(len(scans)), key=times.__getitem__)]
        found: list[Recording] = []
        for scan in scans:
            file, session = scan.fpath, scan.session or "0"
            if not file.exists():
                raise EmoframeError(f"{file} is a link to nothing. Fetch it, as with datalad get.")
            channels, events = _sidecar(scan, "channels"), _sidecar(scan, "events")
            tables = [table for table in (channels, events) if table]
            misspelt = any(not _entities(table.stem) <= _entities(file.stem) for table in tables)
            notes = (_OTHER_CASE,) if misspelt else ()
            read = partial(_read, file, channels, self._trials_of(scan, events), notes)
            run = str(sum(other.session == session for other in found))
            files = (*files_of(file), *tables)
            found.append(Recording(subject, session, run, file.name, read, files))
        return found

    def _trials_of(
        self, scan: BIDSPath, table: Path | None
    ) -> Callable[[mne.io.BaseRaw], Contents]:
        if self.label == "task":
            return partial(_whole, label=scan.task or "", duration=self.duration)
        if table is None:
            return partial(label_markers, events=self.events, duration=self.duration)
        return partial(
            read_events, file=table, column=self.label, events=self.events, duration=self.duration
        )


def _find_scans(path: Path) -> list[BIDSPath]:
    if not path.is_dir():
        raise EmoframeError(f"The BIDS folder {path} does not exist.")
    # The nearest level wins, which leaves out a data set's derivatives.
    levels = [path.glob(f"{above}sub-*/") for above in ("", "*/", "*/*/")]
    for folders in [[path] if path.name.startswith("sub-") else [], *levels]:
        files = [
            file
            for folder in folders
            for pattern in ("eeg/sub-*_eeg.*", "ses-*/eeg/sub-*_eeg.*")
            for file in folder.glob(pattern)
            if file.suffix.lower() in _SUFFIXES
        ]
        if files:
            break
    else:
        raise EmoframeError(
            f"{path} holds no BIDS EEG recording, such as sub-01/eeg/sub-01_task-rest_eeg.vhdr."
        )
    scans = [_parse(file) for file in sorted(files, key=natural_order)]
    if len(roots := sorted({scan.root for scan in scans})) > 1:
        raise EmoframeError(f"{path} holds several BIDS data sets. Choose one: {listed(roots)}.")
    # The first part of a split file leads to the rest.
    return [scan for scan in scans if int(scan.split or 1) == 1]


def _parse(file: Path) -> BIDSPath:
    try:
        scan = get_bids_path_from_fname(file, check=False, verbose="error")
    except (KeyError, ValueError) as error:
        raise EmoframeError(f"{file} is not named as BIDS requires: {error}") from error
    if scan.fpath != file:
        raise EmoframeError(f"{file} is not where BIDS puts it, which is {scan.fpath}.")
    return scan


def natural_order(file: Path) -> str:
    """Return a key that sorts run-2 before run-10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(12), file.as_posix())


def _choose(scans: list[BIDSPath], entity: str, wanted: Sequence[object] | None) -> list[BIDSPath]:
    """Keep some tasks, sessions or subjects. ``sub-01``, ``01`` and ``1`` name the same one."""
    if wanted is None:
        return scans
    if not wanted:
        raise EmoframeError(f"Name at least one {entity}, or leave the parameter out.")
    known = {getattr(scan, entity) for scan in scans} - {None}
    spellings = {name.lstrip("0") or "0": name for name in known} | {name: name for name in known}
    chosen = set()
    for name in wanted:
        if (bare := re.sub("^(sub|ses|task)-", "", str(name))) not in spellings:
            raise unknown(entity, name, known)
        chosen.add(spellings[bare])
    return [scan for scan in scans if getattr(scan, entity) in chosen]


def _fetched(scans: list[BIDSPath], asked: bool) -> list[BIDSPath]:
    """Leave out the subjects of whom a DataLad clone holds nothing but links."""
    held = {scan.subject for scan in scans if scan.fpath.exists()}
    absent = list(dict.fromkeys(scan.subject for scan in scans if scan.subject not in held))
    if absent:
        text = f"The recordings of subject {listed(absent)} are links to files not yet fetched"
        if asked or not held:
            raise EmoframeError(f"{text}. Fetch them, as with datalad get.")
        warnings.warn(f"{text}, and are left out.", EmoframeWarning, stacklevel=3)
    return [scan for scan in scans if scan.subject in held]


def _sidecar(scan: BIDSPath, suffix: str) -> Path | None:
    """Find the nearest table whose name is part of the recording's: the inheritance principle.

    mne-bids' search would also give a recording the events of another run.
    """
    own = _entities(scan.fpath.stem)
    for folder in scan.fpath.parents[: 4 if scan.session else 3]:
        tables = sorted(
            file for file in folder.iterdir() if file.name.lower().endswith(f"{suffix}.tsv")
        )
        fitting = [file for file in tables if _entities(file.stem) <= own] or [
            file for file in tables if _entities(file.stem.lower()) <= {e.lower() for e in own}
        ]
        if fitting:
            return max(fitting, key=lambda file: len(_entities(file.stem)))
    return None


def _entities(stem: str) -> set[str]:
    return set(stem.split("_")[:-1])


def _acquired(scan: BIDSPath) -> str:
    """Return when a recording was made, in ISO 8601, or ``""``."""
    for file in scan.directory.parent.glob("sub-*_scans.tsv"):
        table = read_table(file, required=("filename",))
        own = table[table["filename"].str.endswith(scan.fpath.name)]
        for time in own.get("acq_time", ()):
            return time if re.match(r"\d{4}-", time) else ""
    return ""


def _read(
    file: Path,
    channels: Path | None,
    trials_of: Callable[[mne.io.BaseRaw], Contents],
    notes: tuple[str, ...],
) -> Contents:
    reading = open_quietly(file)
    if channels is not None:
        _set_types(reading.raw, channels)
    return with_findings(replace(trials_of(reading.raw), notes=notes), reading, file.name)


def _set_types(raw: mne.io.BaseRaw, channels: Path) -> None:
    """Let only what ``channels.tsv`` calls EEG stay EEG, and mark what it calls bad."""
    table = read_table(channels, required=("name", "type"))
    kinds = dict(zip(table["name"].map(standard_name), table["type"].str.lower(), strict=True))
    stated = {name: kinds.get(standard_name(name), "") for name in raw.ch_names}
    retype(raw, {n: _TYPES.get(k, "misc") for n, k in stated.items() if k not in ("n/a", "")})
    if "eeg" not in raw:
        raise EmoframeError(f"{channels} gives no channel of its recording the type EEG.")
    if "status" in table:
        bad = set(table["name"][table["status"].str.lower() == "bad"].map(standard_name))
        marked = raw.info["bads"]
        raw.info["bads"] = [n for n in raw.ch_names if n in marked or standard_name(n) in bad]


def _whole(raw: mne.io.BaseRaw, label: str, duration: float | None) -> Contents:
    length = raw.n_times / raw.info["sfreq"]
    trial = {"label": label, "onset": 0.0, "duration": min(duration or length, length)}
    return Contents(raw, pd.DataFrame([trial]))
