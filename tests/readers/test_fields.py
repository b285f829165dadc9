"""The six files of the fields corpus, by the ordinary readers, and what a table passes on beside effects."""

import json

import numpy as np
import pandas as pd
import pytest

from tests.readers.trials import write_table
from tests.support import read_quietly
from trimfill.cli.picking import pick
from trimfill.corpus.accounts import Account
from trimfill.corpus.loading import load
from trimfill.readers.detect import documents_in
from trimfill.readers.formats.entries import file_entry
from trimfill.readers.options import read_options

FISHERS_Z = {"yi": "z", "sei": "z.se"}
ECOLOGY = {"yi": "eff.size", "vi": "var.eff.size", "analysis_id": "", "review": "meta.analysis.paper"}
MEDICINE = {
    "yi": "effectSize",
    "sei": "effectSE",
    "study": "titleStudy",
    "analysis_id": "doi+titleMetaAnalysis",
}


def pooled(studies):
    """DerSimonian and Laird's estimate."""
    y, w = studies.yi, 1 / studies.vi
    q = (w * (y - np.average(y, weights=w)) ** 2).sum()
    tau2 = max(0, (q - len(y) + 1) / (w.sum() - (w**2).sum() / w.sum()))
    return np.average(y, weights=1 / (studies.vi + tau2))


@pytest.mark.parametrize(
    ("file", "columns", "analyses", "rows"),
    [
        ("dat_economics.RDS", FISHERS_Z, 327, 91_421),
        ("dat_environmental.RDS", FISHERS_Z, 196, 12_698),
        ("dat_psychology.RDS", FISHERS_Z, 199, 12_023),
        ("dat_psychology2.RDS", FISHERS_Z, 351, 11_363),
        ("Costello_Fox_2022.Rds", ECOLOGY, 455, 109_487),
        ("continuous.RDS", MEDICINE, 3_159, 33_842),
    ],
)
def test_a_file_of_the_fields(reference_data, file, columns, analyses, rows):
    studies = read_quietly(reference_data / "data" / "fields" / file, columns=columns, min_studies=5)
    assert (studies.analysis_id.nunique(), len(studies)) == (analyses, rows)
    assert not studies.analysis_id.str.contains("Î²|â€").any()
    expected = pd.read_csv(reference_data / "reference" / "fields.csv").query("file == @file")
    stem, of_id = file.rpartition(".")[0], studies.groupby("analysis_id")
    for row in expected.itertuples():
        own = of_id.get_group(row.name.replace(" | ", " / ") if columns is MEDICINE else f"{stem}/{row.name}")
        assert [len(own), pooled(own)] == pytest.approx([row.n, row.theta], rel=1e-8)


def raw_of(path, **options):
    (document,) = documents_in(file_entry(path, path.name), read_options(**options))
    (raw,) = document.chunks
    return raw


def test_a_review_comes_only_from_a_column(tmp_path):
    path = write_table(tmp_path / "a.csv", "yi=y,vi=v")
    assert set(raw_of(path).text("review").to_pylist()) == {""}
    assert load([path], read_options(), 3).selection.analyses["review"].to_pylist() == ["a"]
    assert set(raw_of(write_table(path, "yi=y,vi=v", review="R")).text("review").to_pylist()) == {"R"}


def test_years_and_carried_columns(tmp_path):
    years = [1999, "2001a", "in press", None, "2004-05-06", 12, "2010.0", 19999]
    path = write_table(tmp_path / "a.csv", "yi=y,vi=v,Our Field=half", Year=years)
    raw = raw_of(path, carried=["our field", "absent"])
    np.testing.assert_equal(raw.number("year"), [1999, 2001, np.nan, np.nan, 2004, np.nan, 2010, np.nan])
    assert raw.text("carried:our field").to_pylist() == list("11112222")
    assert "carried:absent" not in raw.texts


def test_suggestions_survive_json(tmp_path):
    (account,) = load([write_table(tmp_path / "a.csv", "OR=or,SE=se")], read_options(), 3).accounts
    stored = Account(**json.loads(json.dumps(vars(account))))
    assert stored == account and stored.suggestions[0].ratio is True
    assert stored.explanation().endswith("  add: --ratio")


@pytest.mark.parametrize(("name", "expected"), [("cor", True), ("Pearson's r", True), ("zr", False)])
def test_effects_named_as_correlations(tmp_path, name, expected):
    path = write_table(tmp_path / "a.csv", f"{name}=r,se=se")
    assert pick(path, None, None, {"columns": {"yi": name}}).holds_correlations is expected
    assert not pick(write_table(path, "r=r,n=n1"), None, None, {}).holds_correlations
