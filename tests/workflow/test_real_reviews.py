"""The real reviews, from their files to the fits, against R."""

import html

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import rdata

from tests.support import dataset, read_quietly, run_study, setting
from trimfill.corpus.intake import Intake
from trimfill.corpus.schemas import READINGS
from trimfill.corpus.sources import find_sources
from trimfill.readers.options import ReadOptions

PLACE = ["review", "comparison", "outcome", "subgroup"]


@pytest.fixture(scope="module")
def out(reference_data, tmp_path_factory):
    folder = tmp_path_factory.mktemp("real") / "out"
    run_study(reference_data / "data" / "pairwise70", *setting(resamples=0), out=folder, cores=2)
    return folder


@pytest.fixture(scope="module")
def answers(reference_data, out):
    """R's table of that name, with our analysis_id."""

    def read(name):
        return pd.read_csv(
            reference_data / "reference" / f"{name}.csv.gz", keep_default_na=False, na_values=[""]
        )

    theirs = read("analyses").fillna({"subgroup": ""})
    theirs["subgroup"] = [" ".join(html.unescape(name).split()) for name in theirs.subgroup]
    ids = theirs.merge(dataset(out, "analyses"), on=[*PLACE, "measure", "n"], validate="1:1")[
        ["ma", "analysis_id"]
    ]
    assert len(ids) == len(theirs) == len(dataset(out, "analyses")) == 5419
    return lambda name: read(name).merge(ids).sort_values("analysis_id", kind="stable", ignore_index=True)


def test_the_studies_are_those_of_the_reference(out, answers):
    columns = ["yi", "vi", "events1", "events2"]
    np.testing.assert_allclose(dataset(out, "studies")[columns], answers("studies")[columns], 1e-9, 1e-12)


def test_all_fits_agree_with_metafor(out, answers):
    theirs = answers("trimfill_dl").query("status == 'ok'").set_index(["analysis_id", "estimator"])
    ours = dataset(out, "fits").set_index(["analysis_id", "estimator"]).loc[theirs.index]
    assert len(ours) == 16_255
    for column in ("side", "k0", "iterations"):
        assert ours[column].tolist() == theirs[column].tolist()
    for column in theirs.columns.drop(["ma", "status", "side", "q0_revised"]):
        np.testing.assert_allclose(ours[column], theirs[column], 1e-6, 1e-6, err_msg=column)


def test_the_two_fits_that_metafor_cannot_do(out):
    fits = dataset(out, "fits").set_index(["analysis_id", "estimator"])
    assert fits.k0["CD006185-1.8"].tolist() == [0, 0, 0]
    assert fits.index[fits.status != "converged"].tolist() == [("CD008176-1.13.1", "L0")]
    case = pd.read_csv(out / "tables" / "not_converged.csv").iloc[0]
    assert (case.status, case.cycle) == ("cycle", "1 2")


def test_every_row_is_accounted_for_and_checked(out):
    assert len(dataset(out, "studies")) + dataset(out, "exclusions").rows.sum() == 108_732
    assert (dataset(out, "exclusions").reason == "older_version").sum() == 4
    assert set(dataset(out, "disagreements").analysis_id) == {"CD006185-1.8"}
    assert dataset(out, "verdicts").repeated_labels.sum() == 684


def test_how_many_have_few_study_labels(out):
    labels = dataset(out, "studies").groupby("analysis_id").study.nunique()
    assert dataset(out, "analyses").n_labels.tolist() == labels.tolist()
    assert ((labels < 5).sum(), (labels == 1).sum()) == (158, 29)


@pytest.mark.filterwarnings("ignore:Unknown encoding", "ignore:Missing constructor")
@pytest.mark.slow
def test_the_reviews_own_measures_give_the_printed_estimates(reference_data):
    blocks, printed = [], []
    intake = Intake(ReadOptions(measure="review"), blocks.append)
    for source in find_sources([reference_data / "data" / "pairwise70"]):
        intake.read(source, source.name, "")
        (table,) = rdata.read_rda(source.path).values()
        printed += table["Mean"].astype(float).tolist()
    intake.flush()
    rows = pa.concat_tables(blocks).to_pandas().assign(printed=printed).query("reason == 0")
    is_ratio = np.isclose(np.exp(rows.yi.clip(upper=50)), rows.printed, rtol=1e-4, atol=2e-6)
    others = rows[~is_ratio & ~np.isclose(rows.yi, rows.printed, rtol=1e-4, atol=2e-6)]
    # RevMan adds nothing to a zero cell for a risk difference, and metafor does.
    assert len(rows) > 100_000 and set(others.reading) == {READINGS.index("RD")}
    risks = others.events1 / others.n1, others.events2 / others.n2
    assert (risks[0].isin([0, 1]) | risks[1].isin([0, 1])).all()
    np.testing.assert_allclose(risks[0] - risks[1], others.printed, atol=2e-6)


def test_subgroups_that_a_review_never_totalled_stay_apart(reference_data):
    (path,) = (reference_data / "data" / "pairwise70").glob("CD002042*")
    sizes = read_quietly(path, unit="outcome").analysis_id.value_counts()
    assert sizes.filter(like="-1.15").to_dict() == {
        "CD002042-1.15.1": 9,
        "CD002042-1.15.2": 3,
        "CD002042-1.15.3": 12,
    }


@pytest.mark.slow
def test_a_run_on_the_library_table_agrees_with_metafor(reference_data, tmp_path):
    table = reference_data / "data" / "library-table"
    run_study(table, *setting(resamples=0, twins=0), out=tmp_path / "out")
    theirs = pd.read_csv(reference_data / "reference" / "revman5.csv").fillna({"subgroup": ""})
    analyses = dataset(tmp_path / "out", "analyses")
    fits = dataset(tmp_path / "out", "fits")[["analysis_id", "estimator", "side", "k0", "theta_adj"]]
    both = theirs.merge(analyses).merge(fits, on=["analysis_id", "estimator", "side", "k0"])
    assert len(analyses) == 71 and len(both) == len(theirs)
    np.testing.assert_allclose(both.theta_adj_y, both.theta_adj_x, atol=1e-6)
