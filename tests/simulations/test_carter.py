"""Carter and others' study: the committed cells against the authors', and the command against those cells."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tests.support import ROOT, VALIDATION, execute, setting
from trimfill import TrimfillError
from trimfill.simulations import carter
from validation.carter import CELL, gaps

FINDINGS = ROOT / "results" / "findings" / "carter"
AGREEING = ["RE", "TF", "PET-PEESE", "WAAP-WLS"]
OWN_METHODS = """
def common(yi, vi):
    return (yi / vi).sum() / (1 / vi).sum(), (1 / vi).sum() ** -0.5

def twin(yi, vi):
    return common(yi, vi)

def fussy(yi, vi):
    if yi[0] > yi[1]:
        raise ValueError("out of order")
    return 7.0, 1.0

def never(yi, vi):
    return None

"""


@pytest.fixture(scope="module")
def cells():
    return pd.read_csv(FINDINGS / "cells.csv")


@pytest.fixture(scope="module")
def authors(reference_data):
    return pd.read_csv(reference_data / "reference" / "carter2019.csv")


def simulate(out, grid, *more, status=0):
    changes = setting(**{f"carter.{key}": value for key, value in grid.items()})
    return execute("trimfill", "simulate", "carter", *changes, *more, "--out", out, status=status)


def within_chance(z):
    """No more figures lie beyond 3 and 4 standard errors than in 999 of 1,000 studies that agree."""
    allowed = {bound: stats.binom.ppf(0.999, z.size, 2 * stats.norm.sf(bound)) for bound in (3, 4)}
    return z.notna().all(axis=None) and all((z.abs() > b).to_numpy().sum() <= allowed[b] for b in allowed)


def test_the_cells_have_the_authors_columns_and_labels(cells, authors):
    assert set(authors.columns) <= set(cells.columns)
    assert len(cells.merge(authors, on=[*CELL, "qrp", "method"], validate="1:1")) == len(authors) == 5 * 144
    assert (cells.fits + cells.failed == 1000).all() and (cells.data == "simulated").all()


@pytest.mark.parametrize("method", AGREEING)
def test_cells_agree_with_the_authors(cells, authors, method):
    z = gaps(cells[cells.method == method], authors)
    assert z.shape == (144, 4) and within_chance(z)
    # The Monte Carlo errors are of the right size, and no small bias runs through the cells.
    assert z[["mean_error", "rmse"]].std().between(0.8, 1.2).all()
    assert (z.mean().abs() < 3.3 / np.sqrt(144)).all()


def test_the_counts_in_the_docs(cells, authors):
    z = gaps(cells, authors).abs()
    agreeing, selection = z.drop("3PSM", level="method"), z.xs("3PSM", level="method")
    assert [(agreeing > bound).to_numpy().sum() for bound in (3, 4)] == [7, 0] and agreeing.size == 2304
    assert (selection > 3).to_numpy().sum() == 56


@pytest.mark.parametrize("method", AGREEING)
def test_the_comparison_sees_the_wrong_censoring(cells, authors, method):
    swapped = cells[cells.method == method].replace({"censoring": {"medium": "high", "high": "medium"}})
    assert not within_chance(gaps(swapped, authors))


def test_the_comparison_sees_the_wrong_estimator(cells, authors):
    assert not within_chance(gaps(cells[cells.method == "R0"].assign(method="TF"), authors))


def test_a_few_cells_on_their_own_reproduce_the_committed_ones(cells, tmp_path):
    grid = {"studies": [10], "effects": [0.2, 0.0], "taus": [0.2], "censoring": "[high]"}
    simulate(tmp_path, grid, "--cores", 2)
    fresh = pd.read_csv(tmp_path / "carter" / "cells.csv").set_index([*CELL, "method"])
    assert set(fresh.index.unique("method")) == set(cells.method) >= {"robma", "3PSM", *AGREEING}
    committed = cells.set_index([*CELL, "method"]).loc[fresh.index]
    is_average = fresh.index.get_level_values("method") == "robma"
    pd.testing.assert_frame_equal(fresh[~is_average], committed[~is_average], rtol=0, atol=1e-5)
    # The model average is a quadrature, and its rates move in steps of 0.001.
    pd.testing.assert_frame_equal(fresh[is_average], committed[is_average], rtol=0, atol=0.0025)
    assert "Simulated data" in (tmp_path / "carter" / "contest.svg").read_text()


def test_the_contest_follows_from_the_cells(cells):
    contest = pd.read_csv(FINDINGS / "contest.csv")
    groups = cells.groupby(["censoring", "method"], sort=False)
    for row, (_, own) in zip(contest.itertuples(), groups, strict=True):
        null, real, rmse = own[own.delta == 0], own[own.delta > 0], np.sqrt(np.mean(own.rmse**2))
        error = np.linalg.norm(own.rmse * own.rmse_mc_se) / len(own) / rmse
        expected = rmse * np.exp(np.array([-1.96, 0, 1.96]) * error / rmse)
        assert (row.rmse_low, row.rmse, row.rmse_high) == pytest.approx(expected, abs=1e-5)
        either = null.significant_positive + null.significant_negative
        assert row.false_positives == pytest.approx(100 * either.mean(), abs=1e-3)
        assert row.power == pytest.approx(100 * real.significant_positive.mean(), abs=1e-3)
        margin = 196 * np.linalg.norm(real.significant_positive_mc_se) / len(real)
        assert np.log(row.power / row.power_low) == pytest.approx(margin / row.power, abs=1e-5)
        assert row.failed_percent == pytest.approx(own.failed.mean() / 10, abs=1e-3)
    named = contest[contest.smallest_error == "yes"]
    assert named.method.tolist() == ["Unadjusted", "Model average", "Model average"]
    for _, level in contest.groupby("censoring"):
        overlapping = level.rmse_low <= level.rmse_high[level.rmse.idxmin()]
        assert level.smallest_error.notna().equals(overlapping)


def test_own_methods_are_scored_and_their_failures_counted(tmp_path):
    (file := tmp_path / "mine.py").write_text(OWN_METHODS)
    methods = [f"{file}:{name}" for name in ("common", "twin", "fussy", "never")]
    grid = {"studies": [10], "effects": [-0.5], "taus": [0], "censoring": "[none]", "replications": 200}
    done = simulate(tmp_path, grid, *setting(robma="false", methods=methods), "--cores", 1)
    found = pd.read_csv(tmp_path / "carter" / "cells.csv").set_index("method")
    assert "robma" not in found.index
    common, fussy, never = (found.loc[name] for name in ("common", "fussy", "never"))
    assert abs(common.mean_error) < 3 * common.mean_error_mc_se and common.coverage > 0.9
    # Nothing stands in for a failed fit.
    assert (fussy.mean_error, fussy.rmse, fussy.coverage, fussy.rejection_rate) == (7.5, 7.5, 0, 1)
    assert 70 < fussy.failed < 130 and fussy.fits == 200 - fussy.failed
    assert never.failed == 200 and np.isnan(never.rmse)
    said = done.stdout + done.stderr
    assert f"the method fussy failed in {fussy.failed} meta-analyses" in said and "out of order" in said
    assert "method never" not in said

    contest = pd.read_csv(tmp_path / "carter" / "contest.csv").set_index("method")
    assert contest.smallest_error[["common", "twin"]].tolist() == ["too close to call"] * 2
    assert contest.smallest_error[["fussy", "never"]].isna().all() and contest.false_positives.isna().all()
    assert contest.power["common"] > 95 and contest.power["fussy"] == 0


def test_an_own_method_may_not_take_one_of_the_papers_names():
    with pytest.raises(TrimfillError, match="'TF' is Carter's name for a built-in method"):
        carter.designs_of({"methods": ["mine.py:TF"]})


def test_every_block_of_replications_is_counted():
    settings = {"carter": {"replications": 53}, "seed": 1, "prior_scale": None, "robma": False}
    outcome = carter.simulate(carter.Design("none", 0.0, 0.2, 2000), settings)
    assert outcome.by_method["unadjusted"].error.replications == 53


def test_the_prior_scale_is_one_unless_it_is_set():
    def model_average(scale):
        settings = {"carter": {"replications": 20}, "seed": 1, "prior_scale": scale, "robma": True}
        return carter.simulate(carter.Design("none", 0.0, 0.2, 10), settings).by_method["robma"]

    assert model_average(None) == model_average(1)
    assert model_average(0.05).error.value != model_average(1).error.value


def test_experiments_are_like_those_drawn_person_by_person():
    rng, design = np.random.default_rng(3), carter.Design("high", 0.2, 0.2, 10)
    sizes = stats.invgamma.rvs(1.15326986, scale=21.6322, size=40_000, random_state=rng)
    n = sizes[(sizes >= 5) & (sizes <= 1905)].round().astype(int)
    study = np.repeat(np.arange(len(n)), n)
    groups = []
    for means in (rng.normal(0.2, 0.2, len(n)), np.zeros(len(n))):
        people = pd.Series(rng.normal(means[study])).groupby(study)
        groups += [people.mean().to_numpy(), people.std().to_numpy(), n]
    t, p = stats.ttest_ind_from_stats(*groups, equal_var=False)
    d = t * np.sqrt(2 / n)
    kept = rng.random(len(n)) < carter.chance_of_publication(d, p, carter.CENSORING["high"])
    expected = d[kept], (2 / n + d**2 / (4 * n))[kept]
    for ours, theirs in zip(carter.published_studies(design, 3000, rng), expected, strict=True):
        assert stats.ks_2samp(ours.ravel(), theirs).pvalue > 0.01


@pytest.mark.parametrize(
    ("d", "p", "chance"),
    [(1, 0.049, 1), (1, 0.055, 0.6), (1, 0.5, 0.2), (-1, 0.0005, 0.5), (-1, 0.0019, 0.275), (-1, 0.04, 0.05)],
)
def test_the_chance_of_publication_under_medium_censoring(d, p, chance):
    found = carter.chance_of_publication(np.array([d]), np.array([p]), carter.CENSORING["medium"])
    assert found == pytest.approx([chance])


def test_the_authors_program_explains_most_of_the_gap_in_3psm(cells, authors):
    weightr = pd.read_csv(VALIDATION / "carter_weightr.csv")
    ours = gaps(cells[cells.method == "3PSM"], authors)
    theirs = gaps(weightr, authors)
    assert set(ours.index[(ours.abs() > 3).any(axis=1)]) == set(theirs.index) and len(theirs) == 36
    assert (theirs.abs() > 3).to_numpy().sum() == 6
    large = theirs[(theirs.abs() > 5).any(axis=1)].reset_index()
    assert len(large) == 3 and ((large.k == 10) & (large.censoring == "none") & (large.rmse < -5)).all()
    # Both programs had the same meta-analyses.
    same = weightr.merge(cells, on=[*CELL, "method"], suffixes=("_weightr", ""))
    assert same.our_mean_error.to_numpy() == pytest.approx(same.mean_error, abs=2e-6)
    counts = weightr[["fits", "only_weightr_fits", "both_fit", "ours_higher", "weightr_higher"]].sum()
    assert counts.tolist() == [36_000 - 7_484, 3_631, 1_801 + 23_084, 1_801, 0]
    assert weightr.gap_at_same_peak.max() < 0.0003
