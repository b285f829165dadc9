"""Spreadsheets, the files of Stata and SPSS, and formats that are only named."""

import io
import re
import sys
import zipfile
from pathlib import Path

import openpyxl
import pandas as pd
import pyreadstat
import pytest

import trimfill
from tests.readers.samples import (
    LABELS,
    TRIALS,
    VI,
    YI,
    as_text,
    as_workbook,
    assert_is_the_sample,
    plain_table,
    zipped,
)
from trimfill import TrimfillError, TrimfillWarning
from trimfill.readers.formats import native

OLD_EXCEL = Path(__file__).with_name("files") / "old.xls"


def rewritten(content, *changes):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    for pattern, replacement in changes:
        parts = {name: re.sub(pattern, replacement, part) for name, part in parts.items()}
    return zipped(parts)


def as_ods(rows):
    def cell(value):
        if isinstance(value, float):
            return f'<table:table-cell office:value-type="float" office:value="{value}"/>'
        text = (value or "").replace("&", "&amp;")
        return f'<table:table-cell office:value-type="string"><text:p>{text}</text:p></table:table-cell>'

    body = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)
    content = f'<office:spreadsheet><table:table table:name="Data">{body}</table:table></office:spreadsheet>'
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped({"mimetype": kind, "META-INF/manifest.xml": "<manifest/>", "content.xml": content})


def test_ods(read):
    assert_is_the_sample(read(as_ods(plain_table()), "a.ods"))


def test_strict_open_xml(read):
    strict = rewritten(
        as_workbook(Data=plain_table()),
        (rb"schemas.openxmlformats.org/(spreadsheetml|officeDocument)/2006", rb"purl.oclc.org/ooxml/\1"),
    )
    assert_is_the_sample(read(strict, "a.xlsx"))


def test_unusual_styles_are_no_damage(read):
    assert_is_the_sample(read(rewritten(as_workbook(Data=plain_table()), (b"gray125", b"plaid")), "a.xlsx"))


def test_xls_with_a_hidden_sheet():
    with pytest.warns(TrimfillWarning, match="hidden: sheet 'Old'"):
        studies = trimfill.read(OLD_EXCEL)
    assert studies.yi.tolist() == [-0.5, 0.25, 0.125, 1, 2] and studies.study[0] == "Müller"


@pytest.mark.parametrize("visible", [[], [["Collected in May"]]])
def test_a_refusal_names_the_hidden_sheet(read, visible):
    book, stream = openpyxl.load_workbook(io.BytesIO(as_workbook(A=visible, B=plain_table()))), io.BytesIO()
    book["B"].sheet_state = "veryHidden"
    book.save(stream)
    with pytest.raises(TrimfillError, match="hidden: sheet 'B'"):
        read(stream.getvalue(), "a.xlsx")


@pytest.mark.parametrize("saved", [lambda rows: as_workbook(Data=rows), as_text], ids=["xlsx", "csv"])
@pytest.mark.parametrize(
    "header",
    [
        [["Study", "Treatment", None, "Control", None], [None, "Events", "Total", "Events", "Total"]],
        [[None, "Treatment", "Treatment", "Control", "Control"], ["Study", "Events", "N", "Events", "Total"]],
        [["Trial", "First arm", None, "Second arm", None], ["study", "ai", "n1i", "ci", "n2i"]],
    ],
)
def test_a_header_in_two_rows(read, saved, header):
    assert_is_the_sample(read(saved([["Table 2", *[None] * 4], *header, *map(list, TRIALS)])))


def test_a_first_study_with_no_numbers_is_no_header(read):
    rows = "".join(f"S{n},0.{n},1,\n" for n in range(5))
    assert len(read(f"study,yi,vi,\nSmith,NR,NR,asked the author\n{rows}")) == 5


def with_formulas(column):
    header, *rows = plain_table()
    return as_workbook(Data=[header, *([*row[:column], "=1+1", *row[column + 1 :]] for row in rows)])


@pytest.mark.parametrize("stand_in", [b"<v></v>", b"", b"<v>0</v>"])
def test_formulas_that_were_never_computed(read, stand_in):
    with pytest.raises(TrimfillError, match="no saved value"):
        read(rewritten(with_formulas(1), (b"<v></v>|<v ?/>", stand_in)), "a.xlsx")


def test_formulas_that_were_computed_or_are_not_used(read):
    assert (
        read(rewritten(with_formulas(1), (b"<v></v>|<v ?/>", b"<v>2</v>")), "a.xlsx").yi.tolist() == [2] * 5
    )
    assert_is_the_sample(read(with_formulas(4), "a.xlsx"))


def write_stata(frame, path, labels):
    frame.to_stata(path, version=118, write_index=False, value_labels=labels)


def write_spss(frame, path, labels):
    pyreadstat.write_sav(frame, path, variable_value_labels=labels, compress=path.suffix == ".zsav")


@pytest.mark.parametrize(
    ("write", "name"), [(write_stata, "a.dta"), (write_spss, "a.sav"), (write_spss, "a.zsav")]
)
def test_value_labels_name_studies_and_leave_numbers_alone(tmp_path, write, name):
    frame = pd.DataFrame({"code": range(5), "yi": [*YI[:4], 0], "vi": VI})
    write(frame, tmp_path / name, {"code": {0: LABELS[0], 1: "Ng", 2: "Ng"}, "yi": {0: "none"}})
    with pytest.warns(TrimfillWarning, match="2 values have the label 'Ng'"):
        studies = trimfill.read(tmp_path / name, columns={"study": "code"})
    assert studies.study.tolist() == [LABELS[0], "Ng", "Ng", "3", "4"]
    assert studies.yi.tolist() == frame.yi.tolist()


def test_a_date_as_a_label(read, tmp_path):
    frame = pd.DataFrame({"study": pd.date_range("2001-01-01", periods=5), "yi": YI, "vi": VI})
    frame.to_stata(tmp_path / "a.dta", convert_dates={"study": "td"}, write_index=False)
    pyreadstat.write_sav(frame.assign(study=frame.study.dt.date), tmp_path / "a.sav")
    for name in ("a.dta", "a.sav"):
        assert read((tmp_path / name).read_bytes(), name).study[0] == "2001-01-01"


@pytest.mark.parametrize(
    ("script", "message"), [("import os; os.abort()", "crashed"), ("while True: pass", "still not read")]
)
def test_a_parser_that_crashes_or_hangs_takes_nothing_with_it(read, tmp_path, monkeypatch, script, message):
    (tmp_path / "parser.py").write_text(script)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(native, "__file__", str(tmp_path / "parser.py"))
    monkeypatch.setattr(native, "_SECONDS", 1 if "while" in script else 60)
    with pytest.raises(TrimfillError, match=f"a.xls: the workbook is damaged.*{message}"):
        read(OLD_EXCEL.read_bytes(), "a.xls")


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the cap on memory")
def test_a_cell_far_away_does_not_exhaust_the_memory(read):
    far = (b"<table:table-(row|cell) ?", rb'<table:table-\1 table:number-\1s-repeated="16000" ')
    with pytest.raises(TrimfillError):
        read(rewritten(as_ods(plain_table()), far, (b"number-cells", b"number-columns")), "a.ods")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            zipped({"manifest.json": '{"jaspArchiveVersion": "4"}', "a.csv": "yi,vi"}),
            "JASP file.*Export Data",
        ),
        (zipped({"META-INF/MANIFEST.MF": "jamovi-Archive-Version: 11.0"}), "jamovi file.*Export"),
        ('[\n {"yi": 1, "vi": 2}\n]', "JSON.*CSV"),
        ('{"yi": [1], "vi": [2]}', "JSON.*CSV"),
        ('<?xml version="1.0"?><Workbook xmlns="urn:schemas-microsoft-com:office:spreadsheet"/>', r"\.xlsx"),
        (OLD_EXCEL.read_bytes()[:512] + "EncryptedPackage".encode("utf-16-le"), "password"),
    ],
    ids=["JASP", "jamovi", "records", "columns", "XML", "encrypted"],
)
def test_other_formats_are_named(read, content, message):
    with pytest.raises(TrimfillError, match=message):
        read(content, "data")


def test_a_column_of_lists_in_parquet_matters_only_if_it_is_used(read):
    content = pd.DataFrame({"study": LABELS, "yi": YI, "vi": VI, "doses": [[1, 2]] * 5}).to_parquet()
    assert_is_the_sample(read(content))
    with pytest.raises(TrimfillError, match="several values"):
        read(content, columns={"vi": "doses"})
