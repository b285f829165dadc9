"""Resampling eight at a time gives the counts that resampling one at a time does."""

import numpy as np
import pandas as pd
import pytest

from trimfill.kernels import jit, plain
from trimfill.kernels.iteration_lanes import MOST_STUDIES
from trimfill.methods import p_values
from trimfill.methods.batch import batch_of_frame
from trimfill.methods.fits import fit_batch
from trimfill.methods.options import FitOptions, Resampling
from validation.designs import Design
from validation.levels import k0_p_values


def varied(sizes):
    """Ordinary meta-analyses, and those with one variance, with draws that tie, or on far scales."""
    rng, frames = np.random.default_rng(5), []
    for number, n in enumerate(sizes):
        vi = rng.lognormal(-2, 1.5, n)
        yi = rng.normal(np.sqrt(vi) * rng.normal(), np.sqrt(vi + rng.choice([0, 0.2])))
        kinds = [
            (yi, vi),
            (yi**2, np.full(n, 0.1)),
            (1 + 3e-16 * yi, 1e-31 * vi),
            (1e-35 * yi, 1e-70 * vi),
            (1e35 * yi, 1e70 * vi),
            (yi, vi * 10.0 ** rng.integers(-20, 20, n)),
        ]
        for kind, (y, v) in enumerate(kinds):
            frames.append(pd.DataFrame({"analysis_id": f"{number} {kind}", "yi": y, "vi": v}))
    return batch_of_frame(pd.concat(frames))


def resampled(monkeypatch, fewest, batch, options, resamples):
    monkeypatch.setattr(p_values, "FEWEST_FOR_LANES", fewest)
    table = p_values.p_values_table(batch, fit_batch(batch, options), options, Resampling(resamples, 1))
    return table["p_resampled"].to_numpy()


@pytest.mark.parametrize(
    ("method", "side", "max_iter"),
    [("DL", "auto", 100), ("DL", "auto", 101), ("DL", "egger", 2), ("DL", "right", 1), ("EE", "left", 100)],
)
def test_the_counts_are_those_of_the_scalar_kernel(monkeypatch, method, side, max_iter):
    monkeypatch.setattr(jit.Kernel, "__call__", lambda self, *given: self.compiled(*given))
    batch = varied([*range(3, 20)] * 3 + [40, 97, MOST_STUDIES, MOST_STUDIES + 1])
    options = FitOptions(side=side, iter_method=method, max_iter=max_iter)
    in_lanes, scalar = (resampled(monkeypatch, fewest, batch, options, 203) for fewest in (1, 10**9))
    assert len(np.unique(scalar)) > 50
    np.testing.assert_array_equal(in_lanes, scalar)


def test_plain_python_gives_them_too(monkeypatch):
    monkeypatch.setattr(jit.Kernel, "__call__", lambda self, *given: plain.run(self.function, given, 600))
    in_lanes, scalar = (
        resampled(monkeypatch, fewest, varied([4, 9]), FitOptions(), 11) for fewest in (1, 99)
    )
    assert scalar.min() < 1
    np.testing.assert_array_equal(in_lanes, scalar)


@pytest.mark.parametrize("side", ["auto", "right"])
def test_redrawn_trials_get_the_p_values_of_the_scalar_kernel(monkeypatch, side):
    designs = [
        Design(5, 1, 0.5, (0.02, 0.1)),
        Design(14, -0.7, 0, (0.1, 0.4)),
        Design(9, 1, 0.2, arms=(5, 30)),
    ]
    studies = pd.concat([design.draw(30, number) for number, design in enumerate(designs)])
    found = []
    for fewest in (1, 10**9):
        monkeypatch.setattr(p_values, "FEWEST_FOR_LANES", fewest)
        found.append(k0_p_values(studies, side, 101).p_redrawn)
    assert found[0].nunique() > 20
    np.testing.assert_array_equal(*found)
