"""Recognise a file by its content, and hand it to its reader."""

import re
from collections.abc import Iterator, Sequence
from pathlib import PurePosixPath

from trimfill import limits
from trimfill.errors import TrimfillError
from trimfill.readers.cochrane import data_rows, layouts
from trimfill.readers.cochrane.revman_xml import revman_xml_document
from trimfill.readers.formats import decoding, foreign, labelled, r_data
from trimfill.readers.formats.delimited import delimited_sheet
from trimfill.readers.formats.entries import Allowance, Entry, decompressed, members, open_archive
from trimfill.readers.formats.parquet import parquet_sheet
from trimfill.readers.formats.sheets import Sheet
from trimfill.readers.formats.workbook import OLD_OFFICE, is_workbook, workbook_sheets
from trimfill.readers.options import ReadOptions
from trimfill.readers.own import names
from trimfill.readers.own.table import own_table_document
from trimfill.readers.raw import Document, NotData, OverLimit, damage_reported, plain_name, stem_of
from trimfill.readers.suggestions import Doubt

# A file with one of these endings was meant as data, so it is an error if it cannot be read.
_DATA_SUFFIXES = re.compile(
    r"\.([ct]sv|xls[xmb]?|ods|parquet|dta|z?sav|rda|rds|rdata|jasp|omv|rm5|xml|zip)", re.IGNORECASE
)
# Notes and scripts mention the columns of the data beside them, and so can look like a damaged table.
_PROSE_SUFFIXES = re.compile(
    r"\.([rq]?md|rst|tex|bib|r|do|sas|py|ipynb|js|sh|sbatch|ya?ml|toml)", re.IGNORECASE
)
_KNOWN_NAMES = names.KNOWN_NAMES | layouts.KNOWN_NAMES


def documents_in(entry: Entry, options: ReadOptions) -> list[Document]:
    """Every review or table in a file, and a document with a reason for each part that is left out."""
    try:
        return list(_documents(entry, options, Allowance(), 0))
    except OverLimit as error:
        return [failed("", error)]


def failed(place: str, error: Exception) -> Document:
    if isinstance(error, Doubt):
        return Document(place, reason="unreadable", detail=error.problem, suggestions=error.suggestions)
    cause = error.strerror if isinstance(error, OSError) and error.strerror else str(error)
    reason = "over_limit" if isinstance(error, OverLimit) else "unreadable"
    return Document(place, reason=reason, detail=cause)


def _documents(entry: Entry, options: ReadOptions, allowance: Allowance, depth: int) -> Iterator[Document]:
    try:
        if data_rows.is_companion(entry.name):
            yield Document(entry.place, reason="companion_file")
        elif data_rows.is_diagnostic(entry):
            yield Document(entry.place, reason="diagnostic_review")
        else:
            yield from _by_content(entry, options, allowance, depth)
    except OverLimit:
        raise
    except (TrimfillError, OSError) as error:
        suffix = PurePosixPath(entry.name).suffix
        is_other = isinstance(error, NotData) and not _DATA_SUFFIXES.fullmatch(suffix)
        if is_other or (isinstance(error, TrimfillError) and _PROSE_SUFFIXES.fullmatch(suffix)):
            yield Document(entry.place, reason="not_data", detail=str(error))
        else:
            yield failed(entry.place, error)


def _by_content(entry: Entry, options: ReadOptions, allowance: Allowance, depth: int) -> Iterator[Document]:
    if depth > limits.ARCHIVE_DEPTH:
        raise OverLimit(f"its archives are nested deeper than the limit of {limits.ARCHIVE_DEPTH}")
    head = entry.head()
    start = head.decode(decoding.marked_encoding(head) or "utf-8", "replace").lstrip()
    known = _KNOWN_NAMES | {plain_name(name) for name in options.columns.values() if name}
    if not start and entry.size <= len(head):
        raise NotData("the file is empty")
    if frames := r_data.r_sheets(entry, options.encoding, allowance):
        yield from _of_sheets(frames, entry, options)
    elif unpacked := decompressed(entry, head, allowance):
        yield from _by_content(unpacked, options, allowance, depth + 1)
    elif head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        archive = open_archive(entry, allowance)
        with damage_reported("zip archive"):
            is_table, what = is_workbook(archive), foreign.by_members(archive)
        if is_table:
            yield from _of_sheets(workbook_sheets(entry, known), entry, options)
        elif what:
            raise NotData(what)
        elif inside := members(entry, archive):
            for member in inside:
                yield from _documents(member, options, allowance, depth + 1)
        else:
            raise NotData("the archive is empty")
    elif re.match(r"<[?!a-zA-Z]", start) and not (labelled.STATA.match(head) or foreign.by_start(head)):
        yield revman_xml_document(entry, options.encoding)
    else:
        yield from _of_sheets(_plain_sheets(entry, options.encoding, known), entry, options)


def _plain_sheets(entry: Entry, encoding: str | None, known: frozenset[str]) -> list[Sheet]:
    """The sheets of a file that is no archive, and not R's."""
    head = entry.head()
    if what := foreign.by_start(head):
        raise NotData(what)
    if head.startswith(OLD_OFFICE):
        return workbook_sheets(entry, known)
    if head.startswith(b"PAR1"):
        return [parquet_sheet(entry)]
    if labelled.STATA.match(head):
        return [labelled.stata_sheet(entry)]
    if labelled.SPSS.match(head):
        return [labelled.spss_sheet(entry, encoding)]
    return [delimited_sheet(entry, encoding, known)]


def only_sheet(entry: Entry, encoding: str | None) -> Sheet:
    """The table in a file that should hold just one, in any tabular format."""
    entry = decompressed(entry, entry.head(), Allowance()) or entry
    if entry.head().startswith(b"PK\x03\x04"):
        open_archive(entry, Allowance())
        sheets = workbook_sheets(entry, _KNOWN_NAMES)
    else:
        sheets = r_data.r_sheets(entry, encoding, Allowance()) or _plain_sheets(entry, encoding, _KNOWN_NAMES)
    if len(sheets) != 1:
        raise TrimfillError(f"it holds {len(sheets)} tables, where one is needed")
    return sheets[0]


def _of_sheets(sheets: Sequence[Sheet], entry: Entry, options: ReadOptions) -> Iterator[Document]:
    if len(sheets) == 1:
        yield _of_sheet(sheets[0], entry, entry.place, stem_of(entry.name), options)
        return
    documents = []
    for sheet in sheets:
        place = f"{entry.place}/{sheet.name}".lstrip("/")
        try:
            documents.append(_of_sheet(sheet, entry, place, f"{stem_of(entry.name)}/{sheet.name}", options))
        except NotData as error:
            documents.append(Document(place, reason="not_data", detail=str(error)))
        except TrimfillError as error:
            documents.append(failed(place, error))
    if all(document.reason == "not_data" for document in documents):
        raise NotData(f"in {sheets[0].name!r}, as in the rest, {documents[0].detail}")
    yield from documents


def _of_sheet(sheet: Sheet, entry: Entry, place: str, default_id: str, options: ReadOptions) -> Document:
    try:
        cochrane = layouts.cochrane_document(sheet, entry, place, options)
        return cochrane or own_table_document(sheet, default_id, place, options)
    except TrimfillError as error:
        # The cause may be what the sheet's notices say: a hidden sheet, or formulas never computed.
        if isinstance(error, Doubt):
            raise Doubt("\n".join([*sheet.notices, error.problem]), error.suggestions) from None
        raise type(error)("\n".join([*sheet.notices, str(error)])) from None
