"""How far the methods agree, and how they fare against unpublished studies, recomputed with pandas."""

import html

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tests.rivals import against_all_studies, every_estimate, frame_of, summary_of
from tests.support import dataset, run_study, setting
from trimfill import adjust, fit_many, robma
from trimfill.report import rivals
from trimfill.simulations import planted
from trimfill.summaries import method_agreement, unpublished
from trimfill.summaries.intervals import Interval, leaders


def test_a_run_holds_the_table_of_adjust_and_shows_no_comparison_without_data(small_run):
    pd.testing.assert_frame_equal(dataset(small_run, "adjustments"), adjust(dataset(small_run, "studies")))
    pd.testing.assert_frame_equal(dataset(small_run, "robma"), robma(dataset(small_run, "studies")))
    assert pd.read_csv(small_run / "tables" / "unpublished_effects.csv").empty
    page = (small_run / "report.html").read_text(encoding="utf-8")
    assert "would stand under every method" in page and "really were unpublished" not in page
    assert not (small_run / "tables" / "planted.csv").exists()


def test_agreement(many):
    many = many.assign(yi=many.yi.where(many.analysis_id > "sim12", -many.yi))
    many.loc[many.analysis_id == "sim17", "yi"] += 5  # all significant, so there is no selection fit
    summary = summary_of(method_agreement, many)
    table = frame_of(summary.tables["method_agreement"]).set_index("method").sort_index()
    every = every_estimate(many)
    every["conclusion"] = np.sign(every.theta) * (every.p_theta < 0.05)
    plain, by_l0 = (
        every[every.method == name].set_index("analysis_id").loc[every.analysis_id].reset_index()
        for name in ("unadjusted", "L0")
    )
    made = ~every.stood_in & (every.method != "unadjusted")
    compared = made & (plain.conclusion != 0)
    loses = compared & (every.conclusion == 0)
    expected = {
        "no_estimate_percent": every.stood_in.groupby(every.method).mean(),
        "removes_significance_percent": loses[compared].groupby(every.method).mean(),
        "loses_significance_percent": loses.groupby(every.method).mean(),
        "becomes_significant_percent": (made & ~compared & (every.conclusion != 0))
        .groupby(every.method)
        .mean(),
        "agrees_with_l0_percent": (every.conclusion == by_l0.conclusion)[made].groupby(every.method).mean(),
    }
    for column, shares in expected.items():
        np.testing.assert_allclose(table[column], 100 * shares[table.index], atol=1e-5, err_msg=column)
    # Each meta-analysis is a unit of the bootstrap here, so the interval is near the binomial one.
    share, count = expected["removes_significance_percent"].waap, (compared & (every.method == "waap")).sum()
    limits = table.loc["waap", ["removes_significance_percent_low", "removes_significance_percent_high"]]
    assert limits.tolist() == pytest.approx(
        100 * stats.binom.ppf([0.025, 0.975], count, share) / count, abs=7
    )
    shrinkage = (1 - every.theta / plain.theta)[compared].groupby(every.method).median()
    np.testing.assert_allclose(table.shrinkage_median_percent, 100 * shrinkage, atol=0.05)

    stands = (
        (every.conclusion == plain.conclusion)[compared & (every.method != "robma")]
        .groupby(every.analysis_id)
        .all()
    )
    lost = loses.groupby(every.method).sum()
    assert rivals.agreement(summary) == (
        f"Of {len(stands)} significant effects, {stands.sum()} would stand under every method that gives a "
        f"P value. L0 removes the significance of {lost.L0}, PET-PEESE of {lost.pet_peese}, WAAP of "
        f"{lost.waap}, limit meta-analysis of {lost.limit} and the selection model of {lost.selection}."
    )


def test_a_fit_that_did_not_converge_is_no_estimate(many):
    table = frame_of(summary_of(method_agreement, many, max_iter=1).tables["method_agreement"])
    stuck = (fit_many(many, estimator="L0", max_iter=1).status != "converged").mean()
    assert table.set_index("method").no_estimate_percent["L0"] == pytest.approx(100 * stuck) and stuck > 0


def test_no_significant_effect():
    summary = summary_of(method_agreement, pd.DataFrame({"analysis_id": "a", "yi": [-1, 0, 1], "vi": 1}))
    assert rivals.agreement(summary).startswith("No effect is significant")
    assert frame_of(summary.tables["method_agreement"]).shrinkage_median_percent.isna().all()


@pytest.fixture
def marked(many):
    """Small effects are unpublished, some studies are not marked, and half of the effects are negative."""
    published = (many.yi > 0.2).astype("boolean").mask(many.index % 7 == 0)
    return many.assign(published=published, yi=many.yi.where(many.analysis_id > "sim12", -many.yi))


def test_against_unpublished_studies(marked):
    early = marked.analysis_id < "sim02"  # too small to compare, so their part has no rows
    summary = summary_of(unpublished, marked[early], marked[~early])
    both, seen = against_all_studies(marked)
    table = frame_of(summary.tables["unpublished_effects"]).set_index("method").sort_index()
    assert 10 < table.analyses.iloc[0] == seen.analysis_id.nunique() < 27
    plain = both.analysis_id.map(both[both.method == "unadjusted"].set_index("analysis_id").error)
    conclusions = [np.sign(both[f"theta{end}"]) * (both[f"p_theta{end}"] < 0.05) for end in ("", "_all")]
    shares = {
        "closer_percent": both.error.abs() < plain.abs() - 1e-9,
        "coverage_percent": both.theta_all.between(both.ci_low, both.ci_high),
        "same_conclusion_percent": conclusions[0] == conclusions[1],
        "no_estimate_percent": both.stood_in,
    }
    for column, flags in shares.items():
        np.testing.assert_allclose(
            table[column], 100 * flags.groupby(both.method).mean(), 0, 1e-5, err_msg=column
        )
    distance = both.error.abs().groupby(both.method).median()
    np.testing.assert_allclose(table.median_error, both.groupby("method").error.median(), atol=5e-4)
    np.testing.assert_allclose(table.median_absolute_error, distance, atol=5e-4)

    k0 = fit_many(seen, estimator="L0").set_index("analysis_id").k0
    hidden = marked.published.eq(False).groupby(marked.analysis_id).sum()[k0.index].astype(int)
    counts = frame_of(summary.tables["unpublished_counts"]).set_index("estimator").loc["L0"]
    signs = [100 * flags.mean() for flags in (k0 == 0, k0 < hidden, k0 == hidden, k0 > hidden)]
    assert counts.tolist() == pytest.approx([len(k0), hidden.sum(), k0.sum(), *signs])
    assert rivals.unpublished(summary).startswith(
        f"With {hidden.sum()} unpublished studies hidden from {len(k0)} meta-analyses, "
        f"L0 imputes {k0.sum()}. "
        f"The median distance from the result of all the studies is {distance.unadjusted:.2f} SEs unadjusted "
        f"and {distance.L0:.2f} after L0"
    )
    assert "No method clearly has the smallest median distance" in rivals.unpublished(summary)
    np.testing.assert_allclose(table.rmse, np.sqrt((both.error**2).groupby(both.method).mean()), atol=5e-4)
    for method, errors in both.error.abs().groupby(both.method):
        interval = stats.quantile_test(errors, p=0.5).confidence_interval(0.95)
        found = table.loc[method, ["median_absolute_error_low", "median_absolute_error_high"]]
        assert found.tolist() == pytest.approx(list(interval), abs=5e-4)


def test_a_winner_is_named_only_where_the_intervals_are_apart(marked):
    assert leaders({"a": Interval(1, 0.9, 1.1), "b": Interval(1.3, 1.2, 1.4)}) == ["a"]
    assert leaders({"b": Interval(1.3, 1.05, 1.4), "a": Interval(1, 0.9, 1.1), "c": Interval(2, 1.5, 3)}) == [
        "a",
        "b",
    ]
    few = summary_of(unpublished, marked[marked.analysis_id > "sim23"])
    assert rivals.unpublished(few).endswith("So few meta-analyses cannot rank the methods.")


def test_no_unpublished_study_no_comparison(marked):
    summary = summary_of(unpublished, marked.assign(published=None))
    assert not rivals.unpublished(summary) and not any(table.rows for table in summary.tables.values())


@pytest.mark.slow
def test_a_run_with_marked_studies_and_a_planted_bias(marked, tmp_path):
    marked[["analysis_id", "yi", "vi", "published"]].to_csv(tmp_path / "a.csv", index=False)
    run_study(
        tmp_path / "a.csv",
        *setting(planted=3, resamples=0, twins=0, partition_rows=100),
        out=tmp_path / "out",
    )
    assert dataset(tmp_path / "out", "fits").n.sum() == 3 * len(marked)
    page = html.unescape((tmp_path / "out" / "report.html").read_text(encoding="utf-8"))
    assert rivals.unpublished(summary_of(unpublished, marked)) in page
    assert rivals.planted(summary_of(planted, marked, planted=3))[1] in page
    assert (tmp_path / "out" / "figures" / "planted.svg").exists()
