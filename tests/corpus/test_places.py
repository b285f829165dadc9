"""With unit: outcome, subgroups are pooled only where the review pooled them."""

import pandas as pd
import pytest

from tests.readers.samples import data_rows, frame_of, revman_xml, zipped
from tests.support import read_quietly

POOLED, APART = {"r-1.2": 10}, {"r-1.2.1": 5, "r-1.2.2": 5}
ROWS = frame_of(data_rows())


def sizes(path, content):
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    studies = read_quietly(path, unit="outcome")
    found = studies.analysis_id.value_counts().to_dict()
    assert any("kept apart" in notice for notice in studies.attrs["notices"]) == (found == APART)
    return found


def two_subgroups(labels=ROWS.Study, **columns):
    both = pd.concat([ROWS.assign(Subgroup="Early"), ROWS.assign(Subgroup="Late", Study=labels)])
    return both.assign(**columns).to_csv(index=False)


@pytest.mark.parametrize(("totals", "expected"), [("YES", POOLED), ("SUB", APART), ("NO", APART)])
def test_revman_says_so(tmp_path, totals, expected):
    data = '<DICH_DATA STUDY_ID="STD-0" EVENTS_1="1" TOTAL_1="9" EVENTS_2="3" TOTAL_2="9"/>' * 5
    groups = "".join(f'<DICH_SUBGROUP NO="{number}">{data}</DICH_SUBGROUP>' for number in (1, 2))
    outcome = f'<DICH_OUTCOME NO="2" TOTALS="{totals}">{groups}</DICH_OUTCOME>'
    assert sizes(tmp_path / "r.rm5", revman_xml(outcome)) == expected


@pytest.mark.parametrize(("overall", "expected"), [("true", POOLED), ("false", APART)])
def test_a_packages_settings_say_so(tmp_path, overall, expected):
    settings = f"Analysis group,Analysis number,Overall estimates\n1,2,{overall}\n"
    rows = two_subgroups(ROWS.Study if overall == "true" else list("abcde"))
    package = zipped({"r-data-rows.csv": rows, "r-overall-estimates-and-settings.csv": settings})
    assert sizes(tmp_path / "p.zip", package) == expected


@pytest.mark.parametrize(("weight", "expected"), [(10, POOLED), (20, APART), (0, APART)])
def test_the_weights_show_it(tmp_path, weight, expected):
    labels = ROWS.Study if expected == POOLED else list("abcde")
    assert sizes(tmp_path / "r.csv", two_subgroups(labels, Weight=weight)) == expected


def test_with_nothing_to_go_by_no_study_is_counted_twice(tmp_path):
    assert sizes(tmp_path / "r.csv", two_subgroups()) == APART
    assert sizes(tmp_path / "r.csv", two_subgroups(list("abcde"))) == POOLED
