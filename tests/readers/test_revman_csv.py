"""RevMan's export without its numbers, where only the order of the rows says what belongs together."""

import pandas as pd
import pytest

from tests.readers.samples import TRIALS, assert_is_the_sample, frame_of, revman_csv, revman_unnumbered
from trimfill import TrimfillError

STUDIES = frame_of(revman_unnumbered())[2:].drop(columns="Effect Estimate")
SIZE = sum(n1 for _, _, n1, _, _ in TRIALS)


def heading(name, groups, measure="OR", **more):
    return pd.DataFrame(
        [{"Name": name, "Data Type": "DIC", "Effect Measure": measure, "Total 1": groups * SIZE} | more]
    )


def comparison(name):
    return pd.DataFrame({"Name": [name]})


def ids(studies):
    return [name.removeprefix("table-") for name in studies.analysis_id.unique()]


def test_outcomes_and_subgroups_are_told_apart(read):
    export = [
        comparison("Drug against placebo"),
        *(
            heading("Death", 2),
            heading("Adults", 1),
            STUDIES,
            heading("None", 0),
            heading("Children", 1),
            STUDIES,
        ),
        *(heading("Relapse", 1), STUDIES),
        heading("Nothing reported", 0),
        *(heading("Stroke", 1), STUDIES),
        comparison("With no data"),
        comparison("Drug against drug"),
        *(heading("Death", 1), heading("Adults", 1), STUDIES),
        *(heading("Relapse", 1), heading("Adults", 1), STUDIES),
    ]
    studies = read(pd.concat(export))
    assert ids(studies) == ["1.1.1", "1.1.3", "1.2", "1.4", "3.1.1", "3.2.1"]
    for _, one in studies.groupby("analysis_id"):
        assert_is_the_sample(one)
    assert "numbered in the order of its rows" in " ".join(studies.attrs["notices"])


@pytest.mark.parametrize(
    ("sign", "expected"), [({"measure": "RR"}, "1.2"), ({"Qint": 0.4}, "1.2"), ({}, "1.1.2")]
)
def test_without_totals_another_measure_or_a_subgroup_test_starts_an_outcome(read, sign, expected):
    export = [heading("Death", 9), heading("Adults", 1), STUDIES, heading("Next", 1, **sign), STUDIES]
    assert ids(read(pd.concat(export))) == ["1.1.1", expected]


def test_an_outcome_of_uncertain_extent_is_not_pooled(read):
    others = STUDIES.assign(Name=list("abcde"))
    for groups, expected in ((2, ["1.1"]), (9, ["1.1.1", "1.1.2"])):
        export = [heading("Death", groups), heading("Adults", 1), STUDIES, heading("Next", 1), others]
        assert ids(read(pd.concat(export), unit="outcome")) == expected


@pytest.mark.parametrize("lacking", [["Data Type"], ["Data Type", "Effect Measure"]])
def test_totals_are_never_read_as_studies(read, lacking):
    with pytest.raises(
        TrimfillError, match="without the column Data Type, studies cannot be told from totals"
    ):
        read(frame_of(revman_unnumbered()).drop(columns=lacking))


def test_studies_under_revmans_names_are_still_a_table_of_ones_own(read):
    for table in (
        STUDIES,
        STUDIES.assign(**{"Data Type": "DIC"}),
        pd.concat([comparison("No data"), STUDIES]),
    ):
        studies = read(table)
        assert_is_the_sample(studies)
        assert set(studies.analysis_id) == {"table"}


def test_two_numbered_exports_in_one_file_are_refused(read):
    with pytest.raises(TrimfillError, match="rows 3 and 10 head groups with the same numbers"):
        read(pd.concat([frame_of(revman_csv())] * 2))


def test_an_export_without_names_is_still_an_export(read):
    assert len(read(frame_of(revman_unnumbered()).drop(columns="Name"))) == len(TRIALS)


def test_a_row_of_totals_added_at_the_foot_is_pointed_out(read):
    export = pd.concat([frame_of(revman_unnumbered()), STUDIES[:1].assign(Name="Total")])
    assert "row 9 is labelled 'Total' and was read as a study" in " ".join(read(export).attrs["notices"])
