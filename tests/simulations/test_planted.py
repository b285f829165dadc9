"""Planted bias: the draws against theory, and the tables against the draws."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tests.rivals import every_estimate, frame_of, summary_of
from trimfill import fit_many
from trimfill.kernels.adjustment_codes import SCENARIOS, TRUTHS
from trimfill.methods.batch import batch_of_equals, batch_of_frame
from trimfill.report import rivals
from trimfill.report.figures.planted import draw
from trimfill.simulations import planted


def drawn(variances, scenario, truth, replications=1000):
    """Effects and variances with a row for each replication, from a design with θ = −0.5 and τ² = 0.3."""
    design = batch_of_equals(np.zeros((1, len(variances))), np.array([variances], float), ["a"])
    every = planted.plant(design, np.array([-0.5]), np.array([0.3]), replications, 1)
    batch = next(
        one.batch for one in every if (SCENARIOS[one.scenario], TRUTHS[one.truth]) == (scenario, truth)
    )
    return batch.yi.reshape(replications, -1), batch.vi.reshape(replications, -1)


@pytest.mark.parametrize(("truth", "theta"), [("observed", 0.5), ("zero", 0)])
def test_with_no_bias_the_studies_follow_the_design(truth, theta):
    yi, vi = drawn([0.1, 0.1, 0.1, 2], "none", truth)
    assert stats.kstest(((yi - theta) / np.sqrt(vi + 0.3)).ravel(), "norm").pvalue > 0.01
    assert (vi == 2).all(axis=1).any() and (vi == 2).mean() == pytest.approx(0.25, abs=0.02)


@pytest.mark.parametrize("n", [4, 5, 6])
def test_extreme_hides_a_third_as_many_again(n):
    hidden = round(n / 3)
    smallest = stats.norm.cdf(drawn([0.7] * n, "extreme", "zero")[0].min(axis=1))
    assert stats.kstest(smallest, stats.beta(hidden + 1, n).cdf).pvalue > 0.01


def test_significance_lets_one_in_four_of_the_others_through():
    yi, _ = drawn([0.7] * 8, "significance", "observed")
    power = stats.norm.sf(1.96 * np.sqrt(0.7), 0.5)
    assert (yi > 1.96 * np.sqrt(0.7)).mean() == pytest.approx(power / (power + (1 - power) / 4), abs=0.015)


@pytest.fixture
def designs(many):
    return many.groupby("analysis_id").filter(lambda one: len(one) < 20)


def test_the_tables_are_those_of_the_draws(designs):
    summary = summary_of(planted, designs, planted=20)
    real = fit_many(designs, estimator="L0")
    *_, last, _ = planted.plant(batch_of_frame(designs), real.theta.to_numpy(), real.tau2.to_numpy(), 20, 1)
    studies = pd.DataFrame({"analysis_id": last.batch.owners, "yi": last.batch.yi, "vi": last.batch.vi})
    told = fit_many(studies, estimator="L0", side="left").filter(regex="^analysis_id|_adj$")
    told = told.rename(columns=lambda name: name.removesuffix("_adj")).assign(
        method="L0_true_side", stood_in=False
    )
    every = pd.concat([every_estimate(studies), told], ignore_index=True)
    lender = real.iloc[every.analysis_id % len(real)].reset_index()
    error = (every.theta - lender.theta.abs()) / lender.se
    measured = pd.DataFrame(
        {
            "median_error": error,
            "median_absolute_error": error.abs(),
            "coverage_percent": 100 * lender.theta.abs().between(every.ci_low, every.ci_high),
            "significant_percent": 100 * (every.p_theta < 0.05),
            "no_estimate_percent": 100 * every.stood_in,
        }
    )
    for name, row, chosen in (
        ("planted", "outcome_type == 'all'", lender.n > 0),
        ("planted_by_size", "size == '10 to 19'", lender.n >= 10),
        ("planted_by_heterogeneity", "i2 == '0%'", lender.i2 == 0),
    ):
        table = frame_of(summary.tables[name]).query(
            f"{row} and scenario == 'significance' and truth == 'observed'"
        )
        table, groups = table.set_index("method").sort_index(), measured[chosen].groupby(every.method)
        assert table.replications.tolist() == groups.size().tolist()
        for column in measured.columns[2:]:
            np.testing.assert_allclose(table[column], groups[column].mean(), atol=1e-5, err_msg=column)
        for column in measured.columns[:2]:  # between the middle values, but for a bin's width
            low, high = (groups[column].quantile(0.5, interpolation=way) for way in ("lower", "higher"))
            bins = np.arcsinh(table[column]) / 0.02
            assert bins.between(np.arcsinh(low) / 0.02 - 1, np.arcsinh(high) / 0.02 + 1).all(), column


def test_the_monte_carlo_error_of_a_median():
    """With equal variances and no τ², the unadjusted error is standard normal."""
    design = pd.DataFrame({"analysis_id": "a", "yi": [0.3] * 3, "vi": 1.0})
    row = frame_of(summary_of(planted, design, planted=2500).tables["planted"]).iloc[0]
    assert row.median_error_mc_se == pytest.approx(np.sqrt(np.pi / 2 / 2500), rel=0.25)
    assert row.median_absolute_error == pytest.approx(stats.norm.ppf(0.75), abs=0.04)


def test_results_depend_on_the_seed_and_on_no_partition_or_given_side(designs, monkeypatch):
    def table(*parts, **settings):
        return summary_of(planted, *parts, planted=3, **settings).tables["planted"].records()

    whole, first = table(designs), designs.analysis_id < "sim10"
    assert table(designs, seed=2) != whole
    monkeypatch.setattr(planted, "_STUDIES_AT_A_TIME", 200)
    assert table(designs[~first], designs[first], side="right") == whole


def test_the_sentence_and_the_figure(designs):
    summary = summary_of(planted, designs, planted=20)
    table = frame_of(summary.tables["planted"]).query("outcome_type == 'all' and truth == 'observed'")
    left = table[table.scenario == "extreme"].set_index("method").median_error
    said = f"L0 removes {1 - left.L0 / left.unadjusted:.0%} of the median bias, or "
    assert f"{said}{1 - left.L0_true_side / left.unadjusted:.0%} if" in rivals.planted(summary)[0]
    panel_b = draw(summary, "planted").axes[4]
    labels = [label.get_text() for label in panel_b.figure.axes[0].get_yticklabels()]
    assert panel_b.lines[labels.index("WAAP")].get_xdata() == pytest.approx([left.waap], abs=1e-5)
    assert "too small to measure" in rivals.planted(summary_of(planted, designs[:5], planted=1))[0]
