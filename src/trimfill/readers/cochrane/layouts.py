"""Recognise each of Cochrane's tabular layouts by its columns."""

from trimfill.readers.cochrane import data_rows, library, revman_csv
from trimfill.readers.formats.entries import Entry
from trimfill.readers.formats.sheets import Sheet
from trimfill.readers.options import ReadOptions
from trimfill.readers.raw import Document

KNOWN_NAMES = data_rows.KNOWN_NAMES | library.KNOWN_NAMES | revman_csv.KNOWN_NAMES


def cochrane_document(sheet: Sheet, entry: Entry, place: str, options: ReadOptions) -> Document | None:
    """None if the sheet is in none of the layouts."""
    if data_rows.has_analyses(sheet):
        return data_rows.data_rows_document(sheet, entry, place, options)
    if library.is_library_table(sheet):
        return library.library_document(sheet, entry.name, place, options)
    if revman_csv.is_revman_export(sheet):
        return revman_csv.revman_csv_document(sheet, entry.name, place, options)
    return None
