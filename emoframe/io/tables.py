"""Tables that users save."""

from pathlib import Path

import pandas as pd

from emoframe.errors import EmoframeError


def read_table(path: Path, required: tuple[str, ...] = ()) -> pd.DataFrame:
    """Read a table as text, with lower-case headers and the file's row numbers as its index."""
    if not path.is_file():
        raise EmoframeError(f"The table {path} does not exist.")
    try:
        table = pd.read_csv(path, dtype=str, keep_default_na=False, encoding="utf-8-sig")
    except ValueError as error:
        raise EmoframeError(f"{path} cannot be read as a table: {error}") from error
    table = table.rename(columns=lambda name: name.strip().lower()).map(str.strip)
    if missing := [name for name in required if name not in table]:
        raise EmoframeError(f"{path} lacks the column(s) {', '.join(missing)}.")
    return table.set_axis(table.index + 2)
