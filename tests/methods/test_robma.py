import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
import rdata
from scipy import special

from trimfill import TrimfillError, limits, robma
from trimfill.kernels import jit, lanes, plain
from trimfill.methods.batch import batch_of_frame
from trimfill.methods.fits import favoured_signs
from trimfill.methods.robma import average_batch
from validation.robma import model_average
from validation.robma_cases import awkward_cases, from_the_prior

PROBABILITIES = ["prob_effect", "prob_heterogeneity", "prob_bias", "prob_effect_no_bias"]
EFFECTS = ["theta", "median", "ci_low", "ci_high", "theta_no_bias"]
SPREADS = ["sd", "tau"]
VALUES = PROBABILITIES + EFFECTS + SPREADS


@pytest.fixture(autouse=True)
def machine_code(monkeypatch):
    monkeypatch.setattr(jit.Kernel, "__call__", lambda self, *given: self.compiled(*given))


def frame(y, se, name="a", **columns):
    return pd.DataFrame({"analysis_id": name, "yi": y, "vi": np.square(se), **columns})


def stacked(cases):
    return pd.concat([frame(y, se, name) for name, (y, se) in cases.items()], ignore_index=True)


@pytest.fixture
def bem():
    d = [0.25, 0.20, 0.26, 0.23, 0.22, 0.15, 0.09, 0.19, 0.42]
    se = [0.10155, 0.08246, 0.10324, 0.10182, 0.10120, 0.08211, 0.07085, 0.10090, 0.14753]
    return frame(d, se, measure="SMD")


def test_bems_example_is_as_published(bem):
    row = robma(bem).iloc[0]
    assert list(row[PROBABILITIES[:3]]) == pytest.approx([0.324, 0.125, 0.942], abs=0.005)
    assert list(row[["theta", "ci_low", "ci_high"]]) == pytest.approx([0.037, -0.041, 0.213], abs=0.005)
    assert (row["favoured"], row["median"]) == ("positive", 0)
    assert pd.isna(row["reason"])


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_real_meta_analyses_agree_with_the_reference(reference_data):
    expected = pd.read_csv(reference_data / "reference/robma.csv")
    cochrane = pd.read_csv(reference_data / "reference/studies.csv.gz")
    cases = {}
    for source, rows in expected.groupby("source", sort=False):
        if source == "pairwise70":
            found = {ma: (own["yi"], own["vi"] ** 0.5) for ma, own in cochrane.groupby("ma")}
        else:
            frames = rdata.read_rds(reference_data / "data/fields" / source).values()
            found = {place: (own["z"], own["z.se"]) for place, own in enumerate(frames, 1)}
        cases |= {row: found[position] for row, position in rows["position"].items()}
    batch = batch_of_frame(stacked(dict(sorted(cases.items()))))
    averaged = average_batch(batch, favoured_signs(batch, "auto"), expected["prior_scale"].to_numpy(), 95)
    errors = (pd.DataFrame(averaged._asdict()) - expected.drop(columns="source")).abs()
    allowed = np.maximum(0.05 * (expected["ci_high"] - expected["ci_low"]), 0.01 * expected["prior_scale"])
    assert list(batch.sizes) == list(expected["n"])
    assert (errors[PROBABILITIES] < 0.02).all(axis=None)
    assert errors[[*EFFECTS, "tau"]].le(allowed, axis=0).all(axis=1).mean() >= 0.98


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_peak_far_from_the_unadjusted_one_is_found(reference_data):
    """The values are `validation.robma.sample`'s, for the two models with a step at P = 0.5."""
    own = list(rdata.read_rds(reference_data / "data/fields/dat_economics.RDS").values())[82]
    row = robma(frame(own["z"], own["z.se"], measure="ZCOR")).iloc[0]
    sign = 1 if row["favoured"] == "positive" else -1
    assert sign * row["theta_no_bias"] > 0.1
    assert (sign * row["theta"], row["tau"]) == pytest.approx((-0.3495, 0.3097), abs=0.004)


QUICK = (
    "only the far tail is seen",
    "all significant, no effect",
    "two peaks in tau",
    "two peaks in mu",
    "equal and tiny variances",
)


@pytest.mark.parametrize("name", QUICK)
def test_awkward_cases_agree_with_importance_sampling(name):
    y, se = awkward_cases()[name]
    ours = robma(frame(y, se), side="left", prior_scale=1).iloc[0]
    expected = pd.Series(model_average(y, se**2, draws=2048))
    assert list(ours[PROBABILITIES]) == pytest.approx(list(expected[PROBABILITIES]), abs=0.015)
    allowed = 0.04 * (expected["ci_high"] - expected["ci_low"])
    assert list(ours[EFFECTS + SPREADS]) == pytest.approx(list(expected[EFFECTS + SPREADS]), abs=allowed)


@pytest.mark.parametrize("factor", [1e-12, 3.7, 1e15])
@pytest.mark.parametrize("given", [True, False])
def test_units_change_only_the_units(many, factor, given):
    before = robma(many, prior_scale=0.8 if given else None)
    scaled = many.assign(yi=many["yi"] * factor, vi=many["vi"] * factor**2)
    after = robma(scaled, prior_scale=0.8 * factor if given else None)
    after[[*EFFECTS, *SPREADS, "prior_scale"]] /= factor
    pd.testing.assert_frame_equal(after, before, rtol=1e-8, atol=1e-10)


def test_negating_the_effects_mirrors_the_result(many):
    before, after = robma(many, prior_scale=1), robma(many.assign(yi=-many["yi"]), prior_scale=1)
    assert (after["favoured"] != before["favoured"]).all()
    after[EFFECTS] = -after[["theta", "median", "ci_high", "ci_low", "theta_no_bias"]].to_numpy()
    pd.testing.assert_frame_equal(after[VALUES], before[VALUES], check_exact=True)


def test_the_order_of_rows_changes_nothing(many):
    before = robma(many).set_index("analysis_id")
    after = robma(many.sample(frac=1, random_state=1)).set_index("analysis_id")
    pd.testing.assert_frame_equal(after.loc[before.index], before, check_exact=True)


def test_partitions_change_nothing(many):
    many = many.assign(n=np.arange(len(many)) + 20)
    found = robma(dd.from_pandas(many, npartitions=4)).compute(scheduler="sync").set_index("analysis_id")
    expected = robma(many).set_index("analysis_id")
    assert set(found["prior_scale_rule"]) == {"sample_sizes"}
    assert (found.loc[expected.index, VALUES].to_numpy() == expected[VALUES].to_numpy()).all()


def test_plain_python_gives_the_same_to_the_last_bit(monkeypatch, bem):
    compiled = robma(bem)
    monkeypatch.setattr(jit.Kernel, "__call__", lambda self, *given: plain.run(self.function, given, 600))
    pd.testing.assert_frame_equal(robma(bem), compiled, check_exact=True)


def test_a_given_side_sets_the_favoured_direction(bem):
    against = robma(bem, side="right")
    assert against["favoured"][0] == "negative"
    assert against["theta"][0] > robma(bem)["theta"][0] + 0.02
    pd.testing.assert_frame_equal(robma(bem.assign(side="right")), against)


def test_data_from_the_prior_give_calibrated_probabilities_and_intervals():
    rng, count = np.random.default_rng(1), 4000
    mu, tau, bias, y, se = map(np.array, zip(*(from_the_prior(8, rng) for _ in range(count)), strict=True))
    studies = frame(y.ravel(), se.ravel(), np.repeat(np.arange(count), 8))
    table = robma(studies, side="left", prior_scale=1, level=80)
    for name, truth in zip(PROBABILITIES, (mu != 0, tau > 0, bias), strict=False):
        for _, p in table[name].groupby(np.digitize(table[name], [0.1, 0.3, 0.5, 0.7, 0.9])):
            assert abs((truth[p.index] - p).sum()) < 3.5 * np.sqrt((p * (1 - p)).sum())
    # An end that is not at the spike has exactly its 10% beyond it.
    for end, beyond in ((table["ci_low"], mu < table["ci_low"]), (table["ci_high"], mu > table["ci_high"])):
        assert abs(beyond[end != 0].mean() - 0.1) < 3.5 * np.sqrt(0.09 / (end != 0).sum())
    assert ((table["ci_low"] <= mu) & (mu <= table["ci_high"])).mean() > 0.8
    assert ((mu - table["theta"]) ** 2).mean() == pytest.approx((table["sd"] ** 2).mean(), rel=0.15)


@pytest.mark.parametrize("level", [50, 95, 99.9])
def test_the_interval_leaves_out_zero_when_the_tail_is_small(many, level):
    batch = batch_of_frame(pd.concat([many, stacked(awkward_cases())]))
    averaged = average_batch(batch, np.ones(len(batch)), np.ones(len(batch)), level)
    excludes = (averaged.ci_low > 0) | (averaged.ci_high < 0)
    assert 0 < excludes.sum() < len(batch)
    assert list(excludes) == list(averaged.tail < 1 - level / 100)


def test_extreme_data_give_finite_values_or_a_reason():
    rng, cases = np.random.default_rng(2), {}
    for case in range(400):
        n, reach = rng.integers(3, 15), rng.choice([2, 8, 19])
        se = 10 ** (rng.uniform(-reach, reach) + rng.uniform(-reach, reach, n) * rng.integers(2))
        wild = rng.choice([-1, 1], n) * 10 ** rng.uniform(-2 * reach, 2 * reach, n)
        cases[case] = np.where(rng.random(n) < rng.random(), wild, wild[0] + se * rng.normal(size=n)), se
    table = robma(stacked(cases), prior_scale=1)
    assert table["reason"].notna().mean() < 0.02
    table = table[table["reason"].isna()]
    assert np.isfinite(table[VALUES]).all(axis=None)
    assert ((table[PROBABILITIES] >= 0) & (table[PROBABILITIES] <= 1)).all(axis=None)
    assert ((table["ci_low"] <= table["median"]) & (table["median"] <= table["ci_high"])).all()


@pytest.mark.parametrize("n", [10_000, pytest.param(limits.STUDIES, marks=pytest.mark.slow)])
def test_thousands_of_selected_studies_give_back_the_truth(n):
    rng = np.random.default_rng(3)
    se = rng.uniform(0.05, 0.4, 20 * n)
    y = rng.normal(0.15, np.hypot(se, 0.2))
    kept = np.flatnonzero((y > 1.96 * se) | (rng.random(len(y)) < 0.2))[:n]
    row = robma(frame(y[kept], se[kept]), prior_scale=1).iloc[0]
    assert row["sd"] < 0.01
    assert abs(row["theta"] - 0.15) < 3.5 * row["sd"]
    assert row["ci_high"] - row["ci_low"] == pytest.approx(3.92 * row["sd"], rel=0.03)
    assert row["tau"] == pytest.approx(0.2, abs=0.01)
    assert row["theta_no_bias"] > 0.25


def test_a_prior_scale_beyond_reach_gives_a_reason(bem):
    table = robma(pd.concat([bem, frame(bem["yi"] * 1e-30, 1e-31, "b")]), prior_scale=1e-60)
    assert list(table["reason"].fillna("")) == ["extreme_scale", ""]
    assert list(table[VALUES].isna().sum(axis=1)) == [len(VALUES), 0]


@pytest.mark.parametrize(
    ("columns", "given", "scale", "rule"),
    [
        ({"measure": "SMD", "n": 16}, 3, 3, "given"),
        ({"measure": "SMD", "n": 16}, None, 1, "measure"),
        ({"measure": "logOR"}, None, np.pi / 3**0.5, "measure"),
        ({"measure": "PETO"}, None, np.pi / 3**0.5, "measure"),
        ({"measure": "zcor"}, None, 0.5, "measure"),
        ({"measure": "MD", "n": [400, 16, 4]}, None, 1, "sample_sizes"),
        ({"measure": ["SMD", "SMD", "MD"], "n1": 10, "n2": 6}, None, 0.4, "sample_sizes"),
        ({"measure": ["SMD", "SMD", "logOR"], "n": [None, 16, 0]}, None, 0.4, "sample_sizes"),
        ({"measure": None, "n": None}, None, 1, "standard_errors"),
        ({}, None, 1, "standard_errors"),
    ],
)
def test_the_prior_scale_follows_its_rules(columns, given, scale, rule):
    row = robma(frame([0.1, 0.5, 0.3], [0.1, 0.2, 1.5], **columns), prior_scale=given).iloc[0]
    assert (row["prior_scale"], row["prior_scale_rule"]) == (pytest.approx(scale), rule)


@pytest.mark.parametrize("bad", [0, -1, np.nan, np.inf, "1", True])
def test_a_bad_prior_scale_is_refused(bem, bad):
    with pytest.raises(TrimfillError, match="prior_scale must be a positive number"):
        robma(bem, prior_scale=bad)


def test_no_studies_give_an_empty_table(bem):
    assert robma(bem[:0]).dtypes.equals(robma(bem).dtypes)


def test_the_elementary_functions_are_accurate():
    x = np.linspace(-24, 24, 100_001)
    np.testing.assert_allclose(lanes.exp(12 * x), np.exp(12 * x), rtol=2e-7)
    np.testing.assert_allclose(lanes.log(np.exp(29 * x)), 29 * x, rtol=0, atol=1e-7)
    np.testing.assert_allclose(lanes.normal_cdf(x), special.ndtr(x), rtol=2e-6)
