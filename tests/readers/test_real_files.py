import numpy as np
import pandas as pd
import pytest

from tests.support import read_quietly
from trimfill import fit_many
from trimfill.corpus.loading import load
from trimfill.readers.options import ReadOptions


def selected(path):
    selection = load([path], ReadOptions(), 5).selection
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
        selected(folder)[1].astype({"published": "boolean"}),
    )
