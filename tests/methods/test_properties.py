import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support import ESTIMATORS, METHODS
from trimfill import fit_many, trim_and_fill

pytestmark = pytest.mark.parametrize("method", METHODS)


@pytest.fixture(scope="module")
def studies():
    """Rounded effects bring ties, and effects that fall exactly on a pooled value."""
    rng = np.random.default_rng(7)
    owner = np.repeat(np.arange(400), rng.integers(3, 40, 400))
    vi = rng.lognormal(-2, 1, len(owner))
    yi = rng.normal(
        rng.normal(0, 1, 400)[owner] * np.sqrt(vi), np.sqrt(vi + rng.choice([0, 0.3], 400)[owner])
    )
    return pd.DataFrame({"analysis_id": owner, "yi": np.where(owner % 2, yi, yi.round(1)), "vi": vi})


@pytest.mark.parametrize(("scale", "shift"), [(1e-6, 0), (1e6, 0), (1, 37.3), (-1, 0)])
def test_units_shifts_and_mirror_images_change_only_what_they_should(studies, method, scale, shift):
    before = fit_many(studies, method=method)
    after = fit_many(studies.assign(yi=studies.yi * scale + shift, vi=studies.vi * scale**2), method=method)
    sloped = ~before.side_undetermined
    assert sloped.mean() > 0.99
    before, after = before[sloped], after[sloped]
    assert ((before.side == after.side) == (scale > 0)).all()
    for column in ("k0", "iterations", "status", "q0_revised"):
        assert before[column].tolist() == after[column].tolist()
    np.testing.assert_allclose((after.theta_adj - shift) / scale, before.theta_adj, atol=1e-8)
    np.testing.assert_allclose(after.tau2_adj / scale**2, before.tau2_adj, atol=1e-8)


def test_one_fit_and_fit_many_agree(studies, method):
    some = studies[studies.analysis_id < 10].astype({"analysis_id": str})
    for row in fit_many(some, method=method, resamples=30, seed=4).itertuples():
        one = some[some.analysis_id == row.analysis_id]
        fit = trim_and_fill(
            one.yi,
            one.vi,
            estimator=row.estimator,
            method=method,
            resamples=30,
            seed=4,
            analysis_id=row.analysis_id,
        )
        assert (fit.side, fit.trace, fit.adjusted.theta, fit.adjusted.p_q, fit.p_resampled) == (
            row.side, tuple(row.trace), row.theta_adj, row.p_q_adj, row.p_resampled
        )  # fmt: skip


@given(rows=st.lists(st.tuples(st.floats(-1e9, 1e9), st.floats(1e-12, 1e12)), min_size=3, max_size=25))
def test_any_data_give_a_k0_in_range_and_finite_estimates(method, rows):
    fits = fit_many(pd.DataFrame(rows, columns=["yi", "vi"]).assign(analysis_id="a"), method=method)
    assert fits.k0.between(0, len(rows) - 1).all()
    assert np.isfinite(fits[["theta", "se", "tau2", "theta_adj", "se_adj", "tau2_adj", "i2"]]).all(axis=None)


def test_identical_effects_leave_nothing_missing(method):
    for estimator in ESTIMATORS:
        fit = trim_and_fill([0.1] * 6, [0.3, 0.1, 0.2, 0.5, 0.7, 0.11], method=method, estimator=estimator)
        assert (fit.k0, fit.adjusted.theta, fit.side, fit.side_undetermined) == (0, 0.1, "left", True)
