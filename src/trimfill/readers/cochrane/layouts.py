"""Recognise each of Cochrane's tabular layouts by its columns."""

from trimfill.readers.cochrane import data_rows, library, revman_csv
from trimfill.readers.formats.entries import Entry
from trimfill.readers.formats.sheets import Sheet
from trimfill.readers.options import ReadOptions
from trimfill.readers.raw import Document, review_identity

KNOWN_NAMES = data_rows.KNOWN_NAMES | library.KNOWN_NAMES | revman_csv.KNOWN_NAMES


def cochrane_document(sheet: Sheet, entry: Entry, place: str, options: ReadOptions) -> Document | None:
    """None if the sheet is in none of the layouts."""
    if data_rows.has_analyses(sheet):
        if sheet.position("study") is None:
            return Document(place, reason="companion_file")
        layout, raw = "data-rows", data_rows.package_rows(sheet, entry, options)
    elif library.is_library_table(sheet):
        layout, raw = "library-table", library.library_rows(sheet, options)
    elif revman_csv.is_revman_export(sheet):
        layout, raw = "revman-csv", revman_csv.revman_rows(sheet, options)
    else:
        return None
    # One of several sheets, or of a list of frames, may be named after its review.
    own_name = sheet.name if place != entry.place else ""
    return Document(place, layout, *review_identity(entry.name, own_name), [raw], sheet.notices)
