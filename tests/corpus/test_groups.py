"""The columns that describe a meta-analysis, and `only`."""

import datetime

import pandas as pd
import pyarrow as pa
import pytest

from trimfill import TrimfillError
from trimfill.corpus.groups import in_order
from trimfill.corpus.intake import Intake
from trimfill.corpus.selection import select
from trimfill.corpus.sources import find_sources
from trimfill.readers.options import read_options
from trimfill.settings import resolve


def write(path, sizes=(3, 3, 3), **columns):
    """Meta-analyses m0, m1 and so on. A column is given by meta-analysis, or by row."""
    owner = [index for index, size in enumerate(sizes) for _ in range(size)]
    cells = {
        name: [own[i] for i in owner] if len(own) == len(sizes) else own for name, own in columns.items()
    }
    given = {"analysis_id": [f"m{i}" for i in owner], "yi": range(len(owner)), "vi": 1}
    pd.DataFrame(given | cells).to_csv(path, index=False)
    return path


def ingest(path, **config):
    grouping, blocks = resolve(config).grouping, []
    intake = Intake(read_options(carried=grouping.carried), blocks.append)
    accounts = [
        each for source in find_sources([path]) for each in intake.read(source, source.name, source.name)
    ]
    intake.flush()
    notices = grouping.notices(accounts)
    found = select(pa.concat_tables(blocks), accounts, 3, {}, grouping=grouping)
    grouping.check_chosen(found.to_choose_from, len(found.analyses))
    return found, notices


def column(path, name, **config):
    return ingest(path, **config)[0].analyses[name].to_pylist()


@pytest.mark.parametrize(
    ("cells", "wanted", "kept"),
    [
        (["2020", "2020.0", "2021"], 2020, "m0 m1"),
        (["2020", "02020", "2021"], ["2020", 2021], "m0 m2"),
        (["0.10", "0.1", "1"], [0.1], "m0 m1"),
        (["TRUE", "no", "1"], [True], "m0 m2"),
        (["NO", "SE", "DK"], [False], "m0"),
        (["a", "", "NA"], [None], "m1 m2"),
        (["None", "", "x"], ["None"], "m0"),
        (["2020-01-31", "b", "c"], [datetime.date(2020, 1, 31)], "m0"),
        (["__import__('os')", "a.*", "ab"], ["__import__('os')", "a.*"], "m0 m1"),
    ],
)
def test_values_match_cells_as_they_were_meant(tmp_path, cells, wanted, kept):
    found, _ = ingest(write(tmp_path / "a.csv", topic=cells), only={"topic": wanted})
    assert found.analyses["analysis_id"].to_pylist() == kept.split()
    assert found.studies["analysis_id"].unique().to_pylist() == kept.split()
    left_out = found.exclusions.to_pandas()
    assert set(left_out.reason) == {"not_chosen"} and left_out.rows.sum() + len(found.studies) == 9


@pytest.mark.parametrize(
    ("config", "message"),
    [
        (
            {"only": {"topic": "Hart"}},
            "the topic 'Hart'; did you mean 'heart'\\? The values are 'heart', 'lung' and null",
        ),
        (
            {"only": {"topic": "lung", "size": 4}},
            "no meta-analysis with enough studies has such a topic and size",
        ),
        ({"only": {"topic": []}}, "only.topic: list the values to keep"),
        ({"only": {"topic": {"in": 1}}}, "only.topic: list the values to keep"),
        ({"breakdown": "topics"}, "no input has the column 'topics'"),
        (
            {"breakdown": ["yi"]},
            "a.csv: the column 'yi' varies within the meta-analysis 'm0': row 2 has '0', and row 3",
        ),
    ],
)
def test_clear_errors(tmp_path, config, message):
    with pytest.raises(TrimfillError, match=message):
        ingest(write(tmp_path / "a.csv", topic=["heart", "lung", ""]), **config)


def test_blank_cells_say_nothing_and_a_table_may_lack_the_column(tmp_path):
    write(tmp_path / "a.csv", (3, 3), Topic=["", "heart", "", "", "", ""])
    write(tmp_path / "b.csv", (3,))
    found, notices = ingest(tmp_path, breakdown=["topic"])
    by_id = found.analyses.sort_by("analysis_id")
    assert by_id["topic"].to_pylist() == ["heart", None, None]
    assert by_id["file"].to_pylist() == ["a.csv", "b.csv", "a.csv"]
    assert notices == ["b.csv: there is no column 'topic', so it counts as missing"]


def test_a_users_column_never_replaces_one_of_ours(tmp_path):
    path = write(tmp_path / "a.csv", size=["big", "small", "big"], source=["x", "y", "z"])
    found, notices = ingest(path, breakdown=["size", "own_size", "source"])
    assert found.analyses.select(["size", "own_size", "source", "own_source"]).to_pylist()[1] == {
        **{"size": "under 10", "own_size": "small", "source": "a.csv", "own_source": "y"}
    }
    assert notices == ["size stands for trimfill's own column; for the one in your table, write own_size"]


def test_bands_of_size_and_year(tmp_path):
    path = write(tmp_path / "a.csv", (9, 10, 49, 50), year=[1989, 1990, 2014, None])
    assert column(path, "size") == ["under 10", "10 to 19", "20 to 49", "50 or more"]
    assert column(path, "year") == ["before 1990", "1990 to 1994", "2010 to 2014", None]
    assert column(path, "n", only={"year": ["before 1990", 2014, 2031]}) == [9, 49]
    assert column(path, "n", only={"size": ["50 or more", "10"]}) == [10, 50]
    for name in ("size", "year"):
        bands = [band or "" for band in column(path, name)]
        assert in_order(reversed(bands)) == bands


def test_the_year_is_that_of_the_latest_study_that_is_used(tmp_path):
    labels = ["Ng 2001a", "ECOG 1900 2003", "Late 2020", "Li 1999", "Study 2015", "NCT20190001", "2018", "x"]
    vi, years = [1, 1, 1, 0, 1, 1, 1, 1], ["", "", 1995, 2022, "", "", "", ""]
    assert column(write(tmp_path / "a.csv", (4, 4), study=labels, vi=vi, year=years), "latest_year") == [
        2003,
        None,
    ]
    unlabelled, _ = ingest(write(tmp_path / "a.csv", (2_000,)))
    assert unlabelled.analyses.select(["latest_year", "has_labels"]).to_pylist() == [
        {"latest_year": None, "has_labels": False}
    ]


def test_revman_and_the_library_table_give_the_same_years(reference_data):
    xml, library = (
        ingest(reference_data / "data" / name)[0].analyses.to_pandas()
        for name in ("revman5", "library-table")
    )
    xml, library = (each.set_index("analysis_id").latest_year.sort_index() for each in (xml, library))
    assert xml.notna().all() and xml.equals(library)


def test_a_column_added_to_cochranes_rows_is_carried(reference_data, tmp_path):
    rows = pd.read_csv(next((reference_data / "data" / "data-package").rglob("*data-rows.csv")))
    rows.assign(**{"specialty": "dementia", "Study year": 2031}).to_csv(tmp_path / "a.csv", index=False)
    found = ingest(tmp_path, breakdown=["specialty"])[0].analyses.to_pandas()
    assert (
        set(found.specialty) == {"dementia"} and set(found.latest_year) == {2031} and found.has_review.all()
    )
