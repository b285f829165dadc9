"""The audit against direct calls of trim_and_fill."""

import numpy as np
import pandas as pd
import pytest

from tests.support import ESTIMATORS, dataset
from trimfill import trim_and_fill
from trimfill.methods.audit import audit_table
from trimfill.methods.batch import batch_of_frame
from trimfill.methods.options import FitOptions


def refits(one, estimator):
    def fit(rows=one, **options):
        return trim_and_fill(rows.yi, rows.vi, estimator=estimator, **options)

    return {
        "baseline": fit(),
        **{f"side_{side}": fit(side=side) for side in ("auto", "egger", "left", "right")},
        **{
            f"preset_{name.replace('-', '_')}": fit(preset=name)
            for name in ("shi-lin", "metafor", "stata", "meta")
        },
        "no_outliers": fit().without_outliers(),
        "ties_reversed": fit(one[::-1]),
    }


def test_refits_and_verdicts(small_run):
    audit = dataset(small_run, "audit").set_index(["analysis_id", "estimator", "choice"])
    verdicts, studies = dataset(small_run, "verdicts").set_index("analysis_id"), dataset(small_run, "studies")
    chosen = verdicts.groupby(["verdict", "side_rules_disagree", verdicts.outliers.clip(0, 1)]).head(2)
    assert len(chosen) > 12
    for name, verdict in chosen.iterrows():
        conclusions = set()
        for estimator in ESTIMATORS:
            fits = refits(studies[studies.analysis_id == name], estimator)
            for choice, fit in fits.items():
                row, adjusted = audit.loc[name, estimator, choice], fit.adjusted
                assert (row.side, row.k0, row.theta_adj, row.p_theta_adj) == (
                    fit.side,
                    fit.k0,
                    adjusted.theta,
                    adjusted.p_theta,
                )
                assert row.forced == (fit.side_rule == "given" and fit.side != fits["baseline"].side)
                conclusions |= set() if row.forced else {np.sign(adjusted.theta) * (adjusted.p_theta < 0.05)}
        assert verdict.verdict == ("survives" if len(conclusions) == 1 else "changes")
        assert bool(verdict.changes_under) == (len(conclusions) > 1)


@pytest.mark.parametrize(
    ("choice", "words"), [("preset_meta", "meta's defaults"), ("no_outliers", "Outliers removed")]
)
def test_the_summary_counts_the_refits(small_run, choice, words):
    audit = dataset(small_run, "audit").query("estimator == 'L0'")
    audit["conclusion"] = np.sign(audit.theta_adj) * (audit.p_theta_adj < 0.05)
    before, after = (audit[audit.choice == name].reset_index() for name in ("baseline", choice))
    row = (
        pd.read_csv(small_run / "tables" / "audit_choices.csv")
        .query("choice == @words and estimator == 'L0'")
        .iloc[0]
    )
    possible = after.k0.notna()
    assert row.changes_k0 == (before.k0 != after.k0)[possible].sum() > 0
    assert row.changes_conclusion == (before.conclusion != after.conclusion)[possible].sum()


def test_three_studies_must_remain_without_the_outliers():
    studies = pd.DataFrame({"analysis_id": "a", "yi": [0, 0.01, 9], "vi": [0.01, 0.02, 0.03]})
    rows = audit_table(batch_of_frame(studies), FitOptions()).query("choice == 'no_outliers'")
    assert rows.status.tolist() == ["too_few_studies"] * 3 and rows.k0.isna().all()
