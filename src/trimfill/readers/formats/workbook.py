"""Spreadsheets: Excel's .xlsx, .xlsb and .xls, and .ods. A formula gives the value last saved for it."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

from trimfill import limits
from trimfill.errors import TrimfillError
from trimfill.readers.formats import native
from trimfill.readers.formats.entries import Entry
from trimfill.readers.formats.headers import TOP_ROWS, find_header, title_in, whole_header
from trimfill.readers.formats.sheets import Block, NumberedRow, Sheet, blocks_of_rows, cells_of_values
from trimfill.readers.raw import NotData, OverLimit, damage_reported
from trimfill.text import listed

OLD_OFFICE = b"\xd0\xcf\x11\xe0"
UNSAVED = "<formula with no saved value: open and save it in Excel>"
# How people set rows aside without deleting them: the parts of an .xlsx file that show it, and how.
_MARKS = {
    "hidden rows": ("xl/worksheets/", rb'<(\w+:)?row [^<>]*hidden="(1|true)"'),
    "cells that are struck out": ("xl/styles", rb'<(\w+:)?strike( val="(1|true)")? ?/>'),
}

# A sheet's name, whether it is hidden, and its rows.
_Page = tuple[str, bool, list[list[Any]]]


def is_workbook(archive: zipfile.ZipFile) -> bool:
    names = set(archive.namelist())
    if "mimetype" in names:
        return b"opendocument.spreadsheet" in archive.read("mimetype")
    return bool(names & {"xl/workbook.xml", "xl/workbook.bin"})


def workbook_sheets(entry: Entry, known: frozenset[str]) -> list[Sheet]:
    with damage_reported("workbook"):
        pages, marks = _pages(entry.content())
    hidden = listed([repr(name) for name, is_hidden, _ in pages if is_hidden])
    about_hidden = f"passed over what is hidden: sheet {hidden}; unhide a sheet to have it read"
    passed_over = [about_hidden] if hidden else []
    marked = [f"the workbook has {mark}, which were read like any other" for mark in marks]
    sheets = []
    for name, _, values in pages:
        if rows := [(number, row) for number, row in enumerate(values, start=1) if any(map(_is_filled, row))]:
            start = find_header(rows[:TOP_ROWS], known)[0]
            above, below = rows[:start][-1:], rows[start + 1 : start + 2]
            header, used_below, notices = whole_header(above, rows[start], below, known)
            if any(UNSAVED in row for _, row in rows):
                notices.append(f"sheet {name!r} has formulas with no saved values; open and save it in Excel")
            body = rows[start + 1 + used_below :]
            # A later block may be wider than the first.
            header += [""] * (max((len(row) for _, row in body), default=0) - len(header))
            blocks = partial(_blocks, body, len(header))
            sheets.append(Sheet(name, header, blocks, passed_over + marked + notices, title_in(rows[:start])))
    if not sheets:
        raise TrimfillError(about_hidden) if hidden else NotData("the workbook is empty")
    return sheets


def _is_filled(cell: object) -> bool:
    return cell is not None and str(cell).strip() != ""


def _pages(content: bytes) -> tuple[list[_Page], list[str]]:
    """The sheets, and which of the `_MARKS` an .xlsx file has."""
    pages, marks = [], []
    if content.startswith(OLD_OFFICE):
        if "EncryptedPackage".encode("utf-16-le") in content:
            raise TrimfillError("it is protected by a password; save a copy without one")
        if not any(f"{name}\0".encode("utf-16-le") in content for name in ("Workbook", "WORKBOOK", "Book")):
            raise NotData("it is an office document but no workbook, or it is cut short")
    else:
        archive = zipfile.ZipFile(io.BytesIO(content))
        if damaged := archive.testzip():
            raise ValueError(f"its part {damaged} fails its checksum")
        # Only openpyxl sees formulas. But it reads no strict Open XML, and stumbles over unusual styles.
        if "xl/workbook.xml" in archive.namelist():
            pages = _with_openpyxl(content, archive)
            marks = [mark for mark, where in _MARKS.items() if _is_found(archive, *where)]
    return pages or list(native.parsed("spreadsheet", content)), marks


def _is_found(archive: zipfile.ZipFile, start: str, pattern: bytes) -> bool:
    parts = (name for name in archive.namelist() if name.startswith(start))
    return any(re.search(pattern, archive.read(name)) for name in parts)


def _with_openpyxl(content: bytes, archive: zipfile.ZipFile) -> list[_Page]:
    import openpyxl

    load = partial(openpyxl.load_workbook, read_only=True, keep_links=False)
    has_formulas = _is_found(archive, "xl/worksheets/", rb"<(\w+:)?f[ >]")
    awaits_excel = b'fullCalcOnLoad="1"' in archive.read("xl/workbook.xml")
    try:
        with warnings.catch_warnings(action="ignore"):
            pages, formulas = [], load(io.BytesIO(content)).worksheets if has_formulas else []
            for index, page in enumerate(load(io.BytesIO(content), data_only=True).worksheets):
                hidden = page.sheet_state != "visible"
                rows = [] if hidden else _values(page)
                if formulas and rows:
                    _mark_unsaved(rows, page, formulas[index], awaits_excel)
                pages.append((page.title, hidden, rows))
            return pages
    except OverLimit:
        raise
    except Exception:
        return []


def _values(page: Any) -> list[list[Any]]:
    # Some programs record a size smaller than the sheet's, which would hide rows.
    page.reset_dimensions()
    rows, cells = [], 0
    for values in page.iter_rows(values_only=True):
        cells += max(len(values), 1)
        if cells > limits.SHEET_CELLS:
            raise OverLimit(f"sheet {page.title!r} is over the limit of {limits.SHEET_CELLS:,} cells")
        rows.append(list(values))
    return rows


def _mark_unsaved(rows: list[list[Any]], page: Any, with_formulas: Any, awaits_excel: bool) -> None:
    """Programs that write workbooks compute nothing: they leave every formula's value out, or at 0."""
    with_formulas.reset_dimensions()
    results = [
        saved
        for row, written in zip(page.iter_rows(), with_formulas.iter_rows(), strict=True)
        for saved, cell in zip(row, written, strict=True)
        if cell.data_type == "f"
    ]
    are_stand_ins = awaits_excel and all(saved.value in (None, 0) for saved in results)
    for saved in results:
        # The type "str" marks a formula whose result is empty text.
        if saved.data_type != "str" and (saved.value is None or are_stand_ins):
            rows[saved.row - 1][saved.column - 1] = UNSAVED


def _blocks(rows: Sequence[NumberedRow], width: int, positions: Sequence[int]) -> Iterator[Block]:
    padded = ((number, [*values, *[None] * (width - len(values))]) for number, values in rows)
    return blocks_of_rows(padded, positions, cells_of_values)
