"""The figures in the README's Findings and in results/findings, recomputed from the real reviews."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy import special

from tests.browsing import assert_fits_a_phone, assert_is_short, chromium, visiting
from tests.rivals import every_estimate
from tests.summaries.recomputed import Recomputed
from tests.support import ROOT, dataset, read_quietly, run_study, setting
from trimfill import fit_many
from trimfill.summaries import published

pytestmark = pytest.mark.slow

# Percentages with L0 from an independent simulation of 30 twins each.
FIRST_LOOK = {
    ("binary", "matched"): [59.9, 30.1, 3.3, 3.5, 6.0],
    ("binary", "redrawn"): [64.4, 38.7, 3.9, 2.7, 4.8],
    ("non-binary", "matched"): [50.8, 25.4, 3.3, 3.6, 4.7],
}
FINDINGS = ["imputes", "shrinks", "loses_significance", "becomes_significant", "becomes_heterogeneous"]


@pytest.fixture(scope="module")
def run(reference_data, tmp_path_factory):
    out = tmp_path_factory.mktemp("findings") / "out"
    run_study(reference_data / "data" / "pairwise70", *setting(resamples=0), out=out, cores=2)
    return Recomputed(out)


def text_of(page):
    return " ".join(re.sub(r"\[([^]]*)\]\([^)]*\)", r"\1", (ROOT / page).read_text()).split())


def assert_says(page, *phrases):
    text = text_of(page)
    assert [phrase for phrase in phrases if phrase not in text] == []


def outside(run):
    """How many of the paper's cells lie outside the intervals: on the effect, and on heterogeneity."""
    table = run.table("against_published")
    low, paper, high = (table.filter(regex=f"_{end}$").to_numpy() for end in ("low", "published", "high"))
    counts = ((paper < low) | (paper > high)).sum(axis=1)
    return [counts[table.test == test].sum() for test in ("overall effect", "heterogeneity")]


def excess(run, outcome, estimator):
    """In words. The limits are the run's own, once a second bootstrap has confirmed them."""
    values = run.observed("loses_significance", estimator) - run.expected("loses_significance", estimator)
    rows = run.table("controls").set_index(["outcome_type", "estimator", "twin", "finding"])
    low, high = rows.loc[(outcome, estimator, "redrawn", "loses_significance"), ["excess_low", "excess_high"]]
    assert [low, high] == pytest.approx(run.interval(values, run.types[outcome]), abs=0.15)
    return f"{100 * values[run.types[outcome]].mean():.1f} points ({low:.1f} to {high:.1f})"


def test_the_twins_agree_with_the_first_look(run):
    for (outcome, twin), shares in FIRST_LOOK.items():
        ours = [100 * run.expected(each, twin=twin)[run.types[outcome]].mean() for each in FINDINGS]
        assert ours == pytest.approx(shares, abs=1)


def test_the_caliper_ratio_agrees_with_the_first_look(run):
    studies = dataset(run.out, "studies").join(run.analyses.review, on="analysis_id")
    z = studies.drop_duplicates(["review", "study", "yi", "vi"]).eval("abs(yi) / sqrt(vi)")
    z = z.round(9)  # an interval that ends at 0 gives 1.96 but for rounding
    found = run.table("caliper").set_index("outcome_type")
    assert found.loc["all", ["below", "above"]].tolist() == np.histogram(z, [1.56, 1.96, 2.36])[0].tolist()
    assert found.ratio[:2].tolist() == pytest.approx([1.18, 1.02], abs=0.05)
    assert found.ratio_low["binary"] > 1 > found.ratio_low["non-binary"]
    simulated = run.table("detection").query("instrument == 'caliper' and outcome_type == 'binary'")
    assert simulated.value.tolist() == pytest.approx([0.95, 1.26, 1.66, 2.85], rel=0.1)
    shares = run.table("audit_control").query("outcome_type == 'all'").expected_percent
    assert shares.iloc[1] == pytest.approx(20, abs=3)


@pytest.mark.parametrize("page", ["README.md", "results/findings/README.md"])
def test_what_both_pages_say(run, page):
    caliper = run.table("caliper").set_index("outcome_type")
    binary, other = (
        caliper.loc[name, ["ratio", "ratio_low", "ratio_high"]] for name in ("binary", "non-binary")
    )
    twins = run.table("audit_control").query("outcome_type == 'all'").expected_percent
    effect, heterogeneity = outside(run)
    assert_says(
        page,
        f"imputes studies in {run.observed('imputes').mean():.1%} of",
        f"in {run.expected('imputes').mean():.1%}",
        f"is {binary.ratio:.2f} (",
        f"{binary.ratio_low:.2f} to {binary.ratio_high:.2f}) for binary outcomes, and {other.ratio:.2f} "
        f"({other.ratio_low:.2f} to {other.ratio_high:.2f})",
        f"twins, {twins.iloc[1]:.1f}%",
        f"Of the {run.audit.significant.sum():,} effects that were significant",
        f"{effect} of the 24 cells on the overall effect lie outside our intervals",
        f"and {heterogeneity} of the 24 on heterogeneity",
    )
    assert f"leave out {effect} of the 24 cells" in (run.out / "report.html").read_text()
    assert f"{heterogeneity} of its 24 on heterogeneity" in (run.out / "report.html").read_text()


def test_the_rest_of_the_readme(run):
    some = run.audit[run.audit.significant].some.mean()
    simulated = run.table("detection").query("outcome_type == 'all'").groupby("instrument").value.apply(list)
    count, caliper = simulated.imputes, simulated.caliper
    assert 2.5 < count[-1] - count[0] < 3.5
    assert_says(
        "README.md",
        f"{len(run.analyses):,} real meta-analyses",
        f"{some:.1%} stay so under only some",
        f"by about {count[-1] - count[0]:.0f} points, "
        f"but would raise the caliper ratio from {caliper[0]:.0f} to {caliper[-1]:.1f}",
    )
    assert_says(
        "results/findings/README.md",
        f"is {count[0]:.1f} points with every study published, and {count[-1]:.1f} with",
        "gives {:.2f}, {:.2f}, {:.2f} and {:.2f}".format(*caliper),
    )


def with_new_trials(rng, real, theta, tau2, scenario):
    """One replication of a design by NumPy alone, turned so that positive results are favoured."""
    n, sign = len(real["vi"]), np.copysign(1, theta)
    picks = rng.integers(n, size=n + round(n / 3) if scenario == "extreme" else 8 * n + 60)
    v, n1, n2, events2 = (real[name][picks] for name in ("vi", "n1", "n2", "events2"))
    true = rng.normal(theta, np.sqrt(tau2), len(picks))
    y = rng.normal(true, np.sqrt(v))
    if real["measure"][0] == "logOR":
        control, a, c = (events2 + 0.5) / (n2 + 1), np.zeros(len(v)), np.zeros(len(v))
        while (again := (a + c == 0) | (a + c == n1 + n2)).any():
            treated = special.expit(special.logit(control) + rng.normal(theta, np.sqrt(tau2), len(v)))
            a[again], c[again] = (
                rng.binomial(m.astype(int), p)[again] for m, p in ((n1, treated), (n2, control))
            )
        cells = np.array([a, n1 - a, c, n2 - c])
        cells += 0.5 * (cells == 0).any(axis=0)
        y, v = np.log(cells[0] * cells[3] / cells[1] / cells[2]), (1 / cells).sum(axis=0)
    elif real["measure"][0] == "SMD" and (n1 + n2 >= 4).all():
        sd = np.sqrt(rng.chisquare(n1 + n2 - 2) / (n1 + n2 - 2))
        y = rng.normal(true, np.sqrt(1 / n1 + 1 / n2)) / sd * (1 - 3 / (4 * (n1 + n2) - 9))
        v = 1 / n1 + 1 / n2 + y**2 / (2 * (n1 + n2 - 3.94))
    y, p = sign * y, special.ndtr(-sign * y / np.sqrt(v))
    chance = {"significance": np.where(p < 0.025, 1, 0.25), "smooth": np.exp(-4 * p**1.5)}.get(scenario, 1)
    kept = np.argsort(y)[-n:] if scenario == "extreme" else np.flatnonzero(rng.random(len(y)) < chance)[:n]
    return y[kept], v[kept]


@pytest.mark.parametrize("truth", ["observed", "zero"])
@pytest.mark.parametrize("scenario", ["none", "extreme", "significance", "smooth"])
def test_numpy_gives_the_contest_on_redrawn_trials(run, scenario, truth):
    rng, fits, studies = np.random.default_rng(1), run.fits(), dataset(run.out, "studies")
    scales, theta = (
        dataset(run.out, "robma").set_index("analysis_id").prior_scale,
        fits.theta * (truth == "observed"),
    )
    columns, parts = {name: studies[name].to_numpy() for name in ("vi", "n1", "n2", "events2", "measure")}, []
    for name, rows in studies.groupby("analysis_id").indices.items():
        real = {column: values[rows] for column, values in columns.items()}
        y, v = with_new_trials(rng, real, theta[name], fits.tau2[name], scenario)
        parts.append((np.full(len(y), name, object), y / scales[name], v / scales[name] ** 2))
    drawn = pd.DataFrame(
        dict(zip(("analysis_id", "yi", "vi"), map(np.hstack, zip(*parts, strict=True)), strict=True))
    )
    every = every_estimate(drawn, prior_scale=1).set_index("analysis_id")
    lender = pd.DataFrame({"scale": scales, "truth": theta.abs(), "se": fits.se}).loc[every.index]
    errors = ((every.theta * lender.scale - lender.truth) / lender.se).groupby(every.method)
    table = pd.read_csv(ROOT / "results/findings/cochrane/planted_redrawn.csv", index_col="method")
    ours = table.query("outcome_type == 'all' and scenario == @scenario and truth == @truth")
    rmse = errors.agg(lambda each: np.sqrt((each**2).mean())).drop(["pet_peese", "limit"])  # too long-tailed
    for column, values in (("median_error", errors.median()), ("rmse", rmse)):
        # This sample is a twentieth of the recorded one, so a difference has √21 times its error.
        z = ((values - ours[column]) / ours[f"{column}_mc_se"] / np.sqrt(21)).dropna()
        assert len(z) == len(values) and (z.abs() < 4).all(), z


def test_the_rest_of_the_account(run):
    audit, studies = run.audit, dataset(run.out, "studies")
    every, some, none, at_cap = (
        f"{audit[name].sum():,} ({audit[name].sum() / audit.significant.sum():.1%})"
        for name in ("every", "some", "none", "lost_at_cap")
    )
    dl, reml = (fit_many(studies, estimator="L0", method=method) for method in ("DL", "REML"))
    by_reml = np.sign(dl.theta) * (dl.p_theta < 0.05) != np.sign(reml.theta) * (reml.p_theta < 0.05)
    rows = [
        (~run.observed("imputes", "R0"), [each[0] for each in published.K0_IS_ZERO]),
        (~run.observed("imputes"), [each[1] for each in published.K0_IS_ZERO]),
        (run.observed("loses_significance"), [each[1][1][3] for each in published.TABLE_3]),
        (run.observed("becomes_heterogeneous"), [each[0][1][1] for each in published.TABLE_3]),
    ]
    assert_says(
        "results/findings/README.md",
        f"the {len(audit):,} meta-analyses",
        "binary outcomes {:.1%} lose it, where {:.1%} would by chance".format(
            *(each("loses_significance")[run.binary].mean() for each in (run.observed, run.expected))
        ),
        f"({run.expected('imputes', twin='matched').mean():.1%} with matched twins)",
        f"an excess of {excess(run, 'binary', 'L0')}",
        f"the excess is {excess(run, 'non-binary', 'L0')}",
        f"with R0 it is {excess(run, 'non-binary', 'R0')}",
        f"{every} stay so under every",
        f"{some} under some, and {none} under none",
        f"{at_cap} lose it only where Q0",
        f"change the conclusion in {audit.by_meta.mean():.1%}",
        f"In {(audit.by_meta & audit.by_reml).mean():.1%} its switch",
        f"changes {by_reml.mean():.1%} of conclusions before",
        *(
            " | ".join(
                f"{ours[chosen].mean():.1%} ({count / total:.1%})"
                for chosen, count, total in zip(
                    (run.binary, ~run.binary), theirs, published.ANALYSES, strict=True
                )
            )
            for ours, theirs in rows
        ),
    )


def test_table_3_under_the_reviews_own_measures(run, reference_data):
    studies = read_quietly(reference_data / "data" / "pairwise70", measure="review", min_studies=5)
    fits = fit_many(studies.dropna(subset="events1"), estimator="L0")
    before, after, done = fits.p_theta < 0.05, fits.p_theta_adj < 0.05, fits.status == "converged"
    loses, gains = (run.observed(each)[run.binary].mean() for each in FINDINGS[2:4])
    assert_says(
        "results/findings/README.md",
        f"{(done & before & ~after).mean():.1%} of binary outcomes lose significance and "
        f"{(done & ~before & after).mean():.1%} gain it, against {loses:.1%} and {gains:.1%}",
    )


def test_the_report_is_a_short_paper(run):
    with chromium() as browser, visiting(browser) as visit:
        page = visit(run.out)
        first = page.inner_text(".findings li")
        assert f"in {run.observed('imputes').mean():.0%} of the meta-analyses" in first
        assert "a jump at P = 0.05 for binary" in first and "no clear jump for non-binary" in first
        assert_is_short(page)
        assert_fits_a_phone(page)
