"""Files that R itself wrote, by files/make.R."""

import gzip
import struct
import tracemalloc
from pathlib import Path

import numpy as np
import pytest

from trimfill import TrimfillError, TrimfillWarning, limits
from trimfill import read as read_aloud
from trimfill.readers.detect import only_sheet
from trimfill.readers.formats.entries import Allowance, file_entry
from trimfill.readers.formats.r_data import r_sheets

FILES = Path(__file__).with_name("files")
TABLE = {
    "study": ["Müller", "NA", 'a "b"?\\', "Diaz", "Eze"],
    "yi": [-0.5, 0.25, 0.125, 1, 2],
    "vi": [0.125, 0.25, 0.375, 0.5, 0.625],
}


@pytest.mark.parametrize(
    "name",
    ["workspace.rda", "workspace_version_2.rda", "workspace_ascii.rda", "model.rds", "odd_columns.rds"],
)
def test_the_table_is_found_among_other_objects(read, name):
    assert read((FILES / name).read_bytes(), name)[list(TABLE)].to_dict("list") == TABLE


@pytest.mark.parametrize("name", ["frame_and_model.rda", "frame_and_model.rds"])
def test_a_model_beside_a_frame_is_pointed_out(read, name):
    studies = read((FILES / name).read_bytes(), name)
    assert studies[list(TABLE)].to_dict("list") == TABLE
    assert "the fitted model 'fit' was not read" in "".join(studies.attrs["notices"])


def test_each_frame_in_a_list_is_a_table(read):
    ids = read((FILES / "lists.rds").read_bytes(), "x.rds").analysis_id
    assert ids.value_counts().to_dict() == dict.fromkeys(["x/1", "x/3", "x/more/1", "x/more/b"], 5)


@pytest.mark.parametrize("name", ["odd_columns.rds", "odd_columns_ascii.rds"])
def test_every_kind_of_column(name):
    sheet = only_sheet(file_entry(FILES / name, name), None)
    (block,) = sheet.blocks(range(3, len(sheet.header)))
    several = "|".join(["<several values>"] * 5)
    assert {sheet.header[i]: "|".join(cells.labels.to_pylist()) for i, cells in block.cells.items()} == {
        "factor": "b||a|b|a",
        "sequence": "11|12|13|14|15",
        "digits": "1|2.5||4|5",
        "sorted": "1|2|3|4|5",
        "flag": "True|False||True|True",
        "latin": "é|a||ö|",
        "scaled": "-2|-1|0|1|2",
        "ci.low": "1|2|3|4|5",
        "ci.high": "6|7|8|9|10",
        "inner.x": "5|4|3|2|1",
        "singles": "1|b||4|",
        **dict.fromkeys(["several", "time", "complex"], several),
        "long_id": "|".join([str(2**56 + 1)] * 5),
    }


def test_objects_as_haven_dplyr_and_tidyr_leave_them(read):
    tables = dict(list(read((FILES / "tidyverse.rds").read_bytes(), "x.rds").groupby("analysis_id")))
    for name in ("dated", "timed"):
        assert tables.pop(f"x/{name}").study.tolist() == [f"2001-01-0{day}" for day in range(1, 6)]
    names = "by/a by/b marked named nested/Pain nested/Sleep split/1 split/2"
    assert list(tables) == [f"x/{name}" for name in names.split()]
    assert all(each[list(TABLE)].to_dict("list") == TABLE for each in tables.values())


def test_a_model_gives_what_it_fitted(read):
    tables = dict(list(read((FILES / "models.rds").read_bytes(), "x.rds").groupby("analysis_id")))
    ratios = tables.pop("x/ratios")
    assert ratios.yi.tolist() == pytest.approx(np.log(np.arange(1, 6) / 20 / (6 / 22)))
    assert set(ratios.measure) == {"RR"} and ratios.study.tolist() == TABLE["study"]
    assert list(tables) == ["x/bare", "x/filled", "x/index", "x/meta"]
    for each in tables.values():
        assert each.study.tolist() == TABLE["study"]
        np.testing.assert_allclose(each[["yi", "vi"]].T, [TABLE["yi"], TABLE["vi"]])


def whole(*values):
    return struct.pack(f">{len(values)}i", *values)


def strings(values):
    return whole(16, len(values)) + b"".join(whole(9, len(value)) + value for value in values)


def reals(values):
    return whole(14, len(values)) + np.array(values, ">f8").tobytes()


def frame(rows, native=b"UTF-8", **columns):
    def attribute(name, value):
        return whole(0x402, 1, 9, len(name)) + name + value

    start = b"X\n" + whole(3, 0, 0, len(native)) + native + whole(0x313, len(columns))
    names = attribute(b"names", strings([name.encode() for name in columns]))
    end = attribute(b"row.names", whole(13, 2, -(2**31), -rows)) + whole(254)
    return b"".join([start, *columns.values(), names, end])


def labelled(label, native):
    return frame(3, native, study=strings([label] * 3), yi=reals([1, 2, 3]), vi=reals([1, 1, 1]))


def test_unmarked_text_is_in_the_encoding_of_the_r_that_wrote_it(read, tmp_path):
    assert read(labelled("Łoś".encode("cp1250"), b"CP1250"), "a.rds").study[0] == "Łoś"
    assert read(labelled("Łoś".encode("cp1250"), b""), "a.rds", encoding="cp1250").study[0] == "Łoś"
    (tmp_path / "b.rds").write_bytes(labelled("Börk".encode("cp1252"), b""))
    with pytest.warns(TrimfillWarning, match="read as Windows-1252"):
        assert read_aloud(tmp_path / "b.rds", min_studies=3).study[0] == "Börk"


def test_long_text_that_is_not_used_costs_no_memory(read):
    rows, rng = 40_000, np.random.default_rng(0)
    labels = [b"x" * size + b"\t%d" % row for row, size in enumerate(rng.integers(1, 80, rows))]
    columns = {"study": strings(labels), "yi": reals(range(rows)), "vi": reals([1] * rows)}
    content = gzip.compress(frame(rows, notes=strings([b"words " * 400] * rows), **columns), 1)
    tracemalloc.start()
    studies = read(content, "large.rds")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert studies.study.tolist() == [label.decode().replace("\t", " ") for label in labels]
    assert studies.yi.tolist() == list(range(rows)) and peak < 2400 * rows / 2


def test_objects_that_are_not_used_count_against_no_limit_on_memory(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "R_KEPT_BYTES", 100_000)
    monkeypatch.setattr(limits, "SHEET_CELLS", 1000)
    start = len(b"X\n" + whole(3, 0, 0, 5) + b"UTF-8")
    used, long = frame(50, yi=reals(range(50)), vi=reals([1] * 50)), frame(2000, draws=reals([0] * 2000))
    pieces = whole(19, 200) + reals([0] * 1000) * 200
    path = tmp_path / "a.rds"
    path.write_bytes(gzip.compress(used[:start] + whole(19, 3) + used[start:] + pieces + long[start:]))
    sheet, _ = r_sheets(file_entry(path, "a.rds"), None, Allowance(size=10_000))
    assert next(sheet.blocks([0])).cells[0].numbers.tolist() == list(range(50))
    with pytest.warns(TrimfillWarning, match="not a data file"):
        assert len(read_aloud(path)) == 50


def test_every_truncation_is_refused(read):
    content = labelled(b"a", b"UTF-8")
    without_checksum = [gzip.compress(content)[:-8], (FILES / "workspace_ascii.rda").read_bytes()[:-8]]
    for cut in [content[:size] for size in range(6, len(content), 3)] + without_checksum:
        with pytest.raises(TrimfillError, match="damaged or cut short"):
            read(cut, "cut.rds")


@pytest.mark.parametrize(
    ("body", "message"),
    [
        (whole(14, 2**31 - 1), "cut short"),
        (whole(19, 2**31 - 1) + whole(254) * 2000, "1,000 R objects"),
        (whole(19, 1) * 990, "nested deeper"),
    ],
    ids=["length", "objects", "depth"],
)
def test_limits(read, monkeypatch, body, message):
    monkeypatch.setattr(limits, "R_OBJECTS", 1000)
    with pytest.raises(TrimfillError, match=message):
        read(b"X\n" + whole(2, 0, 0) + body, "a.rds")
