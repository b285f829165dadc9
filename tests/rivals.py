"""Ask a question of studies without a run; and every method's estimates by the public functions alone."""

import numpy as np
import pandas as pd

from trimfill import adjust, fit_many, robma
from trimfill.methods.catalogue import methods_of
from trimfill.methods.options import FitOptions
from trimfill.methods.unpublished import unpublished_table
from trimfill.summaries.summary import Flow, Rows, Summary

SETTINGS = vars(FitOptions()) | {"alpha": 0.05, "seed": 1, "min_studies": 5, "bootstrap": 200}
SETTINGS |= {"robma": True, "prior_scale": None, "methods": []}
COLUMNS = ["analysis_id", "method", "theta", "ci_low", "ci_high", "p_theta"]


def summary_of(question, *parts, **settings):
    """The summary of frames of studies, tallied one by one. Every outcome is non-binary."""
    count = sum(part.analysis_id.nunique() for part in parts)
    flow = Flow(1, 1, 0, 1, count, 0, 0, 0, 0, {}, {}, [], [])
    summary = Summary(flow, SETTINGS | settings)
    for part in parts:
        own = [method.name for method in methods_of({}, "adjustments")] + summary.settings["methods"]
        datasets = {
            "studies": part.reindex(
                columns=part.columns.union(["events1", "n1", "events2", "n2", "n", "measure"])
            ),
            "analyses": part[["analysis_id"]].drop_duplicates().assign(outcome_type="non-binary"),
            "fits": fit_many(part, max_iter=summary.settings["max_iter"]),
            "robma": robma(part),
            "adjustments": adjust(part, methods=own),
        }
        if "published" in part:
            datasets["unpublished"] = unpublished_table(part, FitOptions(), 5, methods_of(summary.settings))
        rows = Rows(lambda name, columns, own=datasets: own[name][columns], None, flow, summary.settings)
        summary.add(question.tally(rows))
    summary.tables.update({table.name: table for table in question.tables(summary)})
    return summary


def frame_of(table):
    header, rows = table.records()
    return pd.DataFrame(rows, columns=header)


def every_estimate(studies, prior_scale=None, average=True):
    """A row for each meta-analysis and method. Where one has no estimate, the unadjusted one stands in."""
    fits = fit_many(studies)
    plain = fits[fits.estimator == "L0"].assign(method="unadjusted")[COLUMNS]
    filled = fits.drop(columns=COLUMNS[2:]).rename(columns=lambda name: name.removesuffix("_adj"))
    others = adjust(studies)
    if average:
        rows = robma(studies, prior_scale=prior_scale).assign(method="robma")
        rows["p_theta"] = (rows.ci_low <= 0) * (rows.ci_high >= 0) * 1.0
        others = pd.concat([others, rows], ignore_index=True)
    absent = others.loc[others.reason.notna(), COLUMNS[:2]].merge(plain.drop(columns="method"))
    parts = [plain, filled.assign(method=fits.estimator), others[others.reason.isna()]]
    every = pd.concat(
        [*(part[COLUMNS].assign(stood_in=False) for part in parts), absent.assign(stood_in=True)]
    )
    return every.reset_index(drop=True)


def against_all_studies(studies, prior_scale=None):
    """Each method's error without the unpublished studies, in the meta-analyses that allow the comparison."""
    studies = studies.groupby("analysis_id").filter(
        lambda one: one.published.eq(False).any() and len(one) - one.published.eq(False).sum() >= 5
    )
    whole = fit_many(studies, estimator="L0")[["analysis_id", "theta", "se", "p_theta"]]
    seen = studies[studies.published.fillna(True)]
    both = every_estimate(seen, prior_scale).merge(whole, on="analysis_id", suffixes=("", "_all"))
    return both.assign(error=np.sign(both.theta_all) * (both.theta - both.theta_all) / both.se), seen
