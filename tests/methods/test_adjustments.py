"""The other adjustments against R, against SciPy, and on awkward input."""

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, special, stats

from tests.kernels.test_jit import by_both_routes
from tests.support import VALIDATION
from trimfill import TrimfillError, adjust, fit_many

KEYS = ["analysis_id", "method"]
# Here metafor stops on the lower of two peaks; docs/adjustments.md has them.
ON_A_LOWER_PEAK = {195, 875, 960, 3315}


def of_one(yi, vi, **options):
    return adjust(pd.DataFrame({"analysis_id": "a", "yi": yi, "vi": vi}), **options).set_index("method")


def log_likelihood(yi, vi, theta, tau2, log_w):
    sd, step = np.sqrt(vi + tau2), special.ndtri(0.975) * np.sqrt(vi)
    seen = np.logaddexp(log_w + special.log_ndtr((step - theta) / sd), special.log_ndtr((theta - step) / sd))
    return np.sum(
        -0.5 * ((yi - theta) / sd) ** 2 - np.log(sd * np.sqrt(2 * np.pi)) + log_w * (yi < step) - seen
    )


def turned(one, fit):
    """The studies and the selection fit's parameters, with the favoured direction positive."""
    sign = 1 if fit.favoured == "positive" else -1
    return sign * one.yi.to_numpy(), one.vi.to_numpy(), sign * fit.theta, fit.tau2, np.log(fit.weight)


def differing_from_r(studies, theirs, **options):
    """Checks the closed forms, and gives the meta-analyses whose selection fits differ."""
    both = theirs.merge(adjust(studies, **options), "left", KEYS, suffixes=("_r", ""))
    assert both.favoured.tolist() == both.favoured_r.tolist()
    closed, selection = both[both.method != "selection"], both[both.method == "selection"]
    for column in theirs.columns.intersection(["theta", "se", "ci_low", "ci_high", "p_theta"]):
        np.testing.assert_allclose(closed[column], closed[f"{column}_r"], 1e-6, 1e-9, err_msg=column)
    assert (selection.log_likelihood >= selection.log_likelihood_r - 1e-4).all()
    unadjusted_se = fit_many(studies, estimator="L0").set_index("analysis_id").se[selection.analysis_id]
    apart = (selection.theta - selection.theta_r).abs() > 0.05 * unadjusted_se.to_numpy()
    return set(selection.analysis_id[apart | ((selection.se / selection.se_r - 1).abs() > 0.02)])


@pytest.mark.parametrize("side", ["auto", "right"])
def test_against_r(many, side):
    theirs = pd.read_csv(VALIDATION / "adjustments.csv").query("side == @side")
    assert not differing_from_r(many, theirs, side=side)
    assert theirs[KEYS].merge(adjust(many, side=side)).model.tolist() == theirs.model.tolist()
    assert theirs.method.nunique() == 4


@pytest.fixture(scope="module")
def real(reference_data):
    return [
        pd.read_csv(reference_data / "reference" / f"{name}.csv.gz").rename(columns={"ma": "analysis_id"})
        for name in ("studies", "adjustments")
    ]


def test_against_r_on_real_reviews(real):
    studies, theirs = real
    assert differing_from_r(studies, theirs[theirs.status == "ok"]) == ON_A_LOWER_PEAK
    ours = adjust(studies)
    for fit in ours[ours.analysis_id.isin(ON_A_LOWER_PEAK) & (ours.method == "selection")].itertuples():
        height = log_likelihood(*turned(studies[studies.analysis_id == fit.analysis_id], fit))
        assert height > theirs[theirs.analysis_id == fit.analysis_id].log_likelihood.max() + 0.1


def test_every_real_meta_analysis_has_an_estimate_or_a_reason(real):
    studies, theirs = real
    ours = adjust(studies)
    assert len(ours) == 4 * 5419
    assert (np.isfinite(ours[["theta", "se", "p_theta"]]).all(axis=1) == ours.reason.isna()).all()
    both = theirs.merge(ours, on=KEYS)
    expected = both.status.where(both.status.str.endswith("_significant"), "")
    assert both.reason.fillna("").tolist() == expected.tolist()


def test_no_search_from_elsewhere_finds_a_higher_likelihood():
    """A very precise study among few makes two peaks common."""
    rng = np.random.default_rng(3)
    vi = rng.lognormal(-2, 2, 200)
    yi = rng.normal(0.5, np.sqrt(vi + 0.2))
    studies = pd.DataFrame({"analysis_id": np.arange(200) // 5, "yi": yi, "vi": vi})
    fits = adjust(studies).query("method == 'selection' and reason.isna()")
    assert (fits.tau2 == 0).sum() > 5 and (fits.tau2 > 0).sum() > 5
    for fit in fits.itertuples():
        y, v, *found = turned(studies[studies.analysis_id == fit.analysis_id], fit)
        assert log_likelihood(y, v, *found) == pytest.approx(fit.log_likelihood, abs=1e-9)
        for tau in (0.01, 0.5, 3):
            search = optimize.minimize(
                lambda x, y=y, v=v: -log_likelihood(y, v, x[0], x[1] ** 2, x[2]), [y.mean(), tau, 0]
            )
            assert -search.fun <= fit.log_likelihood + 1e-7


def test_the_selection_se_is_from_the_observed_information(many):
    fits = adjust(many).query("method == 'selection' and reason.isna()")
    assert (fits.tau2 == 0).any() and (fits.tau2 > 0).any()
    for fit in fits.itertuples():
        y, v, *peak = turned(many[many.analysis_id == fit.analysis_id], fit)
        sizes = 1e-3 * np.array([fit.se, fit.tau2 + v.min(), 1])
        steps = np.diag(sizes)[[0, 1, 2] if fit.tau2 else [0, 2]]
        corners = [(1, 1), (1, -1), (-1, 1), (-1, -1)]
        hessian = [
            [
                sum(i * j * log_likelihood(y, v, *(peak + i * a + j * b)) for i, j in corners) / 4
                for a in steps
            ]
            for b in steps
        ]
        assert sizes[0] * np.sqrt(-np.linalg.inv(hessian)[0, 0]) == pytest.approx(fit.se, rel=1e-3)


def test_studies_far_beyond_the_step():
    """The best weight here is too large for a float."""
    yi, vi = np.array([100, 101, 99, 100.5, 99.5, 1.95]), np.ones(6)
    fit = of_one(yi, vi).loc["selection"]
    heights = [
        -optimize.minimize_scalar(lambda x: -log_likelihood(yi, vi, theta, fit.tau2, x), (4000, 5000)).fun  # noqa: B023
        for theta in fit.theta + np.array([-0.05, 0, 0.05])
    ]
    assert fit.weight == np.inf
    assert max(heights) == heights[1] == pytest.approx(fit.log_likelihood, abs=1e-6)


@pytest.mark.parametrize("unit", [1e-30, -1e-6, 1e6, -1e30])
def test_units_and_direction_change_nothing(many, unit):
    plain, scaled = adjust(many), adjust(many.assign(yi=many.yi * unit, vi=many.vi * unit**2))
    np.testing.assert_allclose(scaled.theta / unit, plain.theta, 1e-6)
    np.testing.assert_allclose(scaled.se / abs(unit), plain.se, 1e-6)
    pd.testing.assert_frame_equal(scaled[["reason", "model"]], plain[["reason", "model"]])
    assert ((scaled.favoured == plain.favoured) == (unit > 0)).all()


EFFECTS = st.one_of(st.floats(-1e40, 1e40), st.floats(-5, 5), st.sampled_from([0.0, 2.0]))
VARIANCES = st.one_of(st.integers(-79, 79).map(lambda power: 10.0**power), st.floats(0.01, 4), st.just(1.0))


@given(st.lists(st.tuples(EFFECTS, VARIANCES), min_size=3, max_size=8))
def test_any_input_gets_an_estimate_or_a_reason(studies):
    table = of_one(*zip(*studies, strict=True))
    numbers = table[["theta", "se", "ci_low", "ci_high", "p_theta"]]
    assert np.isfinite(numbers[table.reason.isna()]).all(axis=None)
    assert numbers[table.reason.notna()].isna().all(axis=None)


def test_reasons():
    assert of_one([0.1, 0.2, 0.4], [1, 1, 1]).reason.dropna().to_dict() == {
        "pet_peese": "equal_variances",
        "limit": "equal_variances",
        "selection": "none_significant",
    }
    assert of_one([-5, -6, -9], [1, 2, 3]).reason.dropna().to_dict() == {"selection": "all_significant"}


def test_studies_exactly_on_a_line():
    se = np.array([0.1, 0.3, 0.7, 1.1])
    same = of_one([0.3] * 4, se**2)
    assert same.theta["pet_peese"] == same.theta["waap"] == 0.3 and same.se["waap"] == 0
    for slope in (0.3, 0.7, 1.1, 1.3, 1.7, 2.3):
        fit = of_one(slope * se, se**2).loc["pet_peese"]
        assert (fit.model, fit.theta, fit.p_theta) == ("pet", 0, 1)


def test_a_side_in_the_table_outranks_the_option(many):
    sided = adjust(many.assign(side=np.where(many.analysis_id == "sim03", "left", "")), side="right")
    assert set(sided.analysis_id[sided.favoured == "positive"]) == {"sim03"}


def test_the_level(teachers):
    table = of_one(teachers.yi, teachers.vi, level=80)
    factors = (table.ci_high - table.theta) / table.se
    assert factors["pet_peese"] == pytest.approx(stats.t.ppf(0.9, 17))
    assert factors["selection"] == pytest.approx(stats.norm.ppf(0.9))


def test_a_dask_frame_gives_the_same_table(many):
    gathered = adjust(dd.from_pandas(many, npartitions=7)).compute(scheduler="sync")
    pd.testing.assert_frame_equal(
        gathered.sort_values("analysis_id", kind="stable", ignore_index=True), adjust(many), check_dtype=False
    )


def test_bad_input(many):
    with pytest.raises(TrimfillError, match=r"row 1 .* must be positive"):
        adjust(many.assign(vi=0.0))
    assert adjust(many.iloc[:0]).columns.equals(adjust(many).columns)


def test_plain_python_and_machine_code_agree_to_the_last_bit(monkeypatch, many):
    by_both_routes(monkeypatch, lambda: adjust(many))
