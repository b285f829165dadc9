"""How far the methods agree: how much each shrinks the effect, and how often it removes significance."""

from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from trimfill.arrays import Flags, Floats
from trimfill.kernels import codes
from trimfill.methods.catalogue import methods_of
from trimfill.methods.estimates import Method
from trimfill.summaries.bootstrap import of_type, over_reviews, percent_limits, unit_of
from trimfill.summaries.summary import ANALYSES, TYPE, Rows, Summary, Tallies
from trimfill.summaries.tally import Tally
from trimfill.tables.table import Cell, Table, number, percent, table, with_interval

METHOD = {"method": "Method"}
NO_P_VALUE = (
    "The model average has no P value. It counts as significant where its interval leaves out zero, which "
    "its models with no effect make rare."
)
# Shrinkage is tallied in thousandths of the effect, up to ten times the effect either way.
_STEPS, _MOST = 1000, 10


def adjusting_methods(settings: dict[str, Any]) -> list[Method]:
    return methods_of(settings)[1:]


def _stored(rows: Rows, fits: pd.DataFrame) -> tuple[Floats, Floats, Flags]:
    """The effect, its P value and whether there is an estimate, by meta-analysis and then by method."""
    methods = adjusting_methods(rows.settings)
    theta, p = np.empty((2, len(rows.kind), len(methods)))
    for dataset in {method.dataset for method in methods}:
        own = [method.dataset == dataset for method in methods]
        if dataset == "robma":
            average = rows.frame("robma", "theta ci_low ci_high")
            holds_zero = ~((average["ci_low"] > 0) | (average["ci_high"] < 0))
            theta[:, own], p[:, own] = rows.grid(average["theta"]), rows.grid(holds_zero)
        else:
            frame = rows.frame(dataset, "theta_adj p_theta_adj" if dataset == "fits" else "theta p_theta")
            theta[:, own], p[:, own] = (rows.grid(frame[name]) for name in frame)
    estimated = ~np.isnan(theta)
    estimated[:, : len(codes.ESTIMATORS)] = rows.grid(fits["status"] == "converged")
    return theta, p, estimated


def tally(rows: Rows) -> Tallies:
    fits, alpha = rows.frame("fits", "status theta p_theta"), rows.settings["alpha"]
    theta, p, estimated = _stored(rows, fits)
    observed, before = rows.grid(fits["theta"])[:, :1], rows.grid(fits["p_theta"])[:, :1] < alpha
    conclusion = np.where(p < alpha, np.sign(theta), 0)
    compared = before & estimated
    kept = np.divide(theta, observed, out=np.ones_like(theta), where=compared)
    is_average = np.array([method.name == "robma" for method in adjusting_methods(rows.settings)])
    agrees = (conclusion == np.sign(observed)) | ~estimated | is_average
    keys: dict[str, Any] = {"type": rows.kind, "method": np.arange(theta.shape[1])}
    return {
        "methods": Tally.of(
            **keys,
            estimated=estimated,
            before=before,
            after=p < alpha,
            as_l0=conclusion == conclusion[:, [codes.L0]],
        ),
        "removals": Tally.of(compared, **keys, cluster=rows.clusters, removes=~(p < alpha)),
        "shrinkage": Tally.of(compared, **keys, share=np.round(_STEPS * np.clip(1 - kept, -_MOST, _MOST))),
        "consensus": Tally.of(before[:, 0], holds=agrees.all(axis=1)),
    }


def median(tally: Tally, key: str) -> float:
    """Halfway between the two middle values, which matters when there are few."""
    return (tally.quantile(key, 0.5) + tally.quantile(key, 0.5 + 0.25 / tally.total)) / 2


def method_cell(method: Method) -> Cell:
    return Cell(method.title, {"": method.name})


def tables(summary: Summary) -> list[Table]:
    rows, methods = [], adjusting_methods(summary.settings)
    samples = over_reviews(summary, summary["removals"], {"type": 2, "method": len(methods), "removes": 2})
    for (kind, name), (index, method) in product(summary.types_and_all, enumerate(methods)):
        fits = summary["methods"].where(type=kind, method=index)
        made = fits.where(estimated=1)
        loses, gains = made.where(before=1, after=0).total, made.where(before=0, after=1).total
        drawn = of_type(samples, kind)[:, index]
        low, high = percent_limits(drawn[:, 1], drawn.sum(axis=1))
        rows.append(
            [
                name,
                method_cell(method),
                fits.total,
                fits.percent(estimated=0),
                _shrinkage(summary["shrinkage"].where(type=kind, method=index)),
                with_interval(made.where(before=1).percent(after=0), low, high, 1),
                percent(loses, fits.total),
                percent(gains, fits.total),
                made.percent(as_l0=1),
            ]
        )
    columns = {
        **TYPE,
        **METHOD,
        **ANALYSES,
        "no_estimate_percent": "No estimate",
        "shrinkage": "Shrinks a significant effect by",
        "removes_significance_percent": "Removes its significance",
        "loses_significance_percent": "Loses significance, of all",
        "becomes_significant_percent": "Becomes significant, of all",
        "agrees_with_l0_percent": "Concludes as L0 does",
    }
    note = (
        f"The significance level is {summary.settings['alpha']:g}. Shrinkage is the median, with quartiles; "
        "100% takes the effect to zero. Columns not marked “of all” count only where the method has an "
        "estimate, and a fit that did not converge has none. PET-PEESE and WAAP weight as the equal-effects "
        "model does, which itself moves the effect. "
        f"The intervals are 95%, from a bootstrap of {unit_of(summary)}."
    )
    note += f" {NO_P_VALUE}" if summary.settings["robma"] else ""
    return [table("method_agreement", "What each adjustment does to the effect", columns, rows, note)]


def _shrinkage(shares: Tally) -> Cell:
    suffixes = ("_median_percent", "_q1_percent", "_q3_percent")
    if not shares.total:
        return Cell("", dict.fromkeys(suffixes))
    steps = median(shares, "share"), shares.quantile("share", 0.25), shares.quantile("share", 0.75)
    cells = [number(100 / _STEPS * each, 0) for each in steps]
    values = {suffix: cell.value for suffix, cell in zip(suffixes, cells, strict=True)}
    return Cell("{}% ({} to {})".format(*(cell.shown for cell in cells)), values)
