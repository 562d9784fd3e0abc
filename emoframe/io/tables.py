"""Tables that users save: manifests and ratings, as CSV, TSV or a workbook."""

import csv
import io
import re
import unicodedata
import warnings
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from emoframe.errors import EmoframeError, EmoframeWarning, listed
from emoframe.io.text import decode
from emoframe.io.workbook import read_sheets

MAX_BYTES = 50_000_000
MISSING = frozenset({"", "-", "na", "n/a", "#n/a", "nan", "null", "none"})
"""What stands for no value in a column of numbers, in lower case."""

Rows = list[tuple[int, list[str]]]

_SEPARATORS = "\t;,|"
_TITLE_ROWS = 100
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\u2060]")
NUMBER = re.compile(r"[+-]?(?:\d+([.,])?\d*|([.,])\d+)(?:[eE][+-]?\d+)?", re.ASCII)
# 1,200 is a little over one in Berlin and over a thousand in Boston.
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


def read_table(path: str | Path, required: tuple[str, ...] = ()) -> pd.DataFrame:
    """Read a CSV, TSV or ``.xlsx`` table as text.

    The encoding and the separator are recognised. Title rows, empty rows, ``#`` comments, repeated
    headers and columns without a name are passed over.

    Parameters
    ----------
    path : path
    required : tuple of str
        Columns that it must have, in lower case. They also tell the header from a title.

    Returns
    -------
    table : DataFrame of str
        With trimmed cells, lower-case headers and the file's row numbers as its index. No cell is
        converted: see :func:`read_numbers`.
    """
    path = Path(path)
    if not path.is_file():
        raise EmoframeError(f"The table {path} does not exist.")
    if path.stat().st_size > MAX_BYTES:
        raise EmoframeError(f"{path} is too large for a table: over {MAX_BYTES // 10**6} MB.")
    data = path.read_bytes()
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise EmoframeError(f"{path} is an old or locked workbook. Save it as .xlsx or CSV.")
    if data.startswith(b"PK\x03\x04"):
        separator, rows = "", _choose_sheet(path, required)
    else:
        text = decode(data, path)
        separator = _separator(text, required)
        rows = _split(text, separator, path)
    table = _tabulate(_tidy(rows), required, path)
    table.attrs["decimal_marks"] = _decimal_marks(table, separator)
    return table


def read_numbers(table: pd.DataFrame, column: str, path: str | Path) -> pd.Series:
    """Convert a column of :func:`read_table`'s to floats, with a decimal point or comma.

    Empty cells and ``n/a`` become NaN. Other text, and a number that can be read in two ways, give
    an error that names ``path`` and the row.
    """
    marks = table.attrs.get("decimal_marks", ".")
    numbers = {}
    for cell in table[column].unique():
        text = unicodedata.normalize("NFKC", cell).replace("\u2212", "-")
        numbers[cell] = np.nan if text.lower() in MISSING else as_number(text)
        if numbers[cell] is None:
            fault = "is not a number"
        elif _GROUPED.fullmatch(text) and text[-4] not in marks:
            fault = f"may have a decimal or a thousands mark; write {_both_ways(text)}"
        else:
            continue
        row = (table[column] == cell).idxmax()
        raise EmoframeError(f"{path}, row {row}: the {column} {cell!r} {fault}.")
    return table[column].map(numbers).astype(float)


def as_number(text: str) -> float | None:
    """Read a finite number with a decimal point or comma, or return None."""
    number = float(text.replace(",", ".")) if NUMBER.fullmatch(text) else np.inf
    return number if np.isfinite(number) else None


def _both_ways(text: str) -> str:
    return f"{text[:-4]}.{text[-3:]}0 or {text[:-4]}{text[-3:]}"


def _decimal_marks(table: pd.DataFrame, separator: str) -> str:
    """Find the decimal marks that the table's unmistakable numbers use."""
    cells = (cell for column in table for cell in table[column].unique())
    numbers = (NUMBER.fullmatch(cell) for cell in cells if not _GROUPED.fullmatch(cell))
    marks = {number[1] or number[2] or "" for number in numbers if number}
    # A workbook's numbers always arrive with a point.
    return "".join(sorted(marks)) + "." * (not separator) or (".," if separator == ";" else ".")


def _choose_sheet(path: Path, required: Sequence[str]) -> Rows:
    sheets = {name: rows for name, cells in read_sheets(path).items() if (rows := _tidy(cells))}
    fitting = [name for name, rows in sheets.items() if _header_at(rows, required) is not None]
    if len(fitting) > 1:
        raise EmoframeError(
            f"{path} has such a table on each of the sheets {listed(fitting)}. Keep or show one."
        )
    return sheets[fitting[0]] if fitting else next(iter(sheets.values()), [])


def _separator(text: str, required: Sequence[str]) -> str:
    lines = [line[:10_000] for line in text.lstrip().split("\n", 2 * _TITLE_ROWS)[:-1] or [text]]

    def fit(separator: str) -> tuple[int, int, bool]:
        rows = [row for _, row in _tidy(enumerate(_reader(lines, separator)))]
        named = max((len(set(required) & set(_names(row))) for row in rows), default=0)
        widths = Counter(len(row) for row in rows if len(row) > 1)
        return named, max(widths.values(), default=0), separator in lines[0]

    return max(_SEPARATORS, key=fit)


def _reader(lines: Iterable[str], separator: str) -> Any:
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _split(text: str, separator: str, path: Path) -> Rows:
    # A quotation mark that is never closed swallows this last line with all the others.
    reader = _reader(io.StringIO(f"{text}\nend"), separator)
    rows, line = [], 1
    try:
        for cells in reader:
            rows.append((line, cells))
            line = reader.line_num + 1
    except csv.Error as error:
        raise EmoframeError(f"{path}, row {line}: {error}. Is a quotation mark open?") from None
    line, last = rows.pop()
    if last != ["end"]:
        raise EmoframeError(f"{path}, row {line}: a quotation mark is opened and never closed.")
    return rows


def _tidy(rows: Iterable[tuple[int, list[str]]]) -> Rows:
    kept = []
    for number, cells in rows:
        cells = [
            cell.strip()
            if cell.isascii()
            else unicodedata.normalize("NFC", _INVISIBLE.sub("", cell)).strip()
            for cell in cells
        ]
        if any(cells[1:]) or (cells and cells[0] and not cells[0].startswith("#")):
            kept.append((number, cells))
    return kept


def _names(cells: Sequence[str]) -> list[str]:
    return [" ".join(cell.lower().split()) for cell in cells]


def _header_at(rows: Rows, required: Sequence[str]) -> int | None:
    top = [cells for _, cells in rows[:_TITLE_ROWS]]
    if required:
        return next((i for i, cells in enumerate(top) if set(required) <= set(_names(cells))), None)
    filled = [sum(map(bool, cells)) for cells in top]
    return next((i for i, count in enumerate(filled) if count >= np.median(filled)), None)


def _tabulate(rows: Rows, required: Sequence[str], path: Path) -> pd.DataFrame:
    if not rows:
        raise EmoframeError(f"{path} is empty.")
    at = _header_at(rows, required)
    if at is None:
        top = (_names(cells) for _, cells in rows[:_TITLE_ROWS])
        best = max(top, key=lambda names: len(set(required) & set(names)))
        raise EmoframeError(
            f"{path} lacks the column(s) {listed(name for name in required if name not in best)}. "
            f"It has {listed(repr(name[:40]) for name in best if name)}."
        )
    header = _names(rows[at][1])
    named = [i for i, name in enumerate(header) if name]
    columns = [header[i] for i in named]
    if twice := [name for name, count in Counter(columns).items() if count > 1]:
        raise EmoframeError(f"{path}, row {rows[at][0]}: two columns are named {twice[0]!r}.")
    body, short = {}, []
    for number, cells in rows[at + 1 :]:
        if any(cells[len(header) :]):
            raise EmoframeError(
                f"{path}, row {number}: there are {len(cells)} cells under {len(header)} headers. "
                "Put quotation marks around a cell that holds the separator or a decimal comma."
            )
        if len(cells) <= named[-1]:
            short.append(number)
        own = [cells[i] if i < len(cells) else "" for i in named]
        names = _names(own)
        if names == columns:
            continue
        if required and set(required) <= set(names):
            raise EmoframeError(f"{path}, row {number}: a second header has other columns.")
        body[number] = own
    if short:
        warnings.warn(
            f"{path}, row {listed(short)}: there are fewer cells than headers, so the last columns "
            "are taken as empty. Is the file cut short?",
            EmoframeWarning,
            stacklevel=3,
        )
    return pd.DataFrame(list(body.values()), list(body), columns, dtype=str)
