"""The cells of an ``.xlsx`` workbook, as text."""

import io
import re
import warnings
from pathlib import Path
from typing import Any
from zipfile import ZipFile

from emoframe.errors import EmoframeError, require_extra

MAX_UNPACKED_BYTES = 50_000_000
MAX_CELLS = 2_000_000


def read_sheets(path: Path) -> dict[str, list[tuple[int, list[str]]]]:
    """Return each visible sheet's numbered rows. A merged cell fills all that it covers."""
    require_extra("formats", f"Reading the workbook {path}")
    from openpyxl import load_workbook

    try:
        with ZipFile(path) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
        if unpacked > MAX_UNPACKED_BYTES:
            raise ValueError(f"it unpacks to over {MAX_UNPACKED_BYTES // 10**6} MB")
        with warnings.catch_warnings(action="ignore"):  # About styles and other extensions.
            # As bytes, because openpyxl refuses a path by its extension.
            values, formulas = (
                load_workbook(io.BytesIO(path.read_bytes()), data_only=only)
                for only in (True, False)
            )
    except Exception as error:
        raise EmoframeError(f"{path} cannot be read as an .xlsx workbook: {error}.") from error
    return {
        sheet.title: _rows(sheet, formulas[sheet.title], path)
        for sheet in values.worksheets
        if sheet.sheet_state == "visible"
    }


def _rows(sheet: Any, formulas: Any, path: Path) -> list[tuple[int, list[str]]]:
    if sheet.max_row * sheet.max_column > MAX_CELLS:
        raise EmoframeError(
            f"{path}: the sheet {sheet.title!r} spans over {MAX_CELLS:,} cells. Save it as CSV."
        )
    rows = []
    for cells, sources in zip(sheet.iter_rows(), formulas.iter_rows(), strict=True):
        for cell, source in zip(cells, sources, strict=True):
            # A formula whose result is empty text has the type "str".
            if cell.value is None and source.data_type == "f" and cell.data_type == "n":
                raise EmoframeError(
                    f"{path}, row {cell.row}: the formula in {cell.coordinate} has no stored "
                    "result. Open the workbook in a spreadsheet and save it."
                )
        rows.append([_text(cell) for cell in cells])
    for merged in sheet.merged_cells.ranges:
        # Downwards only: a title that is merged across the table must stay one cell.
        for row in rows[merged.min_row : merged.max_row]:
            row[merged.min_col - 1] = rows[merged.min_row - 1][merged.min_col - 1]
    return list(enumerate(rows, start=1))


def _text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        # The number 1 in the format 00 is what its author knows as subject 01.
        padded = re.fullmatch("0+", cell.number_format) and value == int(value)
        return f"{value:.15g}".zfill(len(cell.number_format) if padded else 0)
    return "" if value is None else str(value).removesuffix(" 00:00:00")
