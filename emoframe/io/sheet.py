"""A recording saved as delimited text: a few lines about it, a header, and many rows of numbers."""

import csv
import io
import re
import warnings
from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from statistics import median, mode
from typing import BinaryIO

import numpy as np
import pandas as pd

from emoframe.errors import EmoframeError
from emoframe.io.channels import volts_in
from emoframe.io.tables import MISSING, NUMBER, as_number
from emoframe.io.text import decode, decode_leniently, encoding_of

_HEAD_LINES = 100
_MISSING = [*MISSING, "NaN", "NAN", "NA", "N/A", "#N/A", "NULL", "None"]
_SAMPLE = re.compile(f"{NUMBER.pattern}|nan", re.IGNORECASE | re.ASCII)
_CELL_ERROR = re.compile(rb"#[A-Z/0]+[!?]|#N/A|#NV|###")
_TOTAL = re.compile(rb'(?i)\n"?(total|sum|mean|average)\b[^\n]*[\s,;]*\Z')
_OTHER_UNIT = re.compile(r"|-|[\[(].*[\])]|m?s|sec(onds)?", re.IGNORECASE)


class Sheet:
    """Find the layout from the first lines, and leave the rows to pandas' C parser.

    Attributes
    ----------
    preamble : str
        The lines above the samples, the header among them.
    header : list of str
        The columns' names. Empty if there are none.
    units : list of str
        A row of units under the header, if there is one.
    first : list of str
        The cells of the first full row of samples. Empty if the text holds none.
    width : int
        The usual number of cells in a row.
    cut_row : int or None
        After :meth:`read`, the last row's number if it was incomplete and was left out.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self.cut_row: int | None = None
        self._converted = _converted(path)
        with self._open() as file:
            head = [line for _ in range(_HEAD_LINES) if (line := file.readline(200_000))]
            self._size = file.seek(0, io.SEEK_END)
            file.seek(max(self._size - 20_000, 0))
            self._tail = file.read()
        lines = [decode_leniently(line) for line in head]
        self._separator = _separator(lines)
        rows = [self._cells(line) for line in lines]
        self.header: list[str] = []
        self.units: list[str] = []
        self.first: list[str] = []
        self._start = self._find_samples(rows)
        self.preamble = "".join(lines[: self._start])
        samples = [row for row in rows[self._start :] if any(row)]
        self.width = mode(map(len, samples)) if samples else 0
        commas = any(as_number(cell) for row in samples for cell in row if "," in cell)
        self._decimal = "," if commas and self._separator != "," else "."
        self._offset = sum(map(len, head[: self._start]))
        # Skipping spaces slows pandas down, so it is asked for only where there are some.
        self._spaced = any(f"{self._separator} " in line for line in lines[self._start :])

    def _open(self) -> BinaryIO:
        return self.path.open("rb") if self._converted is None else io.BytesIO(self._converted)

    def find(self, pattern: str) -> list[int]:
        """List the columns whose whole name matches a pattern, in any case."""
        return [i for i, name in enumerate(self.header) if re.fullmatch(pattern, name, re.I)]

    def ends_abruptly(self) -> bool:
        """Tell whether the last line has no end, and a last cell shorter than any above it."""
        lines = self._tail.split(b"\n")[1:]
        cells = [line.rstrip(b"\r").rpartition(self._separator.encode())[2] for line in lines]
        return len(lines) > 20 and bool(lines[-1]) and len(cells[-1]) < min(map(len, cells[:-1]))

    def is_bare(self, row: int) -> bool:
        """Tell whether a row holds nothing but separators, not even the word NaN."""
        return not any(self._cells(decode_leniently(self._lines[row - 1])))

    @cached_property
    def _lines(self) -> list[bytes]:
        with self._open() as file:
            return file.read().splitlines()

    def read(
        self,
        numbers: Sequence[int],
        *,
        texts: Sequence[int] = (),
        others: Sequence[int] = (),
        ragged: bool = False,
    ) -> pd.DataFrame:
        """Read columns by position.

        Parameters
        ----------
        numbers, texts, others : sequence of int
            The columns that must hold floats, that are read as categories, and that may be either.
        ragged : bool
            Whether a row may end after its last column of ``numbers``.

        Returns
        -------
        table : DataFrame
            Indexed by the file's row numbers. Missing values are NaN.
        """
        if not self.width:
            raise EmoframeError(f"{self.path} has a header, but no samples.")
        if total := _TOTAL.search(self._tail):
            raise EmoframeError(
                f"{self.path}: its last row, {total[1].decode()!r}, is no sample. Delete it."
            )
        if max(numbers) >= self.width:
            raise EmoframeError(
                f"{self.path}: its rows have {self.width} cells, but the header has more."
            )
        if self.header and any(self.first[len(self.header) :]) and "%" not in self.preamble[:1]:
            raise EmoframeError(
                f"{self.path}: its rows have more cells than its header has names. Are commas "
                "both its separator and its decimal mark?"
            )
        width = max(self.width, len(self.header))
        wanted = sorted({*numbers, *texts, *others})

        def parse(
            file: Path | io.BytesIO, rows: pd.Index, kind: type, skip: int = 0
        ) -> pd.DataFrame:
            with warnings.catch_warnings(action="ignore", category=pd.errors.DtypeWarning):
                return pd.read_csv(
                    file,
                    sep=self._separator,
                    decimal=self._decimal,
                    header=None,
                    skiprows=skip,
                    # pandas uses several cores only for a path of which it reads every column.
                    usecols=wanted if len(wanted) < width / 2 else None,
                    dtype=dict.fromkeys(numbers, kind) | dict.fromkeys(texts, "category"),
                    keep_default_na=False,
                    na_values=dict.fromkeys(range(width), _MISSING) | {i: [""] for i in texts},
                    skipinitialspace=self._spaced or self._separator == " ",
                    compression=None,
                )[wanted].set_axis(rows)

        if n_rows := self._count_if_regular(width):
            file = self.path if self._converted is None else io.BytesIO(self._converted)
            with suppress(ValueError):  # A repeated header, or a cell that is no number.
                return parse(file, pd.RangeIndex(n_rows) + self._start + 1, float, self._start)
        body, rows = self._made_regular(width, max(numbers) + 1 if ragged else self.width)
        if not len(rows):
            raise EmoframeError(f"{self.path} holds no whole row of samples; it is cut short.")
        try:
            return parse(io.BytesIO(body), rows, float)
        except ValueError:
            table = parse(io.BytesIO(body), rows, object)
        for column in numbers:
            table[column] = self._numbers(table[column])
        return table

    def _numbers(self, cells: pd.Series) -> pd.Series:
        """Convert the slow way, which takes either decimal mark and can name a faulty cell."""
        text = cells.fillna("").astype(str).str.strip().str.replace("\u2212", "-")
        numbers = pd.to_numeric(text.str.replace(",", "."), errors="coerce").astype(float)
        faulty = numbers.isna() & ~text.str.lower().isin(MISSING)
        if faulty.any():
            row, column = faulty.idxmax(), int(str(cells.name))
            name = self.header[column] if column < len(self.header) else column + 1
            raise EmoframeError(
                f"{self.path}, row {row}: {cells[row][:40]!r} in the column {name} is not a number."
            )
        return numbers

    def _count_if_regular(self, width: int) -> int:
        """Count the rows if they are plain and hold ``width`` cells each; else return 0.

        pandas would pad a short row and trim a long one without a word.
        """
        if width == 1 or self._separator == " ":
            return 0
        rows, separators = 1, 0
        left = self._size - len(self._tail) + len(self._tail.rstrip(b" \r\n")) - self._offset
        with self._open() as file:
            file.seek(self._offset)
            # In pieces that fit the cache, NumPy counts many times faster than bytes.count.
            while left > 0 and (piece := file.read(min(left, 2**17))):
                if b'"' in piece or b"\0" in piece:
                    return 0
                codes = np.frombuffer(piece, np.uint8)
                rows += int(np.count_nonzero(codes == ord("\n")))
                separators += int(np.count_nonzero(codes == ord(self._separator)))
                left -= len(piece)
        return rows if separators == rows * (width - 1) else 0

    def _made_regular(self, width: int, fewest: int) -> tuple[bytes, pd.Index]:
        """Return the rows of samples with ``width`` cells each, and their numbers."""
        with self._open() as file:
            file.seek(self._offset)
            body = file.read().rstrip(b"\0\x1a")  # A crash leaves a file padded with zeros.
        separator = self._separator.encode()
        if not body.isascii() or b"\0" in body:
            body = decode(b"\n" * self._start + body, self.path)[self._start :].encode()
        if self._separator == " ":
            body = re.sub(rb"(?m)^ +| +(?=[ \r\n]|\Z)", b"", body)
        words = [name.encode() for name in self.header if name and as_number(name) is None]
        word = max(words, key=len, default=b"%")
        kept, numbers = [], []
        lines = body.rstrip(b" \r\n").splitlines()
        for number, line in enumerate(lines, start=self._start + 1):
            count = line.count(separator) + 1
            if not line.strip(b" ") or (line[:1] in b"#%" and not _CELL_ERROR.match(line)):
                continue
            is_last = number == self._start + len(lines)
            if is_last and not body.endswith((b"\n", b"\r")):
                fewest = self.width  # Even where rows may be short, this one may have been cut.
            if b'"' in line or word in line or not fewest <= count <= width:
                cells = self._cells(line.decode())
                count = len(cells)
                if not any(cells) or (words and cells[: len(self.header)] == self.header):
                    continue
                if is_last and (count < fewest or line.count(b'"') % 2):
                    self.cut_row = number
                    continue
                if count < fewest or any(cells[width:]) or line.count(b'"') % 2:
                    raise EmoframeError(
                        f"{self.path}, row {number}: there are {count} cells where other rows have "
                        f"{self.width}, or a quotation mark is left open."
                    )
                if count > width:
                    line = line.rsplit(separator, count - width)[0]
            kept.append(line + separator * (width - count))
            numbers.append(number)
        return b"\n".join(kept), pd.Index(numbers)

    def _cells(self, line: str) -> list[str]:
        line = line.strip("\r\n ").replace("\0", "")
        if '"' not in line and self._separator != " ":
            return [cell.strip() for cell in line.split(self._separator)]
        reader = csv.reader([line], delimiter=self._separator, skipinitialspace=True)
        return [cell.strip() for cell in next(reader)]

    def _find_samples(self, rows: list[list[str]]) -> int:
        """Set ``header``, ``units`` and ``first``, and return the line at which samples start."""
        counts = [sum(map(bool, map(_SAMPLE.fullmatch, row))) for row in rows]
        words = [
            sum(cell.lower() not in MISSING or cell.lower() == "nan" for cell in row) - count
            for row, count in zip(rows, counts, strict=True)
        ]
        usual = median([count for count in counts if count] or [1])
        full = next(
            (i for i, n in enumerate(counts) if n > usual / 2 and words[i] <= max(n, 2)), len(rows)
        )
        self.first = rows[full] if full < len(rows) else []
        start = None
        for at in reversed(range(full)):
            row = rows[at]
            if any(row) and all(volts_in(c) or _OTHER_UNIT.fullmatch(c) for c in row if c):
                self.units, start = row, at + 1
            elif words[at] > usual / 2 and not counts[at] and not row[0].startswith("%"):
                self.header = [row[0].lstrip("# "), *row[1:]]
                if self._separator == " " and row[0] == "#":
                    del self.header[0]
                return start or at + 1
        if len(self.first) > 2 and [cell for cell in self.first if cell] == [
            str(i) for i in range(counts[full])
        ]:  # The column numbers that pandas writes for want of names.
            self.header = [cell and f"EEG{int(cell) + 1}" for cell in self.first]
            return full + 1
        # With no header, rows of NaN are samples too.
        while full and not words[full - 1] and len(rows[full - 1]) == len(self.first):
            full -= 1
        return full


def _converted(path: Path) -> bytes | None:
    """Convert a file whose encoding lacks ASCII, or whose lines lack line feeds; else None."""
    with path.open("rb") as file:
        head = file.read(100_000)
    if not encoding_of(head).startswith("utf-8"):
        return decode(path.read_bytes(), path).encode()
    if re.search(rb"\r[^\n]", head):
        return re.sub(rb"\r+\n|\r", b"\n", path.read_bytes())
    return None


def _separator(lines: list[str]) -> str:
    last = [line.strip(" \r\n") for line in lines if line.strip()][-5:]
    common = (sign for sign in "\t;,| " if 2 * sum(sign in line for line in last) > len(last))
    return next(common, ",")
