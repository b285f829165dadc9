import numpy as np
import pandas as pd
import pytest

from trimfill import fit_many


@pytest.mark.parametrize("method", ["ML", "REML"])
def test_no_tau2_on_a_fine_grid_has_a_higher_likelihood(method):
    """Few studies of very unequal precision often give a likelihood with two peaks."""
    rng, shape = np.random.default_rng(2), (20_000, 5)
    vi = rng.lognormal(-2, 1.5, shape)
    yi = rng.standard_t(3, shape) * np.sqrt(vi)

    def log_likelihood(tau2):
        w = 1 / (vi + np.reshape(tau2, (-1, 1)))
        residuals = yi - np.average(yi, 1, w, keepdims=True)
        return (np.log(w) - w * residuals**2).sum(1) - (method == "REML") * np.log(w.sum(1))

    studies = pd.DataFrame({"analysis_id": np.arange(yi.size) // 5, "yi": yi.ravel(), "vi": vi.ravel()})
    found = log_likelihood(fit_many(studies, method=method, estimator="L0").tau2.to_numpy())
    best = np.max([log_likelihood(tau2) for tau2 in [0, *np.geomspace(1e-5, 1e3, 400)]], axis=0)
    assert (best - found).max() < 1e-9
