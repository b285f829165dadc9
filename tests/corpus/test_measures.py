"""Effect sizes against the output of validation/measures.R, and the choice of measure in Cochrane data."""

import numpy as np
import pandas as pd
import pytest

import trimfill
from tests.readers.samples import TABLES, as_text, data_rows, frame_of, revman_xml
from tests.support import VALIDATION, read_quietly
from trimfill import TrimfillError, TrimfillWarning
from trimfill.corpus.loading import load
from trimfill.methods.effect_sizes import COUNTS, MEASURES
from trimfill.readers.options import ReadOptions

STUDIES = pd.read_csv(VALIDATION / "measures_studies.csv")
METAFOR = pd.read_csv(VALIDATION / "measures.csv")
ROWS = frame_of(data_rows())
A, N1, C, N2 = ROWS.loc[:, "Experimental cases":"Control N"].to_numpy().T
HALF = 0.5 * (A == 0)
RISK_RATIOS = (A + HALF) / (N1 + 2 * HALF) / ((C + HALF) / (N2 + 2 * HALF))


def written(table, folder):
    table.to_csv(folder / "table.csv", index=False)
    return folder / "table.csv"


def table_for(measure):
    roles = MEASURES[ReadOptions(measure=measure).reading].roles
    return STUDIES.assign(n=STUDIES.n1, events=STUDIES.events1)[["study", *roles]]


@pytest.mark.parametrize(
    ("measure", "rho"), METAFOR[["measure", "rho"]].drop_duplicates().to_numpy().tolist()
)
def test_against_metafor(tmp_path, measure, rho):
    theirs = METAFOR[(METAFOR.measure == measure) & np.isclose(METAFOR.rho, rho, equal_nan=True)]
    ours = read_quietly(
        written(table_for(measure), tmp_path), measure=measure, aggregate=None if np.isnan(rho) else rho
    )
    ours, theirs = (table.sort_values("study", kind="stable") for table in (ours, theirs))
    assert ours.study.tolist() == theirs.study.tolist()
    np.testing.assert_allclose(ours[["yi", "vi"]], theirs[["yi", "vi"]], rtol=1e-10, atol=1e-12)


@pytest.mark.parametrize(
    ("measure", "change", "reason"),
    [
        ("ROM", {"mean1": 0}, "no_ratio_of_means"),
        ("ROM", {"mean2": -3}, "no_ratio_of_means"),
        ("ROM", {"sd2": 0}, "zero_variance"),
        ("ZCOR", {"r": -1}, "impossible_correlation"),
        ("ZCOR", {"n": 3}, "too_few_pairs"),
        ("PLO", {"events": 999}, "impossible_counts"),
        ("IRR", {"time2": 0}, "empty_arm"),
        ("IRR", {"events1": -1}, "impossible_counts"),
    ],
)
def test_an_unusable_row_has_its_reason(tmp_path, measure, change, reason):
    table = table_for(measure)
    table.loc[10, list(change)] = list(change.values())
    exclusions = load([written(table, tmp_path)], ReadOptions(measure=measure), 3).selection.exclusions
    assert exclusions.select(["row", "reason"]).to_pylist() == [{"row": 12, "reason": reason}]


def test_several_rows_a_study_are_pointed_out_or_merged(tmp_path):
    labels, published = ["a", "a", "b", "b", "NA", "NA", "c"], ["yes", "no", "no", "no", "yes", "yes", ""]
    path = written(table_for("OR")[8:15].assign(study=labels, published=published), tmp_path)
    with pytest.warns(TrimfillWarning, match="7 rows have 5 study labels.*--aggregate"):
        trimfill.read(path)
    merged = trimfill.read(path, aggregate=0.5)
    assert merged.study.tolist() == ["a", "b", "NA", "NA", "c"]
    assert merged.published.tolist() == [True, False, True, True, pd.NA]
    assert merged[list(COUNTS)].isna().all(axis=1).tolist() == [True, True, False, False, False]
    selection = load([path], ReadOptions(aggregate=0.5), 3).selection
    assert selection.exclusions["reason"].to_pylist() == ["merged"] * 2


@pytest.mark.parametrize("rho", [1, -0.2, True, "0.6", np.nan])
def test_aggregate_is_a_correlation(rho):
    with pytest.raises(TrimfillError, match="aggregate must be a correlation"):
        trimfill.read(VALIDATION / "measures_studies.csv", aggregate=rho)


@pytest.mark.parametrize("layout", [*sorted(TABLES.keys() - {"plain"}), "xml"])
def test_the_measure_reaches_every_cochrane_format(tmp_path, layout):
    (tmp_path / "review").write_bytes(revman_xml().encode() if layout == "xml" else as_text(TABLES[layout]()))
    np.testing.assert_allclose(read_quietly(tmp_path, measure="RR").yi, np.log(RISK_RATIOS))
    for measure, expected in (("PETO", "PETO"), ("review", "logOR"), ("SMD", "logOR")):
        assert set(read_quietly(tmp_path, measure=measure).measure) == {expected}


def test_the_printed_estimates_show_the_reviews_measure(tmp_path):
    def under_review(printed):
        return read_quietly(written(ROWS.assign(Mean=printed), tmp_path), measure="review")

    assert set(under_review(A / N1 - C / N2).measure) == {"RD"}
    np.testing.assert_allclose(under_review(RISK_RATIOS.round(2)).yi, np.log(RISK_RATIOS))
    assert "the odds ratio was taken" in under_review(None).attrs["notices"][0]

    of_non_events = (N1 - A + HALF) / (N1 + 2 * HALF) / ((N2 - C + HALF) / (N2 + 2 * HALF))
    swapped = under_review(of_non_events)
    np.testing.assert_allclose(swapped[["yi", "events1"]].T, [np.log(of_non_events), N1 - A])
    assert "analysed non-events" in swapped.attrs["notices"][0]
    np.testing.assert_allclose(read_quietly(tmp_path, measure="RR").yi, np.log(RISK_RATIOS))


def test_where_every_ratio_is_1_the_interval_shows_the_measure(tmp_path):
    half_width = 1.959964 * np.sqrt(2 / 30 - 2 / 100)
    level = {
        "Experimental cases": 30,
        "Experimental N": 100,
        "Control cases": 30,
        "Control N": 100,
        "Mean": 1,
    }
    table = ROWS.assign(**level, **{"CI start": np.exp(-half_width), "CI end": np.exp(half_width)})
    studies = read_quietly(written(table, tmp_path), measure="review")
    assert set(studies.measure) == {"RR"} and set(studies.events1) == {30}


def test_a_measure_of_means_replaces_the_reviews_own_with_a_notice(tmp_path):
    data = '<CONT_DATA MEAN_1="5" SD_1="2" TOTAL_1="10" MEAN_2="4" SD_2="3" TOTAL_2="20"/>' * 3
    (tmp_path / "r.rm5").write_text(
        revman_xml(f'<CONT_OUTCOME NO="1" EFFECT_MEASURE="MD">{data}</CONT_OUTCOME>')
    )
    studies = read_quietly(tmp_path, measure="ROM")
    assert studies.yi[0] == pytest.approx(np.log(5 / 4))
    assert studies.attrs["notices"] == [
        "r.rm5: means were read as ROM, also where the review chose another measure"
    ]
    assert read_quietly(tmp_path, measure="RR").yi[0] == 1


def test_effects_given_beside_their_counts_are_named(tmp_path):
    studies = read_quietly(written(table_for("RR"), tmp_path), measure="RR")
    again = read_quietly(written(studies[["study", "yi", "vi", *COUNTS]], tmp_path))
    assert set(again.measure) == {"RR"}
