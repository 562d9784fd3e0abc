"""The trials in a BIDS ``events.tsv``."""

import re
from collections import Counter
from contextlib import suppress
from pathlib import Path

import mne
import pandas as pd

from emoframe.datasets.base import Contents
from emoframe.datasets.durations import INSTANT, next_marker
from emoframe.datasets.manifest import TIME_COLUMNS, check_spelling, whole_numbers
from emoframe.datasets.recordings import Events, labels_by_marker
from emoframe.errors import EmoframeError, unknown
from emoframe.io import read_numbers, read_table
from emoframe.io.markers import CLASS_NAMED_BAD, keep_as_events

_LABEL_COLUMNS = ("trial_type", "label", "value")
_NOT_TRIALS = r"(?i)bad(?:$|[\s_])|edge boundary|boundary$|new segment"


def read_events(
    raw: mne.io.BaseRaw,
    file: Path,
    column: str | None,
    events: Events | None,
    duration: float | None,
) -> Contents:
    """Make a trial of each row, with the row's other columns as its ratings.

    Parameters
    ----------
    raw : mne.io.Raw
        It gains the breaks and bad stretches that the file lists.
    file : Path
    column : str, optional
        The column of labels.
    events : mapping, optional
        The entries of that column, or of ``value``, that each label stands for.
    duration : float, optional
        Replaces the rows' own, in seconds.
    """
    text = read_table(file, required=("onset",))
    text.attrs["decimal_marks"] += "."  # BIDS prescribes it, whatever a list such as 1,2 suggests.
    names, marks = _names(text, column, file), _names(text, None, file)
    table = pd.DataFrame({name: _values(text, name, file) for name in text})
    table = table.assign(duration=table.get("duration", 0.0)).fillna({"duration": 0.0})

    found = _labelled(events or {}, [names, text.get("value", names)])
    is_mark = marks.str.match(_NOT_TRIALS) & table["onset"].notna() & (found == "")
    is_mark &= ~(marks.str.match(CLASS_NAMED_BAD) & (table["duration"] == 0))
    # The recording itself usually holds the same events.
    keep_as_events(raw, set(marks[found != ""]))
    rows = table[is_mark]
    raw.annotations.append(rows["onset"] + raw.first_time, rows["duration"], list(marks[is_mark]))

    faults = pd.Series("", table.index, object)
    if events:
        faults[found == ""] = [f"marker {n!r} is not named in events" for n in names[found == ""]]
        names = found
    inside = table["onset"].between(0, raw.n_times / raw.info["sfreq"], inclusive="left")
    faults[~inside] = "event has no onset inside its recording"
    faults = faults[~is_mark]
    skipped = Counter(faults[faults != ""])
    if faults.empty:
        skipped["recording has no marker to use"] += 1

    reserved = ["event", "open_ended", "next_marker", "trainable"]
    trials = table.drop(columns=reserved, errors="ignore").assign(label=names)
    if duration is not None:
        trials["duration"] = duration
    elif (bare := inside & (table["duration"] < INSTANT)).any() and (
        events or bare[inside & ~is_mark].all()
    ):
        onsets = table["onset"][inside & ~is_mark].tolist()
        trials.loc[bare, "next_marker"] = next_marker(table["onset"][bare].to_numpy(), onsets, raw)
    if "stimulus" in text:
        trials["stimulus"] = whole_numbers(_text(text["stimulus"]))
        check_spelling(trials["stimulus"], file)
    elif "stim_file" in text:
        trials["stimulus"] = _text(text["stim_file"])
    if "trial" in trials:
        # Trial numbers start again in each run.
        run = file.stem.removesuffix("_events")
        trials["trial"] = [trial and f"{run}_trial-{trial}" for trial in trials["trial"]]
    return Contents(raw, trials.loc[faults.index[faults == ""]].reset_index(drop=True), skipped)


def _names(table: pd.DataFrame, column: str | None, file: Path) -> pd.Series:
    if column is None:
        filled = (name for name in _LABEL_COLUMNS if name in table and _text(table[name]).any())
        column = next(filled, None)
    elif column not in table:
        raise EmoframeError(f"{file}: {unknown('label column', column, table.columns)}")
    return pd.Series("", table.index, str) if column is None else _text(table[column])


def _labelled(events: Events, columns: list[pd.Series]) -> pd.Series:
    """Label each row by the first of its cells that ``events`` names; ``2.0`` is the code 2."""
    labels, found = labels_by_marker(events), pd.Series("", columns[0].index, object)
    for cells in columns:
        named = [labels.get(cell, labels.get(re.sub(r"\.0*$", "", cell), "")) for cell in cells]
        found = found.where(found != "", named)
    return found


def _values(table: pd.DataFrame, column: str, file: Path) -> pd.Series:
    """Convert times strictly, and any other column if all of it is numbers."""
    if column not in TIME_COLUMNS:
        with suppress(EmoframeError):
            if column != "trial":
                return read_numbers(table, column, file)
        return _text(table[column])
    seconds = read_numbers(table, column, file)
    if column.endswith("duration") and (seconds < 0).any():
        raise EmoframeError(f"{file}, row {(seconds < 0).idxmax()}: the {column} is below 0.")
    return seconds


def _text(cells: pd.Series) -> pd.Series:
    return cells.where(cells.str.lower() != "n/a", "")
