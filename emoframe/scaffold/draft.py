"""Draft a manifest and a commented study file for a folder of recordings."""

import os
import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from math import ceil, floor
from pathlib import Path
from typing import Any

import yaml

from emoframe.datasets import BIDS
from emoframe.errors import EmoframeError, listed
from emoframe.io import write_table
from emoframe.scaffold.naming import guess_columns
from emoframe.scaffold.survey import Surveyed, survey


@dataclass
class Draft:
    """What :func:`draft_study` wrote.

    Attributes
    ----------
    study : Path
    manifest : Path or None
        A BIDS folder needs none.
    notes : list of str
        What was found and guessed, and what is left to do.
    left_out : list of str
        Why files that are not in the manifest could not be read: one entry for each cause.
    """

    study: Path
    manifest: Path | None = None
    notes: list[str] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)


def draft_study(
    folder: Path,
    out: Path | None = None,
    *,
    progress: Callable[[str, int, int], None] = lambda stage, done, total: None,
    **options: Any,
) -> Draft:
    """Write ``study.yaml`` and ``recordings.csv`` to ``out``, by default the folder itself.

    ``options`` are those of :func:`emoframe.io.read_recording`. No file is overwritten.
    """
    if not folder.is_dir():
        raise EmoframeError(f"{folder} is not a folder.")
    out = out or folder
    is_bids = (folder / "dataset_description.json").is_file()
    draft = Draft(out / "study.yaml", None if is_bids else out / "recordings.csv")
    for file in draft.study, draft.manifest:
        if file is not None and file.exists():
            raise EmoframeError(f"{file} exists, and is kept. Move it, or choose another --out.")
    options = {key: value for key, value in options.items() if value is not None}
    if draft.manifest is None:
        lines = _bids(folder, out, draft)
    else:
        recordings, draft.left_out = survey(folder, options, progress)
        if not recordings:
            causes = "".join(f"\n  {cause}" for cause in draft.left_out[:5])
            raise EmoframeError(f"{folder} holds no recording that can be read.{causes}")
        lines = _manifest(folder, out, recordings, options, draft)
    head = [f"# {' '.join(note.split())}" for note in draft.notes]
    out.mkdir(parents=True, exist_ok=True)
    draft.study.write_text("\n".join([*head, "", *lines, "seed: 0", ""]), "utf-8")
    return draft


def _manifest(
    folder: Path, out: Path, recordings: list[Surveyed], options: dict[str, Any], draft: Draft
) -> list[str]:
    table = guess_columns([recording.file for recording in recordings])
    table.insert(0, "file", [_relative(folder / recording.file, out) for recording in recordings])
    subjects = table["subject"].unique()
    draft.notes.append(
        f"{len(table)} recording(s) of {len(subjects)} subject(s): {listed(subjects, 6)}. Subjects "
        "are guessed from the paths: check them in recordings.csv."
    )
    for note in dict.fromkeys(note for recording in recordings for note in recording.notes):
        names = [recording.file.name for recording in recordings if note in recording.notes]
        draft.notes.append(f"{note} {len(names)} file(s): {listed(names, 3)}.")
    lines = ["dataset:", "  name: recordings", "  manifest: recordings.csv"]
    lines += [f"  {key}: {_flow(value)}" for key, value in options.items()]
    events = _usual_markers(recordings)
    # A start and an end marker, once in each file, are not what files named by class are about.
    repeated = any(max(r.markers.values(), default=0) > 1 for r in recordings)
    use_markers = bool(events) and (repeated or not table["label"].any())
    if use_markers:
        table = table.drop(columns="label")
        draft.notes.append("The markers are the events: name those to decode under `events`.")
        lines += ["  events:  # label: marker, or a list of markers"]
        lines += [f"    {_flow(name)}: {_flow(name)}  # {n} in all" for name, n in events.items()]
    elif table["label"].any():
        draft.notes.append(
            f"Each file is one trial, and its label is guessed from its path: "
            f"{listed(table['label'].unique())}. For several trials in a file, add rows with "
            "onset and duration in seconds."
        )
    else:
        draft.notes.append(
            "No labels were found. Fill in the label column, with a row for each trial (add onset "
            "and duration in seconds); or add rating columns, and use the paradigm `affect`."
        )
    assert draft.manifest is not None
    out.mkdir(parents=True, exist_ok=True)
    write_table(table if table["session"].any() else table.drop(columns="session"), draft.manifest)
    spans = [recording.span for recording in recordings if recording.markers]
    sessions = table.groupby("subject")["session"].nunique()
    lines += _method(recordings, min(spans) if use_markers else None)
    return lines + _evaluation(len(subjects), sessions.min(), sessions.max())


def _bids(folder: Path, out: Path, draft: Draft) -> list[str]:
    dataset = BIDS(folder)
    first = dataset.recordings(dataset.subject_list[0])
    recordings, labels = [], Counter[str]()
    for recording in first:
        contents = recording.read()
        raw, trials = contents.raw.pick("eeg"), contents.trials
        labels.update(label for label in trials["label"] if label)
        span = float(trials["duration"].median()) if len(trials) else float("inf")
        sfreq, channels = float(raw.info["sfreq"]), tuple(raw.ch_names)
        recordings.append(Surveyed(Path(recording.name), sfreq, channels, labels, span))
    draft.notes += [
        f"A BIDS folder of {len(dataset.subject_list)} subject(s), drafted from the first.",
        "Each row of events.tsv is a trial: name those to decode under `events`.",
    ]
    lines = ["dataset:", "  name: bids", f"  path: {_flow(_relative(folder, out))}"]
    if labels:
        lines += ["  events:  # label: trial_type or value, or a list of them"]
        lines += [f"    {_flow(name)}: {_flow(name)}  # {n} in all" for name, n in labels.items()]
    else:
        draft.notes[-1] = "It lists no events, so each recording is a trial, labelled by its task."
        lines += ["  label: task"]
    span = min(recording.span for recording in recordings)
    lines += _method(recordings, span if labels else None)
    return lines + _evaluation(
        len(dataset.subject_list), dataset.n_sessions, len({r.session for r in first})
    )


def _usual_markers(recordings: Sequence[Surveyed]) -> dict[str, int]:
    """Count the markers, if most recordings have some and there are two kinds to tell apart."""
    counts = sum((recording.markers for recording in recordings), Counter[str]())
    usual = sum(bool(recording.markers) for recording in recordings) * 2 > len(recordings)
    return dict(sorted(counts.items())) if usual and len(counts) > 1 else {}


def _method(recordings: Sequence[Surveyed], span: float | None) -> list[str]:
    """Write the paradigm and the pipelines; ``span`` is how long the events last."""
    rates = sorted({recording.sfreq for recording in recordings})
    if span is not None and span < 2:
        top, pipelines = 30, ["xdawn-lr"]
        tmin = ceil(1000 * max(-0.1, *(recording.extent[0] for recording in recordings))) / 1000
        tmax = floor(1000 * min(0.8, *(recording.extent[1] for recording in recordings))) / 1000
        paradigm = [
            "name: erp  # one epoch per event; for long trials, use windows and a dataset duration",
            f"tmin: {tmin:g}  # seconds from the event",
            f"tmax: {tmax:g}",
            *([f"baseline: [{tmin:g}, 0]"] if tmin < 0 <= tmax else []),
        ]
    else:
        top, pipelines = 45, ["bandpower-lr", "tangent-lr"]
        paradigm = [
            "name: windows  # trials cut into windows; `affect` makes the labels from ratings",
            "length: 2  # seconds",
            "step: 1",
        ]
    paradigm += ["fmin: 1  # Hz", f"fmax: {min(top, int(0.45 * rates[0]))}"]
    if len(rates) > 1:
        paradigm.append(
            f"resample: {rates[0]:g}  # the files have {listed(f'{r:g}' for r in rates)} Hz"
        )
    montages = [set(recording.channels) for recording in recordings]
    shared = [name for name in recordings[0].channels if all(name in own for own in montages)]
    if not shared:
        paradigm.append("# The files share no channel: keep one headset's in the manifest.")
    elif any(len(own) > len(shared) for own in montages):
        paradigm.append(f"channels: {_flow(shared)}  # those that every file has")
    return [
        "paradigm:",
        *(f"  {line}" for line in paradigm),
        "pipelines:  # more: emoframe list pipelines",
        "  - dummy  # chance",
        *(f"  - {name}" for name in pipelines),
    ]


def _evaluation(n_subjects: int, fewest_sessions: int, most_sessions: int) -> list[str]:
    """Choose the hardest test that the data allow, and offer the others as comments."""
    choices = ["within-subject  # new trials of the same person; needs two of each class"]
    if most_sessions > 1:
        place = 0 if fewest_sessions > 1 else 1
        choices.insert(place, "cross-session  # the same person in a new session")
    if n_subjects > 1:
        choices.insert(0, "cross-subject  # new people")
    return [f"evaluation: {choices[0]}", *(f"# evaluation: {other}" for other in choices[1:])]


def _relative(path: Path, start: Path) -> str:
    try:
        text = Path(os.path.relpath(path.parent.resolve() / path.name, start.resolve())).as_posix()
    except ValueError:  # Another drive.
        return path.resolve().as_posix()
    # A table's cell that starts otherwise may be taken for a formula or a comment.
    return text if re.match(r"[\w.]", text) else f"./{text}"


def _flow(value: Any) -> str:
    """Spell a value so that a study file reads it back, whatever text it holds."""
    if isinstance(value, list):
        return f"[{', '.join(map(_flow, value))}]"
    is_word = isinstance(value, str) and re.fullmatch(r"[A-Za-z][\w./-]*", value)
    style = '"' if isinstance(value, str) and not is_word else None
    text = yaml.safe_dump(value, default_style=style, allow_unicode=True, width=float("inf"))
    return text.removesuffix("...\n").strip()
