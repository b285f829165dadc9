"""How many studies are imputed, how soon the iteration ends, and how far the effect moves."""

from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np

from trimfill.arrays import Ints
from trimfill.corpus import schemas
from trimfill.kernels import codes
from trimfill.summaries import published
from trimfill.summaries.summary import ANALYSES, ESTIMATOR, FITS, TYPE, Rows, Summary, Tallies
from trimfill.summaries.tally import Tally
from trimfill.tables.table import Table, number, percent, share, table

# The adjustment is tallied in hundredths of the observed standard error.
SHIFT_STEPS = 100
_CASE_COLUMNS = ["analysis_id", "estimator", "n", "side", "status", "k0"]


def tally(rows: Rows) -> Tallies:
    fits = rows.frame("fits", "status k0 iterations q0_revised theta se theta_adj")
    k0, iterations, revised, theta, se, adjusted = (rows.grid(fits[name]) for name in fits.columns[1:])
    converged, keys = rows.grid(fits["status"] == "converged"), {"type": rows.kind, "estimator": np.arange(3)}
    return {
        "fits": Tally.of(**keys, k0=k0, iterations=iterations, converged=converged, revised=revised),
        "shifts": Tally.of(
            **keys,
            filled=k0 > 0,
            shift=np.minimum(np.round(SHIFT_STEPS * np.abs(adjusted - theta) / se), 1000 * SHIFT_STEPS),
            toward_null=np.abs(adjusted) < np.abs(theta) - 1e-9 * se,
        ),
        "not_converged": [] if converged.all() else _cases(rows, np.flatnonzero(~converged)),
    }


def _cases(rows: Rows, positions: Ints) -> list[dict[str, Any]]:
    stuck = rows.read("fits", [*_CASE_COLUMNS, "cycle"]).iloc[positions]
    cycles = [" ".join(map(str, () if cycle is None else cycle)) for cycle in stuck["cycle"]]
    types = np.array(schemas.OUTCOME_TYPES)[rows.kind[positions // 3, 0]]
    return list(stuck.assign(cycle=cycles, outcome_type=types).to_dict("records"))


def tables(summary: Summary) -> list[Table]:
    makers = (missing_studies, convergence, q0_revisions, not_converged, adjustment_size)
    return [make(summary) for make in makers]


def _each_estimator(summary: Summary, tally: Tally) -> Iterator[tuple[int, int, list[Any], Tally]]:
    """For each type of outcome and estimator: their keys, the cells that start a row, and their counts."""
    for (kind, name), (code, estimator) in product(summary.types, enumerate(codes.ESTIMATORS)):
        fits = tally.where(type=kind, estimator=code)
        yield kind, code, [name, estimator, fits.total], fits


def missing_studies(summary: Summary) -> Table:
    rows = []
    for kind, estimator, labels, fits in _each_estimator(summary, summary["fits"]):
        ours = [fits.share(k0=0), share(fits.only(fits["k0"] >= 10).total, fits.total)]
        spread = [fits["k0"].min(), fits.quantile("k0", 0.5), fits["k0"].max()]
        their_zeros = percent(published.K0_IS_ZERO[kind][estimator], published.ANALYSES[kind])
        rows.append([*labels, *ours, *spread, their_zeros, published.LARGEST_K0[kind][estimator]])
    columns = {**FITS, "k0_zero": "k0 = 0", "k0_ten_or_more": "k0 ≥ 10"}
    columns |= {"k0_min": "Least", "k0_median": "Median", "k0_max": "Most"}
    columns |= {"published_k0_zero_percent": "Paper: k0 = 0", "published_k0_max": "Paper: most"}
    return table("missing_studies", "The estimated number of missing studies, k0", columns, rows)


def convergence(summary: Summary) -> Table:
    rows = []
    for _, _, labels, fits in _each_estimator(summary, summary["fits"]):
        done = fits.where(converged=1)
        quick = share(done.only(done["iterations"] <= 4).total, fits.total)
        rows.append([*labels, quick, done["iterations"].max(initial=0), fits.total - done.total])
    columns = {**FITS, "within_four": "Within four iterations", "most_iterations": "Most iterations"}
    note = "An iteration is one pass, the confirming one included."
    return table("convergence", "Convergence", columns | {"not_converged": "Not converged"}, rows, note)


def q0_revisions(summary: Summary) -> Table:
    rows = []
    for kind, name in summary.types:
        fits = summary["fits"].where(type=kind, estimator=codes.Q0)
        theirs = percent(published.Q0_REVISED[kind], published.ANALYSES[kind])
        rows.append([name, fits.total, fits.share(revised=1), theirs])
    columns = {**TYPE, **ANALYSES, "revised": "Needed the revision", "published_percent": "Paper"}
    note = "In some pass the value under Q0's square root was negative, and was set to 1/4."
    return table("q0_revisions", "Revisions of Q0", columns, rows, note)


def not_converged(summary: Summary) -> Table:
    columns = {"analysis_id": "Meta-analysis", **TYPE, **ESTIMATOR, "n": "Studies", "side": "Side"}
    columns |= {"status": "Status", "cycle": "Cycles through", "k0": "Last k0"}
    cases = sorted(summary.tallies["not_converged"], key=lambda case: case["analysis_id"])
    note = (
        "A value that recurs proves a cycle. The results kept are those of the last pass."
        if cases
        else "Every fit converged."
    )
    rows = ([case[key] for key in columns] for case in cases)
    return table("not_converged", "Fits that did not converge", columns, rows, note)


def adjustment_size(summary: Summary) -> Table:
    rows = []
    for _, _, labels, fits in _each_estimator(summary, summary["shifts"].where(filled=1)):
        sizes = [fits.quantile("shift", part) / SHIFT_STEPS if fits.total else None for part in (0.5, 0.9)]
        large = share(fits.only(fits["shift"] > SHIFT_STEPS).total, fits.total)
        rows.append([*labels, *(number(size, 2) for size in sizes), large, fits.share(toward_null=1)])
    columns = {**TYPE, **ESTIMATOR, "filled": "With k0 > 0", "median": "Median"}
    columns |= {
        "percentile_90": "90th percentile",
        "over_one_se": "Over one SE",
        "toward_null": "Toward no effect",
    }
    note = (
        "How far the pooled effect moves where studies are imputed, "
        "in standard errors of the observed effect."
    )
    return table("adjustment_size", "The size of the adjustment", columns, rows, note)
