"""Files that emoframe writes: whole or not at all, and safe to open in a spreadsheet."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from uuid import uuid4

import pandas as pd

# What a spreadsheet would run: these first characters, unless the cell is a plain number.
_FORMULA = re.compile(r"(?![+-]?\d*\.?\d+$)(\s*[=+\-@]|[\t\r])")


def write_table(table: pd.DataFrame, path: Path) -> None:
    """Write a CSV atomically. Text that a spreadsheet would run gets a leading apostrophe."""
    table = table.copy(deep=False)
    for name in table.select_dtypes(exclude=["number", "bool"]):
        if any(_as_text(cell) is not cell for cell in table[name].unique()):
            table[name] = table[name].map(_as_text)
    with replacing(path) as draft:
        table.rename(columns=_as_text).to_csv(draft, index=False)


def _as_text(cell: object) -> object:
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Give a draft's path, and move the draft into place only once it is whole."""
    draft = path.with_name(f".{uuid4().hex}.draft")
    try:
        yield draft
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
