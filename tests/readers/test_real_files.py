import numpy as np
import pandas as pd
import pytest
import rdata

from tests.support import read_quietly
from trimfill import fit_many
from trimfill.corpus.loading import load
from trimfill.readers.options import ReadOptions


def selected(path, **options):
    selection = load([path], ReadOptions(**options), 5).selection
    assert len(selection.disagreements) == 0
    return selection.analyses.to_pandas(), selection.studies.to_pandas()


def test_revman_5_downloads(reference_data):
    analyses, studies = selected(reference_data / "data" / "revman5")
    theirs = pd.read_csv(reference_data / "reference" / "revman5.csv").fillna({"subgroup": ""})
    both = theirs.merge(analyses).merge(fit_many(studies), on=["analysis_id", "estimator", "side", "k0"])
    assert len(analyses) == 71 and len(both) == len(theirs)
    np.testing.assert_allclose(both[["theta_y", "theta_adj_y"]], both[["theta_x", "theta_adj_x"]], atol=1e-6)


@pytest.mark.parametrize(
    ("name", "measure"), [("Fleiss1993.rm5", "SMD"), ("Fleiss1993.zip", "SMD"), ("Fleiss1993_CR.csv", "MD")]
)
def test_one_review_in_three_formats(reference_data, name, measure):
    analyses, studies = selected(reference_data / "data" / "small" / name)
    assert analyses[["measure", "n"]].to_numpy().tolist() == [["logOR", 7], [measure, 5]]
    same = read_quietly(reference_data / "data" / "small" / "Fleiss1993.rm5")
    assert studies[:7].set_index("study").yi.sort_values().tolist() == pytest.approx(sorted(same.yi[:7]))


def test_a_current_data_package_reads_the_same_without_its_settings(reference_data, read):
    folder = reference_data / "data" / "data-package"
    rows = next(folder.rglob("*data-rows.csv"))
    pd.testing.assert_frame_equal(
        read(rows.read_bytes(), rows.name, min_studies=5),
        selected(folder)[1].drop(columns="benefit_side").astype({"published": "boolean"}),
    )


def as_in_2019(table):
    table = table.drop(columns=["ci.lower", "ci.upper"]).rename(columns={"effect.size": "effect"})
    return table.replace({"subgroup.name": {"": None}}).assign(
        **{"effect.es": 1.5, "effect.se": 0.1, "z": 15}
    )


def as_in_2025(table):
    types = dict.fromkeys(["comparison.nr", "outcome.nr", "subgroup.nr"], int)
    types |= dict.fromkeys(["id", "outcome.flag", "outcome.measure"], "category")
    return table[table["outcome.flag"] != "IV"].astype(types).assign(yi=0.3, vi=0.1, measure="probit")


@pytest.mark.filterwarnings("ignore:Unknown encoding")
@pytest.mark.parametrize("options", [{}, {"unit": "outcome", "measure": "review"}])
def test_the_library_table_holds_what_its_reviews_do(reference_data, tmp_path, options):
    original = reference_data / "data" / "library-table" / "ten-reviews.RData"
    table = rdata.read_rda(original)["data"].rename(columns=str)
    as_in_2019(table).to_csv(tmp_path / "2019.csv", na_rep="NA")
    as_in_2025(table).to_parquet(tmp_path / "2025.parquet")
    expected = selected(reference_data / "data" / "revman5", **options)
    for path in (original, tmp_path / "2019.csv", tmp_path / "2025.parquet"):
        for ours, theirs in zip(selected(path, **options), expected, strict=True):
            theirs = theirs[theirs.measure != "generic"] if path.stem == "2025" else theirs
            # The table has no graph labels.
            apart = ["source", "file", "data_hash", "benefit_side"]
            theirs = theirs.drop(columns=apart, errors="ignore").reset_index(drop=True)
            pd.testing.assert_frame_equal(ours[theirs.columns], theirs, rtol=1e-9, atol=1e-12)
