"""The table that lists a user's recordings and trials."""

import os
import re
import unicodedata
import warnings
from collections.abc import Callable
from difflib import get_close_matches
from pathlib import Path

import pandas as pd

from emoframe.errors import EmoframeError, EmoframeWarning, listed
from emoframe.io import read_numbers, read_table
from emoframe.io.tables import as_number

KEYS = ("file", "subject", "session", "run")
TEXT_COLUMNS = (*KEYS, "label", "trial", "stimulus")
TIME_COLUMNS = ("onset", "duration", "baseline_onset", "baseline_duration")
RATINGS = ("valence", "arousal", "dominance", "liking", "rating")
# To the paradigms these names mean something else than in a user's table.
RESERVED = ("event", "open_ended", "next_marker", "trainable", "repeats")
_TIME_HEADER = re.compile(
    r"((?:baseline[ _-])?(?:onset|duration))(?:[ _]*[\[(](.+)[\])]|[ _](m?s|sec|seconds|min))?"
)


def read_manifest(path: Path) -> pd.DataFrame:
    """Read and check a manifest.

    Returns
    -------
    manifest : DataFrame
        Indexed by the file's row numbers. ``file`` holds absolute paths; the other text columns
        are all there, ``""`` where not given; times and ratings are numbers, NaN where not given.
        A row that repeats an earlier one is left out, and counted in that one's ``repeats``.
    """
    table = read_table(path, required=("file", "subject"))
    if table.empty:
        raise EmoframeError(f"{path} lists no recording.")
    table = _with_known_headers(table, path)
    for column in ("file", "subject", "session"):
        empty = table[column] == ""
        if empty.any() and (column != "session" or not empty.all()):
            raise EmoframeError(f"{path}, row {empty.idxmax()}: the {column} is empty.")
    for column in ("subject", "session", "run", "trial", "stimulus"):
        table[column] = whole_numbers(table[column])
    for column in ("subject", "session", "label"):
        check_spelling(table[column], path)
    table["stimulus"] = _one_spelling(table["stimulus"], path)
    for column in table.columns.difference(TEXT_COLUMNS):
        table[column] = _numbers(table, column, path)
    first_rows = table["file"].drop_duplicates()
    table["file"] = table["file"].map(
        {name: _locate(name, path, int(row)) for row, name in first_rows.items()}
    )
    return _without_repeats(table, path)


def _with_known_headers(table: pd.DataFrame, path: Path) -> pd.DataFrame:
    names = {}
    for column in table:
        if found := _TIME_HEADER.fullmatch(column):
            names[column] = re.sub("[ -]", "_", found[1])
            if (found[2] or found[3] or "s") not in ("s", "sec", "secs", "seconds"):
                raise EmoframeError(f"{path}: the column {column!r} must be in seconds.")
    table = table.rename(columns=names).drop(columns=list(RESERVED), errors="ignore")
    if table.columns.has_duplicates:
        raise EmoframeError(f"{path} has two columns for one time among {listed(names)}.")
    known = (*TEXT_COLUMNS, *TIME_COLUMNS, *RATINGS)
    absent = [name for name in known if name not in table]
    for column in table.columns.difference(known):
        meant = get_close_matches(column, absent, n=1, cutoff=0.8)
        if column in ("end", "stop", "offset", "length") and "duration" in absent:
            meant = ["duration"]
        elif column in ("start", "begin") and "onset" in absent:
            meant = ["onset"]
        if meant:
            _warn(f"{path}: the column {column!r} is not used as {meant[0]!r}. Should it be that?")
    return table.assign(**{column: "" for column in TEXT_COLUMNS if column not in table})


def whole_numbers(names: pd.Series) -> pd.Series:
    """Undo the ``1.0`` that pandas and MATLAB write for 1, unless there is a ``1.1`` too."""
    whole = names.str.replace(r"^(\d+)[.,]0+$", r"\1", regex=True)
    return names if whole.str.fullmatch(r"\d+[.,]\d+").any() else whole


def check_spelling(names: pd.Series, path: Path | str) -> None:
    """Catch two spellings of one name, which would split a class or put a person in two folds."""

    def clash(key: Callable[[str], str]) -> str:
        seen: dict[str, str] = {}
        for row, name in names.drop_duplicates().items():
            if (other := seen.setdefault(key(name), name)) != name:
                return f"{path}, row {row}: the {names.name} {name!r} is spelt {other!r} above."
        return ""

    def folded(name: str) -> str:
        if len(name) == 1 and names.name in ("label", "stimulus"):  # A speller's letters.
            return name
        return re.sub(r"(?<=\w)[.,]0*$", "", " ".join(_fold(name).split()))

    if message := clash(folded):
        raise EmoframeError(f"{message} Spell them alike or, if they are two, clearly apart.")
    if message := clash(lambda name: re.sub(r"(?<![\d.,])0+(?=\d)", "", name)):
        _warn(f"{message} They are taken as two.")


def _one_spelling(names: pd.Series, path: Path) -> pd.Series:
    """Take stimuli that differ only in case or spacing for one, which is the cautious reading."""
    keys = names.map(lambda name: " ".join(_fold(name).split()) if len(name) > 1 else name)
    first = names.groupby(keys).transform("first")
    if (differs := first != names).any():
        row = differs.idxmax()
        _warn(f"{path}, row {row}: the stimulus {names[row]!r} is taken to be {first[row]!r}.")
    return first


def _numbers(table: pd.DataFrame, column: str, path: Path) -> pd.Series:
    """Convert times and ratings strictly, and any other column if all of it is numbers."""
    try:
        numbers = read_numbers(table, column, path)
    except EmoframeError as error:
        if column in TIME_COLUMNS:
            raise EmoframeError(f"{error} Times are in seconds.") from None
        if column in RATINGS and any(as_number(cell) is not None for cell in table[column]):
            raise
        return table[column]
    if column in TIME_COLUMNS and (numbers < 0).any():
        row = (numbers < 0).idxmax()
        raise EmoframeError(
            f"{path}, row {row}: {column} must be a number of seconds, not below 0; "
            f"got {table[column][row]!r}."
        )
    return numbers


def _locate(name: str, manifest: Path, row: int) -> Path:
    """Find a file as Windows or macOS would: with backslashes, in any case, accents in any form."""
    file = manifest.parent / name
    if not os.path.exists(file):  # noqa: PTH110 (Path.exists raises on a name that is too long)
        wanted = manifest.parent / os.path.expanduser(name.replace("\\", "/"))  # noqa: PTH111
        file = Path(wanted.anchor or ".")
        for part in wanted.parts[bool(wanted.anchor) :]:
            matches = [file / part]
            if not os.path.exists(matches[0]):  # noqa: PTH110
                entries = file.iterdir() if file.is_dir() else ()
                matches = sorted(entry for entry in entries if _fold(entry.name) == _fold(part))
            if len(matches) > 1:
                raise EmoframeError(f"{manifest}, row {row}: {name} could be {listed(matches)}.")
            if not matches:
                raise EmoframeError(f"{manifest}, row {row}: the file {wanted} does not exist.")
            file = matches[0]
    # A link is not followed: DataLad's lead to a store, away from a header's data file.
    return file.parent.resolve() / file.name


def _fold(name: str) -> str:
    return unicodedata.normalize("NFKC", name).casefold()


def _without_repeats(table: pd.DataFrame, path: Path) -> pd.DataFrame:
    """Drop rows that say nothing new about a stretch, and refuse rows that contradict another."""
    if "onset" in table:
        timed = table["onset"].notna()
        if (untimed := ~timed & timed.groupby(table["file"]).transform("any")).any():
            raise EmoframeError(
                f"{path}, row {untimed.idxmax()}: the onset is empty, but other rows of that file "
                "have one."
            )
    place = [name for name in (*KEYS, "onset", "duration") if name in table]
    rows = table.index.to_series()
    first = rows.groupby([table[name] for name in place], sort=False, dropna=False).transform("min")
    again = rows[first != rows]
    for column in ("label", "trial", "stimulus", *table.select_dtypes("number")):
        own, earlier = table[column][again], table[column][first[again]].set_axis(again)
        if (differs := (own != earlier) & (own.notna() | earlier.notna())).any():
            row = differs.idxmax()
            raise EmoframeError(
                f"{path}, row {row}: the same stretch of {table['file'][row].name} is in row "
                f"{first[row]}, with another {column}. Give each trial its own onset, and one row."
            )
    if len(again):
        _warn(f"{path}: row {listed(again)} repeats an earlier one, and is skipped.")
    return table.assign(repeats=first.value_counts() - 1).drop(index=again)


def _warn(message: str) -> None:
    warnings.warn(message, EmoframeWarning, stacklevel=4)
