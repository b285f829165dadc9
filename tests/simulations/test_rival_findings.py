"""What the README and the findings say of the rivals, against recomputations that share no tally or draw."""

import numpy as np
import pandas as pd
import pytest

from tests.rivals import against_all_studies, every_estimate
from tests.support import ROOT, read_quietly
from trimfill import fit_many
from trimfill.kernels.adjustment_codes import TITLES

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
    every = pd.concat([every_estimate(drawn), told[["analysis_id", "method", "theta"]]], ignore_index=True)
    lender = real.loc[every.analysis_id].reset_index()
    error = (every.theta - lender.theta.abs()) / lender.se
    ours = recorded[recorded.scenario == scenario]
    for column, values in zip(MEDIANS, (error, error.abs()), strict=True):
        # This sample is a quarter of the recorded one, so a difference has √5 times its error.
        z = (values.groupby(every.method).median() - ours[column]) / ours[f"{column}_mc_se"] / np.sqrt(5)
        assert (z.abs() < 3.5).all(), z


def test_the_readme_and_the_manual_quote_the_planted_table(recorded):
    extreme, significance = (recorded[recorded.scenario == name] for name in ("extreme", "significance"))
    removed = [1 - each.median_error / each.median_error.unadjusted for each in (extreme, significance)]
    closest = [each.median_absolute_error[list(TITLES)].idxmin() for each in (extreme, significance)]
    assert closest == ["R0", "selection"]
    readme, manual = text_of(ROOT / "README.md"), text_of(ROOT / "docs" / "adjustments.md")
    assert f"L0 removed only {removed[1].L0:.0%} to {removed[0].L0:.0%}" in readme
    assert f"(it removed {removed[1].selection:.0%})" in readme and f"({removed[0].R0:.0%})" in readme
    for method, rows in recorded.groupby("method"):
        cells = [f"{round(error, 2) + 0.0:.2f} ({size:.2f})" for error, size in rows[MEDIANS].to_numpy()]
        assert f"| `{method}` | {' | '.join(cells)} |".replace("-", "−") in manual


def test_the_comparison_with_unpublished_trials(reference_data):
    columns = []
    for name in ("turner2008", "cipriani2018"):
        studies = read_quietly(reference_data / "data" / "unpublished" / f"{name}.csv")
        both, seen = against_all_studies(studies)
        distance = both.error.abs().groupby(both.method).median()
        table = pd.read_csv(FINDINGS / "unpublished" / name / "unpublished_effects.csv", index_col="method")
        np.testing.assert_allclose(table.median_absolute_error, distance[table.index], atol=5e-4)
        hidden = studies.analysis_id.isin(seen.analysis_id).sum() - len(seen)
        counts = [seen.analysis_id.nunique(), hidden, fit_many(seen, estimator="L0").k0.sum()]
        closest = f"{TITLES[distance.idxmin()]}, {distance.min():.2f}"
        columns.append([*counts, f"{distance.unadjusted:.2f}", f"{distance.L0:.2f}", closest])
    said = text_of(FINDINGS / "unpublished" / "README.md")
    for turner, cipriani in zip(*columns, strict=True):
        assert f"| {turner} | {cipriani} |" in said
    assert columns[0][-1].startswith("Selection") and "R0" in columns[1][-1]
    assert f"R0 in Cipriani's {columns[1][0]} smaller ones" in text_of(ROOT / "README.md")
