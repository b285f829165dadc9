import numpy as np
import pandas as pd
import pytest

from tests.readers.samples import assert_is_the_sample, revman_xml
from trimfill import TrimfillError

XML = revman_xml()
RECOVERABLE = {
    "as written": XML,
    "one line": XML.replace("\n", ""),
    "byte-order mark": XML.encode("utf-8-sig"),
    "UTF-16": XML.encode("utf-16"),
    "Windows bytes under a UTF-8 declaration": XML.encode("cp1252"),
    "UTF-8 under a Latin-1 declaration": XML.replace("UTF-8", "ISO-8859-1"),
    "bare ampersand": XML.replace("&amp;", "&"),
    "HTML entity": XML.replace("ü", "&uuml;"),
    "blank lines first": "\r\n\r\n" + XML,
    "footnote": XML.replace(
        '"/>\n<DICH_DATA', '"><FOOTNOTE>Per protocol</FOOTNOTE></DICH_DATA><DICH_DATA', 1
    ),
    "swapped events": XML.replace('NO="2"', 'NO="2" SWAP_EVENTS="YES"'),
}


@pytest.mark.parametrize("kind", RECOVERABLE)
def test_damage_with_a_certain_meaning_is_mended(read, kind):
    studies = read(RECOVERABLE[kind], "CD000001StatsDataOnly.rm5")
    assert_is_the_sample(studies)
    assert set(studies.analysis_id) == {"CD000001-1.2"}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("<!DOCTYPE html><html><body>403</body></html>", "web page"),
        (revman_xml("<OTHER_OUTCOME NO='1'/>"), "no study data"),
        (XML.replace('EVENTS_1="12"', 'EVENTS_1="l2"'), "line 10: EVENTS_1 is 'l2'"),
        (XML.replace('ID="000000000000000000"', 'TYPE="DIAGNOSTIC"'), "diagnostic accuracy"),
    ],
)
def test_other_damage_is_named(read, content, message):
    with pytest.raises(TrimfillError, match=f"review.rm5: .*{message}"):
        read(content, "review.rm5")


def test_a_truncated_file_never_passes_as_a_shorter_review(read):
    for length in range(90, len(XML) - 2, 7):
        with pytest.raises(TrimfillError, match="cut short"):
            read(XML[:length], "review.rm5")


def test_entities_are_not_expanded_or_fetched(read, tmp_path):
    (tmp_path / "outside.dtd").write_text('<!ENTITY who "from outside">')
    using = XML.replace("Diaz 2004", "&who;").replace("<COCHRANE_REVIEW", "{}<COCHRANE_REVIEW", 1)
    with pytest.raises(TrimfillError, match="never expands"):
        read(using.format('<!DOCTYPE COCHRANE_REVIEW [<!ENTITY who "inside">]>'), "review.rm5")
    linked = using.format(f'<!DOCTYPE COCHRANE_REVIEW SYSTEM "{(tmp_path / "outside.dtd").as_uri()}">')
    assert read(linked, "review.rm5").study[3] == "&who;"


@pytest.mark.parametrize(
    ("kind", "measure", "data", "expected"),
    [
        ("IV", "OR", 'ESTIMATE="-0.5" SE="0.2" EFFECT_SIZE="0.6065" LOG_EFFECT_SIZE="-0.217"', (-0.5, 0.04)),
        ("IPD", "PETO_OR", 'O_E="-2" VAR="8"', (-0.25, 0.125)),
        ("CONT", "WMD", 'MEAN_1="5" SD_1="2" TOTAL_1="10" MEAN_2="4" SD_2="3" TOTAL_2="20"', (1, 0.85)),
    ],
)
def test_each_kind_of_outcome(read, kind, measure, data, expected):
    rows = f'<{kind}_DATA STUDY_ID="STD-0" {data}/>' * 3
    groups = "".join(
        f'<{kind}_SUBGROUP NO="{number}"><NAME>Same name</NAME>{rows}</{kind}_SUBGROUP>' for number in (1, 2)
    )
    xml = revman_xml(f'<{kind}_OUTCOME NO="3" EFFECT_MEASURE="{measure}">{groups}</{kind}_OUTCOME>')
    studies = read(xml, "r.rm5")
    assert studies.analysis_id.tolist() == ["r-1.3.1"] * 3 + ["r-1.3.2"] * 3
    np.testing.assert_allclose(studies[["yi", "vi"]], [expected] * 6)
    assert read(xml, "r.rm5", unit="outcome").analysis_id.tolist() == ["r-1.3"] * 6


def test_a_figure_of_more_than_10_mb_is_no_damage(read):
    figure = f"<FIGURES><FIGURE><FILE>{'QUJD' * 3_000_000}</FILE></FIGURE></FIGURES></COCHRANE_REVIEW>"
    assert_is_the_sample(read(XML.replace("</COCHRANE_REVIEW>", figure), "review.rm5"))


def test_only_unpub_marks_a_study_as_unpublished(read):
    marked = XML
    for index, source in enumerate(["PUB", "UNPUB", "SOUGHT", "MIX"]):
        marked = marked.replace(f'<STUDY ID="STD-{index}"', f'<STUDY DATA_SOURCE="{source}" ID="STD-{index}"')
    assert read(marked, "review.rm5").published.tolist() == [True, False, True, True, pd.NA]
