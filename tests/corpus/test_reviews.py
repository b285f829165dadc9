"""Several reviews in one file, and several files with one review."""

import numpy as np
import pandas as pd
import pytest

from tests.readers.samples import YI, as_workbook, data_rows, frame_of, library_table, revman_xml
from trimfill.corpus import intake, reviews
from trimfill.corpus.accounts import causes
from trimfill.corpus.loading import load
from trimfill.readers.options import ReadOptions

ROWS, LIBRARY = frame_of(data_rows()), frame_of(library_table())


@pytest.fixture
def loaded(tmp_path):
    """The size of each meta-analysis, and each account that has a reason, of files of stacked frames."""

    def of(options=None, **files):
        for name, frames in files.items():
            pd.concat(frames).to_csv(tmp_path / f"{name}.csv", index=False)
        found = load([tmp_path], options or ReadOptions(), 3)
        sizes = dict(
            zip(*(found.selection.analyses[name].to_pylist() for name in ("analysis_id", "n")), strict=True)
        )
        return sizes, [(account.reason, causes([account])) for account in found.accounts if account.reason]

    return of


def version(review, number, rows=5):
    return ROWS[:rows].assign(review_doi=f"10.1002/14651858.{review}.pub{number}")


@pytest.mark.parametrize(
    ("column", "values", "names"),
    [
        (
            "review_doi",
            ["10.1002/14651858.CD000001.pub2", "10.1002/14651858.MR000002"],
            ["CD000001", "MR000002"],
        ),
        (
            "review_url",
            ["https://a.test/1.CD000001.pub2/full", "https://a.test/1.CD000002/full"],
            ["CD000001", "CD000002"],
        ),
        ("review", ["CD000001_pub3_data.rda", "Smith"], ["CD000001", "Smith"]),
        ("review", ["CD000001_a", "CD000001.2"], ["CD000001_a", "CD000001.2"]),
    ],
)
def test_stacked_reviews_stay_apart_even_when_their_rows_are_mixed(loaded, column, values, names):
    mixed = pd.concat([ROWS.assign(**{column: value}) for value in values]).sort_index(kind="stable")
    assert loaded(all=[mixed]) == ({f"{name}-1.2": 5 for name in names}, [])


def test_the_user_can_name_the_column_of_reviews(loaded):
    stack = [ROWS.assign(origin=name) for name in "ab"]
    assert loaded(ReadOptions(columns={"review": "origin"}), all=stack)[0] == {"a-1.2": 5, "b-1.2": 5}


@pytest.mark.parametrize(
    ("second", "message"),
    [
        (ROWS.assign(**{"Analysis name": "Cure"}), "row 7 has the numbers of row 2, but another name"),
        (ROWS.assign(Study=list("abcde"), Weight=20), "the weights of its outcome come to 200%"),
    ],
)
def test_a_stack_that_does_not_name_its_reviews_is_refused(loaded, second, message):
    sizes, [(reason, cause)] = loaded(all=[ROWS.assign(Weight=20), second])
    assert not sizes and reason == "unreadable" and message in cause and "column `review`" in cause


def test_versions_and_copies_settle_within_and_across_files(loaded, tmp_path):
    (tmp_path / "CD000004_pub7.rm5").write_text(revman_xml())
    sizes, reasons = loaded(
        a=[
            version("CD000001", 9, 3),
            version("CD000001", 10),
            version("CD000002", 2, 3),
            version("CD000003", 2, 4),
        ],
        b=[
            version("CD000002", 3),
            version("CD000003", 2),
            version("CD000004", 6, 3),
            *[version("CD000005", 2)] * 3,
        ],
    )
    assert sizes == {f"CD00000{number}-1.2": n for number, n in enumerate([5, 5, 4, 5, 5], start=1)}
    assert reasons == [
        ("older_version", "a.csv: a.csv is a later version of CD000001"),
        ("older_version", "a.csv: b.csv is a later version of CD000002"),
        ("duplicate", "b.csv: repeats a.csv for CD000003"),
        ("older_version", "b.csv: CD000004_pub7.rm5 is a later version of CD000004"),
        *[("duplicate", "b.csv: repeats b.csv for CD000005")] * 2,
    ]


def test_the_librarys_doi_gives_the_version_of_its_own_review_only(loaded):
    dated = LIBRARY.assign(doi="10.1002/14651858.CD000009.pub4")
    sizes, _ = loaded(a=[version("CD000009", 3, 3)], b=[dated, dated.assign(id="CD000010")])
    assert sizes == {"CD000009-1.2": 5, "CD000010-1.2": 5}


def test_a_faulty_review_stops_no_other(loaded):
    unnumbered = LIBRARY.assign(**{"id": "CD000002", "outcome.nr": [2, 2, None, 2, 2]})
    assert loaded(all=[LIBRARY, unnumbered, LIBRARY.assign(id=None)]) == (
        {"CD000009-1.2": 5},
        [
            (
                "unreadable",
                "all.csv: CD000002, row 9: the number of the outcome is missing, or is not a whole number",
            ),
            ("unreadable", "all.csv: row 12 names no review, though other rows do"),
        ],
    )


def test_blocks_never_divide_a_review(tmp_path, monkeypatch):
    for module in (intake, reviews):
        monkeypatch.setattr(module, "BLOCK_ROWS", 7)
    # Only the first study prints the estimate that shows its review's measure.
    ratio = [12 / 140 / (20 / 138), *[None] * 4]
    stack = pd.concat([ROWS.assign(review=f"R{number}", Mean=ratio) for number in range(9)])
    stack.sort_index(kind="stable").to_csv(tmp_path / "all.csv")
    studies = load([tmp_path], ReadOptions(measure="review"), 3).selection.studies.to_pandas()
    assert studies.analysis_id.tolist() == [f"R{number}-1.2" for number in range(9) for _ in YI]
    assert set(studies.measure) == {"RR"}
    np.testing.assert_allclose(studies.yi[::5], np.log(ratio[0]))


def test_a_name_retyped_in_one_row_is_the_same_outcome(loaded):
    retyped = ROWS.assign(**{"Analysis name": ["Death", "DEATH", "Death.", None, "Death"]})
    assert loaded(r=[retyped]) == ({"r-1.2": 5}, [])


def test_each_sheet_can_be_a_review(loaded, tmp_path):
    (tmp_path / "CD000001 and more.xlsx").write_bytes(as_workbook(CD000001=data_rows(), CD000002=data_rows()))
    assert loaded() == ({"CD000001-1.2": 5, "CD000002-1.2": 5}, [])
