"""trimfill against the output of validation/metafor.R."""

import numpy as np
import pandas as pd
import pytest

from tests.support import METHODS, VALIDATION
from trimfill import bias_tests, fit_many, trim_and_fill


@pytest.mark.parametrize("method", METHODS)
def test_fits(many, method):
    theirs = (
        pd.read_csv(VALIDATION / "fits.csv")
        .query("method == @method")
        .set_index(["analysis_id", "estimator"])
    )
    ours = fit_many(many, method=method).set_index(["analysis_id", "estimator"]).loc[theirs.index]
    assert len(theirs) > 60
    assert ours.side.tolist() == theirs.side.tolist()
    for column in theirs.columns.drop(["method", "side"]):
        np.testing.assert_allclose(ours[column], theirs[column], rtol=1e-6, atol=1e-6, err_msg=column)


def test_deleted_residuals(many):
    for _, one in many.groupby("analysis_id"):
        np.testing.assert_allclose(
            trim_and_fill(one.yi, one.vi).residuals().residual, one.residual, atol=1e-6
        )


def test_asymmetry_tests(many):
    for name, theirs in pd.read_csv(VALIDATION / "asymmetry.csv", index_col=0).iterrows():
        ours = bias_tests(many[many.analysis_id == name], resamples=0).set_index("test").p_theoretical
        np.testing.assert_allclose(ours[theirs.index], theirs, atol=1e-6, err_msg=name)
