"""The table that lists a user's recordings and trials."""

from pathlib import Path

import numpy as np
import pandas as pd

from emoframe.errors import EmoframeError
from emoframe.io import read_table

TEXT_COLUMNS = ("file", "subject", "session", "run", "label", "trial")
TIME_COLUMNS = ("onset", "duration", "baseline_onset", "baseline_duration")


def read_manifest(path: Path) -> pd.DataFrame:
    """Read and check a manifest.

    Returns
    -------
    manifest : DataFrame
        Indexed by the file's row numbers. ``file`` holds absolute paths; the other text columns
        are all there, ``""`` where not given; times and ratings are numbers, NaN where not given.
    """
    table = read_table(path, required=("file", "subject"))
    if table.empty:
        raise EmoframeError(f"{path} lists no recording.")
    for column in ("file", "subject", "session"):
        if column in table and (table[column] == "").any() and table[column].any():
            row = (table[column] == "").idxmax()
            raise EmoframeError(f"{path}, row {row}: the {column} is empty.")
    table = table.assign(**{column: "" for column in TEXT_COLUMNS if column not in table})
    for column in table.columns.difference(TEXT_COLUMNS):
        numbers = pd.to_numeric(table[column], errors="coerce").astype(float)
        faulty = (table[column] != "") & ~np.isfinite(numbers)
        if column in TIME_COLUMNS and (faulty := faulty | (numbers < 0)).any():
            row = faulty.idxmax()
            raise EmoframeError(
                f"{path}, row {row}: {column} must be a number of seconds, not below 0; "
                f"got {table[column][row]!r}."
            )
        if not faulty.any():
            table[column] = numbers
    table["file"] = [(path.parent / file).resolve() for file in table["file"]]
    for row, file in table["file"].items():
        if not file.exists():
            raise EmoframeError(f"{path}, row {row}: the file {file} does not exist.")
    return table
