"""R's answers on the 5,419 real meta-analyses. docs/methods.md explains each exception."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tests.support import METHODS
from trimfill import bias_tests, fit_many, trim_and_fill

KEYS = ["ma", "estimator"]


@pytest.fixture(scope="module")
def answers(reference_data):
    return lambda name: pd.read_csv(reference_data / "reference" / f"{name}.csv.gz")


@pytest.fixture(scope="module")
def studies(answers):
    return answers("studies").rename(columns={"ma": "analysis_id"})


def differing(fits, theirs, tolerance):
    """The meta-analyses in which any column that R gives differs."""
    theirs = theirs.set_index(KEYS)
    ours = fits.rename(columns={"analysis_id": "ma"}).set_index(KEYS).loc[theirs.index]
    same = ours.side == theirs.side
    for column in theirs.columns.difference(["side", "status", "method", "q0_revised"]):
        same &= np.isclose(ours[column], theirs[column], tolerance, tolerance, equal_nan=True)
    return set(theirs.index[~same].get_level_values("ma"))


@pytest.mark.parametrize("method", METHODS)
def test_every_method_gives_a_result_and_agrees_with_metafor(studies, answers, method):
    fits = fit_many(studies, method=method)
    assert len(fits) == 3 * 5419
    assert np.isfinite(fits[["theta", "se", "tau2", "theta_adj", "se_adj", "tau2_adj"]]).all(axis=None)
    theirs = (
        answers("trimfill_dl")
        if method == "DL"
        else answers("trimfill_other_methods").query("method == @method")
    )
    found = differing(fits, theirs[theirs.status == "ok"], 1e-6 if method == "DL" else 1e-4)
    assert found == ({1880} if method == "ML" else set())


def test_where_ml_differs_our_likelihood_is_higher(studies, answers):
    def log_likelihood(yi, vi, theta, tau2):
        return stats.norm.logpdf(yi, theta, np.sqrt(vi + tau2)).sum()

    theirs = answers("trimfill_other_methods").query("method == 'ML' and estimator == 'L0'").set_index("ma")
    one = studies[studies.analysis_id == 1880]
    fit = trim_and_fill(one.yi, one.vi, method="ML")
    filled = pd.concat([one, fit.imputed])
    assert fit.k0 == theirs.k0[1880]
    assert log_likelihood(filled.yi, filled.vi, fit.adjusted.theta, fit.adjusted.tau2) > log_likelihood(
        filled.yi, filled.vi, theirs.theta_adj[1880], theirs.tau2_adj[1880]
    )


def test_q0_is_revised_where_the_reference_revises_it(studies, answers):
    both = fit_many(studies).merge(
        answers("trimfill_dl").query("status == 'ok'"), left_on=["analysis_id", "estimator"], right_on=KEYS
    )
    assert set(both.ma[both.q0_revised_x != both.q0_revised_y]) <= {3899}


def test_metas_iteration(studies, answers):
    assert not differing(fit_many(studies, preset="meta", pool_method="DL"), answers("trimfill_meta"), 1e-4)


def test_deleted_residuals(studies, answers):
    groups = studies.groupby("analysis_id")
    for ma, theirs in answers("residuals").groupby("ma"):
        one = groups.get_group(ma)
        ours = trim_and_fill(one.yi, one.vi).residuals().residual
        np.testing.assert_allclose(ours, theirs.residual, 1e-4, 1e-4, err_msg=str(ma))


def test_bias_tests(studies, answers):
    theirs, groups = answers("bias_tests"), studies.groupby("analysis_id")
    ours = pd.concat(bias_tests(groups.get_group(ma), resamples=0).assign(ma=ma) for ma in theirs.ma.unique())
    both = theirs.merge(ours, "left", ["ma", "test"], suffixes=("_r", ""))
    same = np.isclose(both.statistic, both.statistic_r, 1e-4, 1e-4) & np.isclose(
        both.p_theoretical, both.p, 0, 1e-4
    )
    assert same[both.test != "count"].all()
    assert same[both.test == "count"].mean() >= 0.99
