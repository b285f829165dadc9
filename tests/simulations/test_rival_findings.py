"""What the README and the findings say of the rivals, against recomputations that share no tally or draw."""

import numpy as np
import pandas as pd
import pytest

from tests.rivals import against_all_studies, every_estimate
from tests.support import ROOT, read_quietly
from trimfill import fit_many

FINDINGS = ROOT / "results" / "findings"
MEDIANS = ["median_error", "median_absolute_error"]
# From a separate simulation on the same designs, for unadjusted, L0, pet_peese, waap, limit and selection.
FIRST_LOOK = {
    "none": [(0.0, 0.68), (0.0, 0.76), (-0.1, 1.71), (0.0, 0.75), (-0.1, 1.42), (-0.1, 0.84)],
    "extreme": [(1.02, 1.07), (0.86, 0.99), (0.05, 1.55), (0.90, 1.01), (0.11, 1.36), (1.07, 1.17)],
    "significance": [(1.12, 1.18), (1.01, 1.13), (0.62, 1.91), (0.95, 1.09), (0.74, 1.58), (0.24, 0.99)],
}


def text_of(path):
    return " ".join(path.read_text(encoding="utf-8").split())


@pytest.fixture(scope="module")
def recorded():
    table = pd.read_csv(FINDINGS / "cochrane" / "planted.csv")
    return table.query("outcome_type == 'all' and truth == 'observed'").set_index("method")


@pytest.mark.parametrize("scenario", FIRST_LOOK)
def test_the_planted_medians_are_near_an_independent_first_look(recorded, scenario):
    methods = ["unadjusted", "L0", "pet_peese", "waap", "limit", "selection"]
    ours = recorded[recorded.scenario == scenario].loc[methods, MEDIANS]
    np.testing.assert_allclose(ours, FIRST_LOOK[scenario], atol=0.15)


def with_bias(rng, vi, truth, tau2, scenario):
    n = len(vi)
    v = rng.choice(vi, n + round(n / 3) if scenario == "extreme" else 4 * n + 100)
    y = rng.normal(truth, np.sqrt(v + tau2))
    if scenario == "extreme":
        kept = np.argsort(y)[-n:]
    else:
        kept = np.flatnonzero((y > 1.96 * np.sqrt(v)) | (rng.random(len(y)) < 0.25))[:n]
    return y[kept], v[kept]


@pytest.mark.parametrize("scenario", ["extreme", "significance"])
def test_numpy_gives_the_planted_medians(reference_data, recorded, scenario):
    studies = pd.read_csv(reference_data / "reference" / "studies.csv.gz")
    real = pd.read_csv(reference_data / "reference" / "trimfill_dl.csv.gz").query("estimator == 'L0'")
    variances, rng = studies.groupby("ma").vi.apply(np.array), np.random.default_rng(1)
    real = pd.concat([real.assign(vi=real.ma.map(variances))] * 5, ignore_index=True)
    yi, vi = zip(
        *(with_bias(rng, one.vi, abs(one.theta), one.tau2, scenario) for one in real.itertuples()),
        strict=True,
    )
    drawn = pd.DataFrame(
        {"analysis_id": real.index.repeat(list(map(len, yi))), "yi": np.hstack(yi), "vi": np.hstack(vi)}
    )
    told = (
        fit_many(drawn, estimator="L0", side="left").eval("theta = theta_adj").assign(method="L0_true_side")
    )
    every = pd.concat(
        [every_estimate(drawn, average=False), told[["analysis_id", "method", "theta"]]], ignore_index=True
    )
    origin = real.loc[every.analysis_id].reset_index()
    error = (every.theta - origin.theta.abs()) / origin.se
    ours = recorded[recorded.scenario == scenario].drop("robma")
    for column, values in zip(MEDIANS, (error, error.abs()), strict=True):
        # This sample is a quarter of the recorded one, so a difference has √5 times its error.
        z = (values.groupby(every.method).median() - ours[column]) / ours[f"{column}_mc_se"] / np.sqrt(5)
        assert (z.abs() < 3.5).all(), z


def test_the_pages_quote_the_table_of_redrawn_trials():
    """tests/summaries/test_findings.py recomputes that table."""
    table = pd.read_csv(FINDINGS / "cochrane" / "planted_redrawn.csv").query("outcome_type == 'all'")
    readme, account = text_of(ROOT / "README.md"), text_of(FINDINGS / "README.md")
    real, manual = (
        table.query("truth == 'observed'").set_index("method"),
        text_of(ROOT / "docs/adjustments.md"),
    )
    for method, rows in real.groupby("method"):
        cells = [f"{row.rmse:.2f} ({round(row.median_error, 2) + 0.0:.2f})" for row in rows.itertuples()]
        assert f"| `{method}` | {' | '.join(cells)} |".replace("-", "−") in manual

    wins = 0
    for _, rows in table.query("method != 'L0_true_side'").groupby(["scenario", "truth"]):
        reach = np.exp(1.96 * rows.rmse_mc_se / rows.rmse)
        ours = rows.method == "robma"
        wins += (rows.rmse * reach)[ours].item() < (rows.rmse / reach)[~ours].min()
    assert f"smallest error in {wins} of 8" in readme and f"in {wins} of the 8 settings" in account
    none, biased = real[real.scenario == "none"], real[real.scenario != "none"]
    shrinks = f"by a median of {-none.median_error.robma:.1f} SE"
    assert shrinks in readme and shrinks in account
    assert f"covers the truth in {none.coverage_percent.robma:.0f}%" in account
    significant = none.significant_percent
    assert (
        f"in {significant.robma:.0f}% where the unadjusted one does in {significant.unadjusted:.0f}%"
        in account
    )
    removed = 1 - biased.median_error.L0.to_numpy() / biased.median_error.unadjusted.to_numpy()
    assert f"L0 removes {removed.min():.0%} to {removed.max():.0%} of" in account
    assert biased.rmse[["pet_peese", "limit"]].min() > 10
    carter = pd.read_csv(FINDINGS / "carter" / "contest.csv").query("censoring != 'none'")
    assert carter.loc[carter.groupby("censoring").rmse.idxmin(), "method"].tolist() == ["Model average"] * 2


def test_the_comparison_with_unpublished_trials(reference_data):
    columns = []
    for name in ("turner2008", "cipriani2018"):
        studies = read_quietly(reference_data / "data" / "unpublished" / f"{name}.csv")
        both, seen = against_all_studies(studies, 1 if name == "turner2008" else None)
        distance = both.error.abs().groupby(both.method).median()
        table = pd.read_csv(FINDINGS / "unpublished" / name / "unpublished_effects.csv", index_col="method")
        np.testing.assert_allclose(table.median_absolute_error, distance[table.index], atol=5e-4)
        hidden = studies.analysis_id.isin(seen.analysis_id).sum() - len(seen)
        counts = [seen.analysis_id.nunique(), hidden, fit_many(seen, estimator="L0").k0.sum()]
        columns.append([*counts, *(f"{distance[method]:.2f}" for method in ("unadjusted", "L0", "robma"))])
    said = text_of(FINDINGS / "unpublished" / "README.md")
    for turner, cipriani in zip(*columns, strict=True):
        assert f"| {turner} | {cipriani} |" in said
    overshoot = -both[both.method == "robma"].error.median()
    assert f"overshot by a median of {overshoot:.1f} SEs" in text_of(ROOT / "README.md")
    assert table.median_absolute_error_low.unadjusted < table.median_absolute_error_high.min()  # no winner
