"""The real reviews, from their files to the fits, against R."""

import html

import numpy as np
import pandas as pd
import pytest

from tests.support import dataset, run_study, setting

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
