"""Formats that trimfill does not read, but can name, with the way from each to a table."""

import re
import zipfile

_EXPORT = "export the table as CSV"
_BY_START = {
    rb"%PDF": "a PDF",
    rb'(\xef\xbb\xbf)?\s*(\{\s*["}]|\[\s*(\{\s*["}]|\[\s*["\d-]|\]\s*$))': (
        f"JSON; {_EXPORT}, as in Python with pandas.read_json(FILE).to_csv('table.csv')"
    ),
    rb"(?s)\W*<\?xml.*(office:|opendocument\.)spreadsheet": "a spreadsheet in plain XML; save it as .xlsx",
    rb"\x00{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}LIB": f"a SAS data set; {_EXPORT} with PROC EXPORT",
    rb"ARROW1\x00|FEA1\x00": "a Feather file; save the table as Parquet",
    rb"SQLite format 3\x00": f"an SQLite database; {_EXPORT}",
    rb"RDB[23]\n|B\n[\x02\x03]\x00": "an R file saved with xdr = FALSE; save it again without that",
    rb"(?s)7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd|.{257}ustar[ \x00]": (
        "a tar, 7z, RAR or Zstandard archive; unpack it first"
    ),
}


def by_start(head: bytes) -> str | None:
    return next((f"it is {what}" for start, what in _BY_START.items() if re.match(start, head)), None)


def by_members(archive: zipfile.ZipFile) -> str | None:
    """Programs save their documents as zip archives."""
    names = set(archive.namelist())
    if names & {"analyses.json", "internal.sqlite"} or _is_made_by(archive, b"jasp"):
        return "it is a JASP file; in JASP, choose Export Data in the main menu, and save as CSV"
    if {"metadata.json", "data.bin"} <= names or _is_made_by(archive, b"jamovi"):
        return "it is a jamovi file; in jamovi, choose Export in the main menu, and save as CSV"
    if names & {"[Content_Types].xml", "mimetype"}:
        return "it is an office document, but not a workbook; save the table as .xlsx or CSV"
    return None


def _is_made_by(archive: zipfile.ZipFile, program: bytes) -> bool:
    manifests = {"META-INF/MANIFEST.MF", "manifest.json", "meta"}.intersection(archive.namelist())
    return any(
        re.search(program + rb"\W?(archive|version)", archive.read(name).lower()) for name in manifests
    )
