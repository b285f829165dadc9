import gzip

import numpy as np
import pandas as pd
import pytest
import rdata

import trimfill
from tests.readers.samples import TABLES, as_text, as_workbook, assert_is_the_sample, plain_table
from tests.support import VALIDATION
from trimfill import TrimfillError, TrimfillWarning

EFFECTS, COUNTS = "\n-0.5,0.2\n0.1,0.3\n0.4,0.5\n", "\n1,10,2,20\n3,10,4,20\n5,10,6,20\n"
MEANS = "\n5,2,10,4,3,20\n6,2,10,4,3,20\n7,2,10,4,3,20\n"
WRITERS = {
    "parquet": lambda frame, path: frame.to_parquet(path),
    "dta": lambda frame, path: frame.to_stata(path, version=118),
    "rds": lambda frame, path: rdata.write_rds(path, frame),
    "rda": lambda frame, path: rdata.write_rda(path, {"dat": frame}),
    "gz": lambda frame, path: path.write_bytes(gzip.compress(frame.to_csv().encode())),
}


@pytest.mark.parametrize("kind", WRITERS)
def test_a_format_is_known_by_its_content(read, tmp_path, kind):
    header, *rows = plain_table()
    WRITERS[kind](
        pd.DataFrame(rows, columns=header).drop(columns="n").astype({"study": object}), tmp_path / "a"
    )
    content = (tmp_path / "a").read_bytes()
    assert_is_the_sample(read(content, "misnamed.txt"))
    for length in range(1, len(content), 37):
        with pytest.raises(TrimfillError, match=r"cut\.dat"):
            read(content[:length], "cut.dat")


@pytest.mark.parametrize("table", TABLES)
def test_a_workbook_with_titles_notes_and_numbers_as_text(read, table):
    header, *rows = TABLES[table]()
    rows[-1] = [cell if cell is None else f" {cell}" for cell in rows[-1]]
    content = as_workbook(
        Notes=[["Collected in May"]], Data=[["Table 2"], [], header, *rows[:3], [], *rows[3:]]
    )
    assert_is_the_sample(read(content, "book.xlsx"))


@pytest.mark.parametrize(
    "header", ["yi,sei", "TE,seTE", "_meta_es,_meta_se", "Effect size,SE", "logOR,Std. Error"]
)
def test_usual_names_of_effects(read, header):
    studies = read(header + EFFECTS)
    assert studies.vi.tolist() == pytest.approx([0.04, 0.09, 0.25])
    assert f"sei = {header.split(',')[1]!r}" in studies.attrs["notices"][0]


@pytest.mark.parametrize("header", ["ai,n1i,ci,n2i", "event.e,n.e,event.c,n.c", "events1,n1,events2,n2"])
def test_usual_names_of_counts(read, header):
    assert read(header + COUNTS).yi[1] == pytest.approx(np.log(3 * 16 / (7 * 4)))


@pytest.mark.parametrize("header", ["m1i,sd1i,n1i,m2i,sd2i,n2i", "mean.e,sd.e,n.e,mean.c,sd.c,n.c"])
def test_means(read, header):
    assert read(header + MEANS).loc[0, ["yi", "vi"]].tolist() == pytest.approx([1, 4 / 10 + 9 / 20])
    g = (1 - 3 / 111) / np.sqrt((9 * 4 + 19 * 9) / 28)
    assert read(header + MEANS, measure="smd").loc[0, ["yi", "vi"]].tolist() == pytest.approx(
        [g, 30 / 200 + g**2 / (2 * 26.06)]
    )


def test_a_variance_is_never_guessed_from_a_standard_error(read):
    with pytest.raises(TrimfillError, match=r"'spread'.*--column vi=NAME.*--column sei=NAME"):
        read("effect,spread" + EFFECTS)
    assert [read("effect,spread" + EFFECTS, columns={role: "Spread"}).vi[2] for role in ("vi", "sei")] == [
        0.5,
        0.25,
    ]
    with pytest.raises(TrimfillError, match="is not the square of 'se'"):
        read("yi,vi,se\n1,0.5,0.5\n2,0.5,0.5\n3,0.5,0.5\n")
    with pytest.raises(TrimfillError, match="both 'effect' and 'estimate' could be yi"):
        read("effect,estimate,se\n1,0.5,0.5\n")


def test_a_ratio_is_never_guessed_from_its_log(read):
    rows = "\n2,1,4\n1,0.5,2\n0.5,0.25,1\n"
    with pytest.raises(TrimfillError, match="shaped like those of ratios; give --ratio"):
        read("effect,lower,upper" + rows)
    with pytest.raises(TrimfillError, match="could hold ratios or their logs"):
        read("OR,SE\n2,0.3\n1,0.3\n3,0.3\n")
    for studies in (read("OR,lower,upper" + rows), read("effect,lower,upper" + rows, ratio=True)):
        assert studies.loc[0, ["yi", "vi"]].tolist() == pytest.approx(
            [np.log(2), (np.log(2) / 1.959964) ** 2]
        )
    assert read("yi,ci_low,ci_high\n0,-1,1\n1,0,2\n2,1,3\n", ci_level=90).vi[0] == pytest.approx(1.644854**-2)


def test_ids_are_kept_as_given(read):
    rows = [[name, 0.5, 1] for name in ("007", "1.10", "1.1") for _ in range(3)]
    assert read(as_text([["analysis_id", "yi", "vi"], *rows])).analysis_id.unique().tolist() == [
        "007",
        "1.10",
        "1.1",
    ]


def test_nothing_is_dropped_without_a_notice(tmp_path):
    (tmp_path / "a.csv").write_text("study,yi,vi\na,1,1\nb,NA,1\nc,2,1\nd,3,1\nTotal,2,0.3\n")
    with pytest.warns(TrimfillWarning, match=r"(?s)row 6 is labelled 'Total'.*1 row \(a value is missing\)"):
        assert len(trimfill.read(tmp_path / "a.csv", min_studies=3)) == 3


def test_an_r_workspace_with_a_function_and_a_model(read, many):
    assert read((VALIDATION / "workspace.rda").read_bytes()).yi.tolist() == many.yi[:5].tolist()
