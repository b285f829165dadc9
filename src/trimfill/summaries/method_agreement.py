"""How far the methods agree: how much each shrinks the effect, and how often it removes significance."""

from itertools import product
from typing import Any

import numpy as np

from trimfill.kernels import codes
from trimfill.kernels.adjustment_codes import TITLES
from trimfill.summaries.summary import ANALYSES, TYPE, Rows, Summary, Tallies
from trimfill.summaries.tally import Tally
from trimfill.tables.table import Cell, Table, number, percent, table

METHODS = list(TITLES)[1:]
METHOD = {"method": "Method"}
# Shrinkage is tallied in thousandths of the effect, up to ten times the effect either way.
_STEPS, _MOST = 1000, 10


def tally(rows: Rows) -> Tallies:
    fits = rows.frame("fits", "status theta p_theta theta_adj p_theta_adj")
    others, alpha = rows.frame("adjustments", "theta p_theta"), rows.settings["alpha"]
    theta, p = (
        np.hstack([rows.grid(fits[f"{name}_adj"]), rows.grid(others[name])]) for name in ("theta", "p_theta")
    )
    estimated = np.hstack([rows.grid(fits["status"] == "converged"), rows.grid(others["theta"].notna())])
    observed, before = rows.grid(fits["theta"])[:, :1], rows.grid(fits["p_theta"])[:, :1] < alpha
    conclusion = np.where(p < alpha, np.sign(theta), 0)
    compared = before & estimated
    kept = np.divide(theta, observed, out=np.ones_like(theta), where=compared)
    keys: dict[str, Any] = {"type": rows.kind, "method": np.arange(len(METHODS))}
    return {
        "methods": Tally.of(
            **keys,
            estimated=estimated,
            before=before,
            after=p < alpha,
            as_l0=conclusion == conclusion[:, [codes.L0]],
        ),
        "shrinkage": Tally.of(compared, **keys, share=np.round(_STEPS * np.clip(1 - kept, -_MOST, _MOST))),
        "consensus": Tally.of(
            before[:, 0], holds=((conclusion == np.sign(observed)) | ~estimated).all(axis=1)
        ),
    }


def median(tally: Tally, key: str) -> float:
    """Halfway between the two middle values, which matters when there are few."""
    return (tally.quantile(key, 0.5) + tally.quantile(key, 0.5 + 0.25 / tally.total)) / 2


def method_cell(name: str, title: str) -> Cell:
    return Cell(title, {"": name})


def tables(summary: Summary) -> list[Table]:
    rows = []
    for (kind, name), (index, method) in product(summary.types_and_all, enumerate(METHODS)):
        fits = summary["methods"].where(type=kind, method=index)
        made = fits.where(estimated=1)
        loses, gains = made.where(before=1, after=0).total, made.where(before=0, after=1).total
        rows.append(
            [
                name,
                method_cell(method, TITLES[method]),
                fits.total,
                percent(fits.total - made.total, fits.total),
                _shrinkage(summary["shrinkage"].where(type=kind, method=index)),
                percent(loses, made.where(before=1).total),
                percent(loses, fits.total),
                percent(gains, fits.total),
                percent(made.where(as_l0=1).total, made.total),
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
        "model does, which itself moves the effect."
    )
    return [table("method_agreement", "What each adjustment does to the effect", columns, rows, note)]


def _shrinkage(shares: Tally) -> Cell:
    if not shares.total:
        return Cell("", dict.fromkeys(("_median_percent", "_q1_percent", "_q3_percent")))
    middle, low, high = (
        number(100 / _STEPS * value, 0)
        for value in (median(shares, "share"), shares.quantile("share", 0.25), shares.quantile("share", 0.75))
    )
    values = {"_median_percent": middle, "_q1_percent": low, "_q3_percent": high}
    return Cell(
        f"{middle.shown}% ({low.shown} to {high.shown})",
        {suffix: cell.values[""] for suffix, cell in values.items()},
    )
