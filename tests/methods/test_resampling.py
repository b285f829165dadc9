import numpy as np
import pandas as pd
import pytest

from tests.support import EXAMPLES
from trimfill import TrimfillError, TrimfillWarning, bias_tests, fit_many, trim_and_fill
from trimfill.kernels.codes import TABLE_TESTS
from trimfill.methods.batch import batch_of_frame
from trimfill.methods.bias_table import bias_table, studies_of
from trimfill.methods.effect_sizes import COUNTS, MEASURES
from trimfill.methods.options import FitOptions, Resampling, bias_options
from validation.levels import DESIGNS, rejections, unbiased_trials

LEVEL, REPLICATIONS = 0.1, 600
ALLOWANCE = 3 * np.sqrt(LEVEL * (1 - LEVEL) / REPLICATIONS)


def null_studies(binary):
    rng = np.random.default_rng(11)
    ids = np.repeat(np.arange(REPLICATIONS), 20).astype(str)
    arm = rng.integers(30, 300, len(ids))
    if binary:
        events1, events2 = rng.binomial(arm, 0.4, (2, len(ids)))
        return pd.DataFrame(
            {"analysis_id": ids, "events1": events1, "n1": arm, "events2": events2, "n2": arm}
        )
    return pd.DataFrame(
        {"analysis_id": ids, "yi": rng.normal(0.2, np.sqrt(2 / arm)), "vi": 2 / arm, "n": 2 * arm}
    )


def test_k0_rejects_at_most_at_its_level_under_the_null():
    fits = fit_many(null_studies(binary=False), resamples=199)
    assert (fits.p_resampled < LEVEL).groupby(fits.estimator).mean().between(0.03, LEVEL + ALLOWANCE).all()


@pytest.mark.parametrize("binary", [False, True])
def test_bias_tests_reject_at_about_their_level_under_the_null(binary):
    found = pd.concat(
        bias_tests(one, resamples=199) for _, one in null_studies(binary).groupby("analysis_id")
    )
    found = found.dropna(subset="p_resampled")
    rejected = (found.p_resampled <= LEVEL).groupby(found.test).mean()
    assert len(rejected) == (18 if binary else 9)
    assert (rejected <= LEVEL + ALLOWANCE).all()
    assert (rejected.drop("trimfill") >= LEVEL - ALLOWANCE).all()


@pytest.mark.parametrize("side", ["auto", "left"])
def test_the_p_of_k0_is_that_of_resampling_with_numpy(teachers, side):
    rng, count = np.random.default_rng(5), 20_000
    ours = fit_many(teachers.assign(analysis_id="a"), side=side, resamples=count)
    vi = rng.choice(teachers.vi, count * len(teachers))
    drawn = {"yi": rng.normal(ours.theta[0], np.sqrt(vi + ours.tau2[0])), "vi": vi}
    null = fit_many(pd.DataFrame(drawn).assign(analysis_id=np.arange(len(vi)) // len(teachers)), side=side)
    expected = (null.k0.to_numpy().reshape(-1, 3) >= ours.k0.to_numpy()).mean(axis=0)
    assert (np.abs(ours.p_resampled - expected) < 4 * np.sqrt(2) * ours.p_mc_se).all()
    assert ours.p_mc_se.tolist() == pytest.approx(np.sqrt(expected * (1 - expected) / count), rel=0.1)


def test_the_seed_and_the_id_fix_the_resamples(teachers):
    def p(**keys):
        return trim_and_fill(teachers.yi, teachers.vi, resamples=5000, **keys).p_resampled

    assert p() == p(seed=1)
    assert len({p(), p(seed=2), p(analysis_id="other")}) == 3


@pytest.mark.parametrize("source", ["resampled", "theoretical"])
@pytest.mark.parametrize("test", ["rank", "reg_het", "skew", "inv_sqrt_n", "trimfill"])
def test_the_hybrid_of_one_test_is_that_test(teachers, test, source):
    own, hybrid = bias_tests(teachers, tests=[test], resamples=999, hybrid_from=source).itertuples()
    assert hybrid.statistic == getattr(own, f"p_{source}")
    assert hybrid.p_resampled == own.p_resampled


def test_tests_that_do_not_apply_say_why(teachers):
    found = bias_tests(teachers[["yi", "vi"]], resamples=0).set_index("test")
    assert "2×2" in found.reason["score"] and "sample size" in found.reason["inv_sqrt_n"]
    assert found.reason["hybrid"] == "needs resamples"
    assert ((found.reason != "") == found.p_theoretical.isna()).all()
    flat = bias_tests(teachers.assign(vi=0.1), resamples=99).set_index("test")
    assert "undefined" in flat.reason["reg"] and np.isnan(flat.p_resampled["reg"])
    assert flat.statistic["hybrid"] == flat.p_resampled[["inv_sqrt_n", "trimfill"]].min()


def test_the_scheme_can_be_chosen(teachers):
    tables = pd.read_csv(EXAMPLES / "magnesium.csv")
    assert bias_tests(tables, resamples=99).p_resampled.notna().all()
    assert bias_tests(tables, resamples=99, scheme="generic").p_resampled.isna().sum() == 9
    with pytest.raises(TrimfillError, match="binary scheme needs a 2×2 table"):
        bias_tests(teachers, scheme="binary")


def test_a_table_without_events_is_left_out_with_a_notice():
    tables = pd.read_csv(EXAMPLES / "magnesium.csv")
    tables.loc[2, ["events1", "events2"]] = 0
    with pytest.warns(TrimfillWarning, match="row 3: no events"):
        found = bias_tests(tables, resamples=0)
    pd.testing.assert_frame_equal(found, bias_tests(tables.drop(2), resamples=0))


def test_the_default_for_tables_is_the_tables_scheme():
    tables = pd.read_csv(EXAMPLES / "magnesium.csv")
    default, named, lins = (
        bias_tests(tables, resamples=499, scheme=each) for each in ("auto", "tables", "binary")
    )
    assert default.equals(named) and not default.equals(lins)


def test_a_p_value_does_not_depend_on_the_other_tests():
    tables = pd.read_csv(EXAMPLES / "magnesium.csv")
    together = bias_tests(tables, resamples=499).set_index("test").p_resampled.drop("hybrid")
    alone = {name: bias_tests(tables, resamples=499, tests=[name]).p_resampled for name in together.index}
    assert {name: tuple(both) for name, both in alone.items()} == {
        name: (p, p) for name, p in together.items()
    }


@pytest.mark.parametrize("design", DESIGNS)
def test_the_default_hybrid_holds_its_level_with_heterogeneity_and_rare_events(design):
    assert 6 < rejections(unbiased_trials(design, 1000), "auto", 199)["hybrid"] <= 13


def test_lins_scheme_is_kept_with_its_fault():
    assert rejections(unbiased_trials(DESIGNS[-1], 200), "binary", 99)["hybrid"] > 40


@pytest.mark.parametrize("measure", ["RR", "RD", "PETO"])
def test_other_measures_are_resampled_from_the_same_tables(measure):
    tables = pd.read_csv(EXAMPLES / "magnesium.csv")
    yi, vi = MEASURES[measure].effects(*tables[list(COUNTS)].to_numpy(float).T)
    ours, odds = (
        bias_tests(each, resamples=499).set_index("test") for each in (tables.assign(yi=yi, vi=vi), tables)
    )
    pd.testing.assert_frame_equal(ours.loc[list(TABLE_TESTS)], odds.loc[list(TABLE_TESTS)])
    assert ours.statistic["reg"] != odds.statistic["reg"]
    with pytest.raises(TrimfillError, match="its log odds ratio"):
        bias_tests(tables.assign(yi=yi, vi=vi), scheme="binary")


def test_risk_ratios_are_tested_against_resampled_risk_ratios():
    # A risk ratio's link to its own variance makes `reg` reject most of the time against any other null.
    trials = unbiased_trials((1, 0, 0.1, 0.7), 300, "RR")
    assert rejections(trials, "auto", 99)["reg"] < 15 < 50 < rejections(trials, "generic", 99)["reg"]


def test_a_run_gives_the_generic_scheme_to_data_that_have_no_tables(teachers):
    studies = teachers.assign(analysis_id="")
    batch, options = batch_of_frame(studies), bias_options(scheme="binary")
    found = bias_table(batch, studies_of(batch, studies), options, FitOptions(), Resampling(99))
    pd.testing.assert_frame_equal(found.drop(columns="analysis_id"), bias_tests(teachers, resamples=99))
