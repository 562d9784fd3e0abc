"""A study's own tables and figures, laid out to fit the page. Their files keep every column."""

import re
from base64 import b64encode
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import takewhile
from typing import Any

import numpy as np
import pandas as pd

from emoframe.evaluations.results.marks import Footnotes
from emoframe.formatting import number, p_number

MOST_ROWS, _MOST_COLUMNS = 200, 40
# Text up to this long stays on one line.
_WORD = 24
# Past this many columns, those that never change are said once, under the table.
_ROOMY = 7
# So many letters fit across the page, in the smaller type of a dense table.
_PAGE = 128
_DASH = number(None)


@dataclass
class Column:
    """A column of the page's table.

    Attributes
    ----------
    lines : list of list of str
        What stands under the cells, such as their verdicts.
    marks : list of str
        The letters of each row's footnotes.
    """

    heading: str
    cells: list[str]
    is_numeric: bool
    lines: list[list[str]] = field(default_factory=list)
    marks: list[str] = field(default_factory=list)

    @property
    def style(self) -> str:
        """Its class in the style sheet."""
        wraps = any(len(cell) > _WORD for cell in self.cells)
        return "" if self.is_numeric else "text" if wraps else "word"

    @property
    def can_be_said_once(self) -> bool:
        """Whether it never changes, and is neither a score nor a verdict, which a table is for."""
        is_beside_the_point = "chance" in self.heading or not self.is_numeric
        is_judged = self.lines or self.heading.endswith("verdict")
        return len(set(self.cells)) == 1 and is_beside_the_point and not is_judged

    @property
    def letters(self) -> int:
        """About how wide it must be. Headings and long texts can wrap."""
        texts = [*self.cells, *(cell for line in self.lines for cell in line)]
        longest = max(map(len, [*texts, *re.split("[ -]", self.heading)]))
        return min(longest, _WORD) + 2


def exhibit(about: Mapping[str, str], content: Any) -> dict[str, Any]:
    """Return what the template needs of an exhibit, given its record and its table or PNG."""
    shown: dict[str, Any] = {**about, "title": about.get("title") or in_words(about["name"])}
    if about["kind"] == "figure":
        png = content.tobytes()
        # Figures are saved at 130 dots an inch, and a page has 96.
        width = round(int.from_bytes(png[16:20]) * 96 / 130)
        return shown | {"png": b64encode(png).decode(), "width": width, "notes": []}
    table = content.drop(columns="simulated", errors="ignore")
    cut, footnotes, notes = table.iloc[:MOST_ROWS, :_MOST_COLUMNS], Footnotes(), []
    columns = joined_columns(cut, footnotes)
    if len(columns) > _ROOMY and len(table) == len(cut) > 1:
        same = [column for column in columns[1:] if column.can_be_said_once]
        columns = [column for column in columns if column not in same]
        if said := [f"{one.heading} {one.cells[0]}" for one in same if one.cells[0].strip(_DASH)]:
            notes.append(f"In every row: {'; '.join(said)}.")
    if cut.shape != table.shape:
        sizes = (n for pair in zip(cut.shape, table.shape, strict=True) for n in pair)
        notes.append("Shown: {} of {} rows, {} of {} columns.".format(*sizes))
    is_dense = sum(column.letters for column in columns) > 0.8 * _PAGE
    layout = {"blocks": _blocks(columns), "n_rows": len(cut), "is_dense": is_dense}
    return shown | layout | {"notes": notes, "footnotes": footnotes}


def _blocks(columns: list[Column]) -> list[list[Column]]:
    """Continue a table that is too wide below itself, repeating the columns that name its rows."""
    names = columns[:1] + list(takewhile(lambda column: not column.is_numeric, columns[1:3]))
    blocks = [list(names)]
    for column in columns[len(names) :]:
        if sum(one.letters for one in [*blocks[-1], column]) > _PAGE:
            blocks.append(list(names))
        blocks[-1].append(column)
    return blocks


def in_words(name: str) -> str:
    """Turn a file's name into a title: ``table2`` into ``Table 2``."""
    words = re.sub(r"(?i)^(table|figure)(?=\d)", r"\1 ", re.sub("[-_]+", " ", name))
    return words[:1].upper() + words[1:]


def joined_columns(table: pd.DataFrame, footnotes: Footnotes) -> list[Column]:
    """Join a mean's ``sd``, ``verdict`` and ``chance`` to it, and ``high`` to ``low``."""
    columns = {
        name: Column(name.replace("_", " "), _cells(name, values), values.dtype.kind in "iuf")
        for name, values in table.rename(columns=str).items()
    }
    names = list(columns)

    def numeric(*candidates: str) -> Column | None:
        return next(
            (columns[n] for n in candidates if n in columns and columns[n].is_numeric), None
        )

    for before, name in zip(["", *names], names, strict=False):
        match = re.fullmatch("(?:(.+)([ _]))?(sd|verdict|chance|high|marks)", name)
        if match is None:
            continue
        (stem, gap, kind), own = match.groups(""), columns[name]
        mean = numeric(stem, f"{stem}_mean", f"{stem} mean") if stem else None
        if kind == "sd" and own.is_numeric and (mean := mean if stem else numeric(before)):
            if any(cell != _DASH for cell in own.cells):
                mean.heading = f"{mean.heading.removesuffix(' mean')} ±\N{NO-BREAK SPACE}sd"
                mean.cells = _beside(mean, "±", own)
        elif kind == "high" and own.is_numeric and (low := numeric(f"{stem}{gap}low")):
            low.heading = f"{low.heading.removesuffix('low')}interval"
            ends = table[[f"{stem}{gap}low", name]].to_numpy().T.ravel()
            low.cells, own.cells = np.reshape(_cells(name, pd.Series(ends)), (2, -1)).tolist()
            low.cells = _beside(low, "to", own)
        elif kind == "verdict" and mean:
            mean.lines.append(own.cells)
        elif kind == "chance" and mean:
            mean.lines.append([f"chance {cell}" for cell in own.cells])
        elif kind == "marks":
            own.cells = [footnotes.refer(cell.split("; ") * (cell != _DASH)) for cell in own.cells]
            own.is_numeric = False
            if verdict := columns.get(f"{stem}{gap}verdict", mean):
                verdict.marks = own.cells
            elif any(own.cells):
                continue
        else:
            continue
        del columns[name]
    order = list(columns)
    if {"score", "low"} <= set(order) and "high" not in order:
        order.remove("low")
        order.insert(order.index("score") + 1, "low")
    return [columns[name] for name in order]


def _beside(first: Column, word: str, second: Column) -> list[str]:
    pairs = zip(first.cells, second.cells, strict=True)
    return [one if other == _DASH else f"{one} {word} {other}" for one, other in pairs]


def _cells(name: str, column: pd.Series) -> list[str]:
    is_p = name == "p" or name.endswith(("p_value", "_p"))
    digits = _digits(column.dropna()) if column.dtype.kind == "f" else 3

    def text(value: Any) -> str:
        if not isinstance(value, float):
            return _DASH if pd.isna(value) else str(value)
        if is_p:
            return p_number(value)
        return f"{value:.2g}" if 0 < abs(value) < 0.001 else number(value, digits)

    return [text(value) for value in column.tolist()]


def _digits(values: pd.Series) -> int:
    """Give scores three decimals, even if all are 0 or 1, and counts no more than they have."""
    if (values.abs() <= 1 + 1e-9).all():
        return 3
    return next((digits for digits in range(3) if values.round(digits).equals(values)), 3)
