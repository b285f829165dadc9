"""Excel workbooks (.xlsx). A formula gives the value that Excel last saved for it."""

import io
import warnings
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

from trimfill import limits
from trimfill.readers.formats.entries import Entry
from trimfill.readers.formats.sheets import (
    TOP_ROWS,
    Block,
    NumberedRow,
    Sheet,
    blocks_of_rows,
    cells_of_values,
    find_header,
    is_blank,
)
from trimfill.readers.raw import OverLimit, damage_reported


def workbook_sheets(entry: Entry, known: frozenset[str]) -> list[Sheet]:
    import openpyxl

    with damage_reported("workbook"), warnings.catch_warnings():
        # openpyxl warns about styles and extensions, which hold no data.
        warnings.simplefilter("ignore", UserWarning)
        book = openpyxl.load_workbook(
            io.BytesIO(entry.content()), read_only=True, data_only=True, keep_links=False
        )
        contents = [(page.title, _rows(page)) for page in book.worksheets]
    sheets = []
    for title, rows in contents:
        if rows:
            start = find_header(rows[:TOP_ROWS], known)[0]
            header = ["" if name is None else str(name).strip() for name in rows[start][1]]
            sheets.append(Sheet(title, header, partial(_blocks, rows[start + 1 :], len(header))))
    return sheets


def _rows(page: Any) -> list[NumberedRow]:
    # Some programs record a size smaller than the sheet's, which would hide rows.
    page.reset_dimensions()
    rows, cells = [], 0
    for number, values in enumerate(page.iter_rows(values_only=True), start=1):
        cells += max(len(values), 1)
        if cells > limits.SHEET_CELLS:
            raise OverLimit(f"sheet {page.title!r} is over the limit of {limits.SHEET_CELLS:,} cells")
        if not is_blank(values):
            rows.append((number, values))
    return rows


def _blocks(rows: Sequence[NumberedRow], width: int, positions: Sequence[int]) -> Iterator[Block]:
    padded = ((number, [*values, *[None] * (width - len(values))]) for number, values in rows)
    return blocks_of_rows(padded, positions, cells_of_values)
