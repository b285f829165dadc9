"""Twins and their counts, against the public API and against twins drawn with NumPy."""

from itertools import islice

import numpy as np
import pandas as pd
import pytest
from scipy import special

from tests.support import EXAMPLES
from trimfill import fit_many
from trimfill.methods.batch import batch_of_frame
from trimfill.methods.effect_sizes import BINARY, COUNTS, MEASURES
from trimfill.methods.options import FitOptions, fit_options
from trimfill.methods.trials import smd_of, trials_of
from trimfill.methods.twins import matched_twins
from trimfill.single.chance import by_chance
from validation.no_suppression import controls_of

TWINS = 3000


def magnesium(measure):
    """Survivors are counted, since on the rare deaths the three ratios hardly differ."""
    trials = pd.read_csv(EXAMPLES / "magnesium.csv").assign(analysis_id="a")
    trials = trials.assign(events1=trials.n1 - trials.events1, events2=trials.n2 - trials.events2)
    yi, vi = MEASURES[measure].effects(*trials[list(COUNTS)].to_numpy(float).T)
    return trials.assign(yi=yi, vi=vi)


def small_trials():
    arms = np.array([4.0, 5, 5, 6, 8, 10, 12, 20, 30, 60])
    yi, vi = smd_of(np.linspace(0.8, 2.2, 10)[np.arange(10) * 3 % 10], np.ones(10), arms, arms + 1)
    return pd.DataFrame({"analysis_id": "a", "yi": yi, "vi": vi, "n1": arms, "n2": arms + 1})


def as_frame(batch):
    return pd.DataFrame({"analysis_id": batch.ids[batch.owners], "yi": batch.yi, "vi": batch.vi})


def assert_like_twins(studies, yi, vi):
    """The `redrawn` counts of `studies` agree with the fits of these rows of twins."""
    ours = controls_of(studies, FitOptions(), TWINS, 0.05, 1).query("twin == 'redrawn'")
    ids = np.repeat(np.arange(len(yi)), yi.shape[1])
    fits = fit_many(pd.DataFrame({"analysis_id": ids, "yi": yi.ravel(), "vi": vi.ravel()}))
    found = {
        "imputes": fits.k0 > 0,
        "shrinks": (fits.theta_adj - fits.theta) * fits.theta < 0,
        "stays_significant": (fits.p_theta < 0.05) & (fits.p_theta_adj < 0.05),
        "stays_heterogeneous": (fits.p_q < 0.05) & (fits.p_q_adj < 0.05),
    }
    theirs = pd.DataFrame(found).groupby(fits.estimator, sort=False).mean().to_numpy()
    # Four times the largest standard error that a difference can have.
    assert ours[list(found)].to_numpy() / TWINS == pytest.approx(theirs, abs=4 * np.sqrt(0.5 / TWINS))


@pytest.mark.parametrize(("method", "kept"), [("DL", "theta se tau2 q p_theta"), ("REML", "theta q")])
def test_a_matched_twin_has_its_originals_fit(many, method, kept):
    original = fit_many(many, method=method)
    for twin in islice(matched_twins(batch_of_frame(many), fit_options(method=method), 1), 2):
        assert (twin.vi == many.vi).all() and np.abs(twin.yi - many.yi).min() > 0
        fits = fit_many(as_frame(twin), method=method)
        pd.testing.assert_frame_equal(fits[kept.split()], original[kept.split()], rtol=1e-8, atol=1e-12)


def test_the_counts_are_those_of_the_twins_own_fits(many):
    # A given side is kept, and with three passes some fits do not converge.
    many["side"] = np.where(many.analysis_id == many.analysis_id[0], "right", "")
    options, alpha = FitOptions(max_iter=3), 0.1
    drawn = islice(matched_twins(batch_of_frame(many), options, 7), 12)
    fits = pd.concat(fit_many(as_frame(twin).assign(side=many.side), max_iter=3) for twin in drawn)
    done = fits.status == "converged"
    assert not done.all()
    found = {
        "imputes": fits.k0 > 0,
        "shrinks": (fits.theta_adj - fits.theta) * fits.theta < 0,
        "loses_significance": done & (fits.p_theta < alpha) & (fits.p_theta_adj >= alpha),
        "becomes_significant": done & (fits.p_theta >= alpha) & (fits.p_theta_adj < alpha),
        "becomes_heterogeneous": done & (fits.p_q >= alpha) & (fits.p_q_adj < alpha),
        "stays_homogeneous": done & (fits.p_q >= alpha) & (fits.p_q_adj >= alpha),
    }
    counts = controls_of(many, options, 12, alpha, 7).query("twin == 'matched'").reset_index()
    assert (counts[list(found)] == pd.DataFrame(found).groupby(level=0).sum()).all(axis=None)
    for row, own in fits.groupby(level=0):
        assert counts.k0_counts[row] == np.bincount(own.k0).tolist()
        assert (
            counts.iteration_counts[row]
            == np.bincount(own.iterations[own.status == "converged"])[1:].tolist()
        )


@pytest.mark.parametrize("measure", BINARY)
def test_redrawn_tables_are_like_those_that_numpy_draws(measure):
    rng, studies = np.random.default_rng(3), magnesium(measure)
    model, n1, n2 = fit_many(magnesium("logOR")).iloc[0], studies.n1.to_numpy(), studies.n2.to_numpy()
    risk, shape = ((studies.events2 + 0.5) / (n2 + 1)).to_numpy(), (TWINS, len(studies))
    a, c = np.zeros((2, *shape))
    while (again := (a + c == 0) | (a + c == n1 + n2)).any():
        treated = special.expit(special.logit(risk) + rng.normal(model.theta, np.sqrt(model.tau2), shape))
        a, c = np.where(again, [rng.binomial(n1, treated), rng.binomial(n2, risk, shape)], [a, c])
    assert_like_twins(studies, *MEASURES[measure].effects(a, n1, c, n2))


def test_redrawn_smds_are_like_those_that_numpy_draws():
    rng, studies = np.random.default_rng(3), small_trials()
    model, n1, n2 = fit_many(studies).iloc[0], studies.n1.to_numpy(), studies.n2.to_numpy()
    shape, size = (TWINS, len(studies)), n1 + n2
    difference = rng.normal(rng.normal(model.theta, np.sqrt(model.tau2), shape), np.sqrt(1 / n1 + 1 / n2))
    g = difference / np.sqrt(rng.chisquare(size - 2, shape) / (size - 2)) * (1 - 3 / (4 * size - 9))
    assert_like_twins(studies, g, size / (n1 * n2) + g**2 / (2 * (size - 3.94)))


def test_the_measure_is_told_from_the_numbers():
    cases = {measure: magnesium(measure) for measure in BINARY} | {"SMD": small_trials()}
    merged = magnesium("logOR").astype({"events1": float})
    merged.loc[0, "events1"] = np.nan
    others = {
        "rounded": magnesium("RR").round({"yi": 2}),
        "merged": merged,
        "reversed": magnesium("logOR").assign(yi=lambda each: -each.yi),
        "not an SMD": small_trials().assign(vi=lambda each: 2 / each.n1),
    }
    studies = pd.concat(each.assign(analysis_id=name) for name, each in (cases | others).items())
    assert trials_of(batch_of_frame(studies), studies).measures.tolist() == [*cases, "RR", "", "", ""]


def test_twins_do_not_depend_on_their_neighbours(teachers):
    parts = [magnesium("RR"), teachers.assign(analysis_id="b"), magnesium("RR")[2:].assign(analysis_id="c")]
    together = controls_of(pd.concat(parts), FitOptions(), 20, 0.05, 1)
    apart = pd.concat([controls_of(part, FitOptions(), 20, 0.05, 1) for part in parts], ignore_index=True)
    pd.testing.assert_frame_equal(together, apart)
    assert not together.equals(controls_of(pd.concat(parts), FitOptions(), 20, 0.05, 2))
    generic = together.query("analysis_id == 'b'")
    assert not generic.trials_redrawn.any() and (generic.groupby("estimator").imputes.nunique() == 1).all()


def test_identical_effects_have_twins_with_nothing_to_impute():
    studies = pd.DataFrame({"analysis_id": "a", "yi": 0.3, "vi": [0.1, 0.2, 0.5, 0.01]})
    assert (controls_of(studies, FitOptions(), 5, 0.05, 1).imputes == 0).all()


def test_the_line_of_fit_gives_the_share_of_redrawn_twins():
    studies = magnesium("logOR")
    counts = controls_of(studies, FitOptions(), 200, 0.05, 4).query("twin == 'redrawn'").imputes
    r0, l0, _ = (f"{count / 200:.0%}" for count in counts)
    assert f"{r0} (R0) and {l0} (L0) of 200 simulated twins" in by_chance(
        studies, ["R0", "L0"], FitOptions(), 4
    )
