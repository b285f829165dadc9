"""Planted bias: the draws against theory, and the tables against the draws."""

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

from tests.rivals import every_estimate, frame_of, summary_of
from trimfill import fit_many
from trimfill.methods.batch import batch_of_frame
from trimfill.methods.effect_sizes import MEASURES
from trimfill.methods.trials import trials_of
from trimfill.report import rivals
from trimfill.report.figures.planted import draw
from trimfill.simulations import planted, planting


def planted_in(studies, theta, tau2, replications, *which):
    batch = batch_of_frame(studies)
    designs = planting.Designs(batch, trials_of(batch, studies), np.array(theta), np.array(tau2))
    every = planting.plant(designs, replications, 1)
    return next(one.batch for one in every if (one.scenario, one.truth, one.redrawn) == which)


def drawn(variances, scenario, truth, redrawn, replications=1000):
    """Effects and variances with a row for each replication, from a design with θ = −0.5 and τ² = 0.3."""
    design = pd.DataFrame({"analysis_id": "a", "yi": 0.0, "vi": variances})
    batch = planted_in(design, [-0.5], [0.3], replications, scenario, truth, redrawn)
    return batch.yi.reshape(replications, -1), batch.vi.reshape(replications, -1)


# Effects without trials are normal either way, but come by two routes.
both_routes = pytest.mark.parametrize("redrawn", [False, True])


@both_routes
@pytest.mark.parametrize(("truth", "theta"), [("observed", 0.5), ("zero", 0)])
def test_with_no_bias_the_studies_follow_the_design(truth, theta, redrawn):
    yi, vi = drawn([0.1, 0.1, 0.1, 2], "none", truth, redrawn)
    assert stats.kstest(((yi - theta) / np.sqrt(vi + 0.3)).ravel(), "norm").pvalue > 0.01
    assert (vi == 2).all(axis=1).any() and (vi == 2).mean() == pytest.approx(0.25, abs=0.02)


@both_routes
@pytest.mark.parametrize("n", [4, 5, 6])
def test_extreme_hides_a_third_as_many_again(n, redrawn):
    hidden = round(n / 3)
    smallest = stats.norm.cdf(drawn([0.7] * n, "extreme", "zero", redrawn)[0].min(axis=1))
    assert stats.kstest(smallest, stats.beta(hidden + 1, n).cdf).pvalue > 0.01


@both_routes
def test_significance_lets_one_in_four_of_the_others_through(redrawn):
    yi, _ = drawn([0.7] * 8, "significance", "observed", redrawn)
    power = stats.norm.sf(1.96 * np.sqrt(0.7), 0.5)
    assert (yi > 1.96 * np.sqrt(0.7)).mean() == pytest.approx(power / (power + (1 - power) / 4), abs=0.015)


def test_smooth_publishes_by_begg_and_mazumdars_weight():
    yi, _ = drawn([0.7] * 8, "smooth", "observed", True)
    grid = np.linspace(-6, 7, 2001)
    density = stats.norm.pdf(grid, 0.5) * np.exp(-4 * stats.norm.sf(grid / np.sqrt(0.7)) ** 1.5)
    assert (
        stats.kstest(yi.ravel(), lambda y: np.interp(y, grid, density.cumsum() / density.sum())).pvalue > 0.01
    )


@pytest.mark.parametrize("measure", ["logOR", "SMD"])
def test_redrawn_trials_are_those_that_numpy_draws(measure):
    """The real effect is negative, so the trials are drawn that way round and then turned."""
    rng, size = np.random.default_rng(1), 4000
    true = rng.normal(-0.8, 0.3, size)
    if measure == "logOR":
        data = {"events1": 3.0, "n1": 30.0, "events2": 6.0, "n2": 40.0}
        risks = special.expit(special.logit(6.5 / 41) + true), 6.5 / 41
        columns = rng.binomial(30, risks[0]), 30, rng.binomial(40, risks[1], size), 40
    else:
        data = {"mean1": 0.0, "sd1": 1.0, "n1": 6.0, "mean2": 0.5, "sd2": 1.0, "n2": 9.0}
        first, second = rng.normal(true, 1, (6, size)), rng.normal(0, 1, (9, size))
        columns = first.mean(0), first.std(0, ddof=1), 6, second.mean(0), second.std(0, ddof=1), 9
    design = pd.DataFrame(data, index=range(4)).assign(analysis_id="a")
    design["yi"], design["vi"] = MEASURES[measure].effects(*design[list(data)].to_numpy().T)
    ours = planted_in(design, [-0.8], [0.09], size // 4, "none", "observed", True)
    yi, vi = MEASURES[measure].effects(*np.broadcast_arrays(*columns))
    assert stats.ks_2samp(ours.yi, -yi).pvalue > 0.01 and stats.ks_2samp(ours.vi, vi).pvalue > 0.01
    assert np.corrcoef(ours.yi, ours.vi)[0, 1] == pytest.approx(np.corrcoef(-yi, vi)[0, 1], abs=0.05)


@pytest.fixture
def designs(many):
    return many.groupby("analysis_id").filter(lambda one: len(one) < 20)


def test_the_tables_are_those_of_the_draws(designs):
    summary = summary_of(planted, designs, planted=20, prior_scale=0.7)
    real = fit_many(designs, estimator="L0")
    last = planted_in(designs, real.theta, real.tau2, 20, "significance", "observed", False)
    studies = pd.DataFrame({"analysis_id": last.owners, "yi": last.yi, "vi": last.vi})
    told = fit_many(studies, estimator="L0", side="left").filter(regex="^analysis_id|_adj$")
    told = told.rename(columns=lambda name: name.removesuffix("_adj")).assign(
        method="L0_true_side", stood_in=False
    )
    every = pd.concat([every_estimate(studies, 0.7), told], ignore_index=True)
    origin = real.iloc[every.analysis_id % len(real)].reset_index()
    error = (every.theta - origin.theta.abs()) / origin.se
    measured = pd.DataFrame(
        {
            "median_error": error,
            "median_absolute_error": error.abs(),
            "coverage_percent": 100 * origin.theta.abs().between(every.ci_low, every.ci_high),
            "significant_percent": 100 * (every.p_theta < 0.05),
            "no_estimate_percent": 100 * every.stood_in,
        }
    )
    for name, row, chosen in (
        ("planted", "outcome_type == 'all'", origin.n > 0),
        ("planted_by_size", "size == '10 to 19'", origin.n >= 10),
        ("planted_by_heterogeneity", "i2 == '0%'", origin.i2 == 0),
    ):
        table = frame_of(summary.tables[name]).query(
            f"{row} and scenario == 'significance' and truth == 'observed'"
        )
        table, groups = table.set_index("method").sort_index(), measured[chosen].groupby(every.method)
        assert table.replications.tolist() == groups.size().tolist()
        for column in measured.columns[2:]:
            np.testing.assert_allclose(table[column], groups[column].mean(), atol=1e-5, err_msg=column)
        np.testing.assert_allclose(
            table.rmse, groups.median_error.agg(lambda e: np.sqrt((e**2).mean())), 0.01
        )
        for column in measured.columns[:2]:  # between the middle values, but for a bin's width
            low, high = (groups[column].quantile(0.5, interpolation=way) for way in ("lower", "higher"))
            bins = np.arcsinh(table[column]) / 0.02
            assert bins.between(np.arcsinh(low) / 0.02 - 1, np.arcsinh(high) / 0.02 + 1).all(), column


def test_the_monte_carlo_error_of_a_median():
    """With equal variances and no τ², the unadjusted error is standard normal."""
    design = pd.DataFrame({"analysis_id": "a", "yi": [0.3] * 3, "vi": 1.0})
    row = frame_of(summary_of(planted, design, planted=2500, robma=False).tables["planted"]).iloc[0]
    assert row.median_error_mc_se == pytest.approx(np.sqrt(np.pi / 2 / 2500), rel=0.25)
    assert row.rmse_mc_se == pytest.approx(np.sqrt(1 / 2 / 2500), rel=0.15)
    assert row.median_absolute_error == pytest.approx(stats.norm.ppf(0.75), abs=0.04)


def test_results_depend_on_the_seed_and_on_no_partition_or_given_side(designs, monkeypatch):
    def table(*parts, **settings):
        return [each.records() for each in summary_of(planted, *parts, planted=3, **settings).tables.values()]

    whole, first = table(designs), designs.analysis_id < "sim10"
    assert table(designs, seed=2) != whole
    monkeypatch.setattr(planting, "_STUDIES_AT_A_TIME", 200)
    assert table(designs[~first], designs[first], side="right") == whole


def test_the_sentence_and_the_figure(designs):
    summary = summary_of(planted, designs, planted=20)
    table = frame_of(summary.tables["planted_redrawn"]).query("outcome_type == 'all' and truth == 'observed'")
    left = table[table.scenario == "extreme"].set_index("method").median_error
    said = f"L0 removes {1 - left.L0 / left.unadjusted:.0%} of the median bias, or "
    assert f"{said}{1 - left.L0_true_side / left.unadjusted:.0%} if" in rivals.planted(summary)[0]
    panel_b = draw(summary, "planted").axes[4]
    labels = [label.get_text() for label in panel_b.figure.axes[0].get_yticklabels()]
    assert panel_b.lines[labels.index("WAAP")].get_xdata() == pytest.approx([left.waap], abs=1e-5)
    # The axis of false positives starts at 0, where it would cut a mark in half.
    assert not any(line.get_clip_on() for line in panel_b.figure.axes[3].lines[: len(labels)])
    assert "too few simulated" in rivals.planted(summary_of(planted, designs[:5], planted=1))[0]
