import pandas as pd
import pytest

import trimfill
from tests.readers.samples import LABELS, YI, as_text, assert_is_the_sample, data_rows, frame_of, zipped
from tests.support import read_quietly
from trimfill import TrimfillError, TrimfillWarning

ROWS = "CD000009-analysis-data/CD000009-data-rows.csv"
SETTINGS = ROWS.replace("data-rows", "overall-estimates-and-settings")
MEANS = (
    "Analysis group,Analysis number,Study,Experimental mean,Experimental SD,Experimental N,"
    "Control mean,Control SD,Control N,Mean\n" + "1,1,a,5,2,10,4,3,20,{0}\n" * 3
)


def test_zipped_nested_and_unzipped(read, tmp_path):
    members = {ROWS: as_text(data_rows()), f"__MACOSX/{ROWS}": b"\0\5", "CD000009-study-data/arms.csv": "a,b"}
    (tmp_path / "package" / ROWS).parent.mkdir(parents=True)
    (tmp_path / "package" / ROWS).write_bytes(members[ROWS])
    archives = zipped(members), zipped({"inner.zip": zipped(members)})
    for studies in (
        *(read(each, "p.zip", strict=True) for each in archives),
        read_quietly(tmp_path / "package"),
    ):
        assert_is_the_sample(studies)
        assert set(studies.analysis_id) == {"CD000009-1.2"}


def test_md_or_smd_comes_from_the_settings_or_the_printed_estimate(read):
    settings = (
        "Analysis group,Analysis number,Data type,Effect measure\n1,1,Continuous,Std. Mean Difference\n"
    )
    assert read(zipped({ROWS: MEANS.format(""), SETTINGS: settings}), "p.zip").yi[0] == pytest.approx(
        0.35784, abs=1e-5
    )
    assert read(MEANS.format("0.36")).yi[0] == pytest.approx(0.35784, abs=1e-5)
    assert read(MEANS.format("1")).yi[0] == 1
    with pytest.raises(TrimfillError, match="nothing to tell MD from SMD"):
        read(MEANS.format(""))


def test_a_diagnostic_review_is_left_out(read):
    with pytest.raises(TrimfillError, match="diagnostic accuracy"):
        read(zipped({ROWS: as_text(data_rows()), ROWS.replace("data-rows", "parameters"): "a"}), "p.zip")


def test_applicability(read):
    header, *rows = data_rows()
    kinds = ["SUBGROUP_AND_OVERALL"] * 3 + ["SUBGROUP_ONLY", "OVERALL_ONLY"]
    rows = [
        [*row[:3], "Adults" * (kind != "OVERALL_ONLY"), *row[4:], kind]
        for row, kind in zip(rows, kinds, strict=True)
    ]
    content = as_text([[*header, "Applicability"], *rows])
    assert read(content).yi.tolist() == pytest.approx(YI[:4])
    assert read(content, unit="outcome").yi.tolist() == pytest.approx([*YI[:3], YI[4]])


def test_a_row_that_disagrees_with_its_printed_estimate_is_reported(tmp_path):
    rows = data_rows()
    rows[4][-2] = 3.1
    (tmp_path / "rows.csv").write_bytes(as_text(rows))
    with pytest.warns(TrimfillWarning, match="disagree with the estimate printed beside them in 1 row"):
        assert_is_the_sample(trimfill.read(tmp_path / "rows.csv"))


def test_the_latest_version_wins_and_a_copy_counts_once(tmp_path):
    (tmp_path / "CD000009_pub9.csv").write_bytes(as_text(data_rows()[:-1]))
    (tmp_path / "CD000009_pub10.csv").write_bytes(as_text(data_rows()))
    (tmp_path / "CD000009_pub10 (1).csv").write_bytes(as_text(data_rows()))
    with pytest.warns(TrimfillWarning, match="1 file .a later version.*1 file .the same review"):
        assert_is_the_sample(trimfill.read(tmp_path))


def test_the_studies_file_says_which_were_published(read, tmp_path):
    sources = ["PUB", "UNPUB", "SOUGHT", "MIX"]
    information = as_text([["Study", "Data source"], *zip(LABELS, sources, strict=False)])
    members = {ROWS: as_text(data_rows()), "CD000009-study-data/CD000009-study-information.csv": information}
    for name, content in members.items():
        (tmp_path / "package" / name).parent.mkdir(parents=True)
        (tmp_path / "package" / name).write_bytes(content)
    for studies in (read(zipped(members), "p.zip"), read_quietly(tmp_path / "package", strict=True)):
        assert studies.published.tolist() == [True, False, True, True, pd.NA]


@pytest.mark.parametrize(
    ("cell", "shown"),
    [
        ("<p>SaO<sub>2</sub> &#8805; 90%&nbsp;</p>", "SaO2 ≥ 90%"),
        ("&lt;b&gt; &amp; <br/>more", "<b> & more"),
        ("R&D&copy, age <b and >a", "R&D&copy, age <b and >a"),
    ],
)
def test_html_becomes_the_text_that_it_shows(read, cell, shown):
    assert read(frame_of(data_rows()).assign(Study=cell)).study[0] == shown
