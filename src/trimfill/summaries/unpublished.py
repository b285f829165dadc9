"""Each method against the studies that really were unpublished."""

import math

import numpy as np
from scipy import special

from trimfill.kernels import codes
from trimfill.methods.catalogue import methods_of
from trimfill.summaries.intervals import Interval
from trimfill.summaries.method_agreement import METHOD, median, method_cell
from trimfill.summaries.summary import ANALYSES, ESTIMATOR, Rows, Summary, Tallies
from trimfill.summaries.tally import Tally
from trimfill.tables.table import Table, table

# Errors are tallied in thousandths of an SE, up to a thousand SEs.
_STEPS, _MOST = 1000, 1000
# With fewer, even the least and the greatest value do not make a 95% interval for a median.
FEWEST_FOR_INTERVALS = 6
_COLUMNS = "n_unpublished k0 stood_in theta ci_low ci_high p_theta theta_all se_all p_theta_all"


def tally(rows: Rows) -> Tallies:
    frame, alpha = rows.frame("unpublished", _COLUMNS), rows.settings["alpha"]
    methods = len(methods_of(rows.settings))
    grid = {name: frame[name].to_numpy(float, na_value=0).reshape(-1, methods) for name in frame}
    theta, target = grid["theta"], grid["theta_all"]
    error = np.where(target < 0, -1, 1) * (theta - target) / grid["se_all"]
    steps = np.round(_STEPS * np.clip(error, -_MOST, _MOST))
    ours, theirs = np.sign(theta) * (grid["p_theta"] < alpha), np.sign(target) * (grid["p_theta_all"] < alpha)
    filling = slice(1, 1 + len(codes.ESTIMATORS))
    hidden, k0 = grid["n_unpublished"][:, filling], grid["k0"][:, filling]
    return {
        "unpublished": Tally.of(
            method=np.arange(methods),
            error=steps,
            distance=np.abs(steps),
            closer=np.abs(error) < np.abs(error[:, :1]) - 1e-9,
            covers=(grid["ci_low"] <= target) & (target <= grid["ci_high"]),
            same_conclusion=ours == theirs,
            stood_in=grid["stood_in"],
        ),
        "unpublished_k0": Tally.of(
            estimator=np.arange(3), hidden=hidden, k0=k0, error_sign=np.sign(k0 - hidden)
        ),
    }


def tables(summary: Summary) -> list[Table]:
    return [_effects(summary), _counts(summary)]


def median_of(errors: Tally, key: str) -> Interval:
    """The interval is between the order statistics that the sign test gives."""
    n, limits = errors.total, (math.nan, math.nan)
    if n >= FEWEST_FOR_INTERVALS:
        rank = int(np.count_nonzero(special.bdtr(np.arange(n), n, 0.5) <= 0.025))
        limits = errors.quantile(key, (rank - 0.5) / n), errors.quantile(key, (n - rank + 0.5) / n)
    return Interval(median(errors, key) / _STEPS, limits[0] / _STEPS, limits[1] / _STEPS)


def _rmse(errors: Tally) -> Interval:
    """The interval is t's, on the log of the mean square."""
    squares, n = (errors["error"] / _STEPS) ** 2, errors.total
    mean, factor = errors.mean(squares), math.nan
    if n >= FEWEST_FOR_INTERVALS and mean:
        relative_se = math.sqrt(errors.mean((squares / mean - 1) ** 2) / (n - 1))
        factor = math.exp(special.stdtrit(n - 1, 0.975) * relative_se / 2)
    return Interval(math.sqrt(mean), math.sqrt(mean) / factor, math.sqrt(mean) * factor)


def _effects(summary: Summary) -> Table:
    rows = []
    for index, method in enumerate(methods_of(summary.settings)):
        own = summary["unpublished"].where(method=index)
        if own.total:
            errors = [median_of(own, "error"), median_of(own, "distance"), _rmse(own)]
            shares = [
                own.percent(0, **{key: 1}) for key in ("closer", "covers", "same_conclusion", "stood_in")
            ]
            rows.append([method_cell(method), own.total, *(each.cell() for each in errors), *shares])
    columns = {
        **METHOD,
        **ANALYSES,
        "median_error": "Median error",
        "median_absolute_error": "Median absolute error",
        "rmse": "Root mean squared error",
        "closer_percent": "Closer than unadjusted",
        "coverage_percent": "Interval holds it",
        "same_conclusion_percent": "Same conclusion",
        "no_estimate_percent": "No estimate",
    }
    note = (
        "Each method sees the published studies alone. Its error is its distance from the pooled effect of "
        "all the studies, in SEs of that effect; a positive one overstates it. Where a method has no "
        "estimate, the unadjusted one stands in. Studies that were never found are missing from both sides. "
        f"The 95% intervals need {FEWEST_FOR_INTERVALS} meta-analyses, and take them as independent."
    )
    title = "Each method against the result with the unpublished studies"
    return table("unpublished_effects", title, columns, rows, note)


def _counts(summary: Summary) -> Table:
    rows = []
    for index, estimator in enumerate(codes.ESTIMATORS):
        own = summary["unpublished_k0"].where(estimator=index)
        if own.total:
            totals = [int(own.count @ own[key]) for key in ("hidden", "k0")]
            shares = [own.percent(0, k0=0), *(own.percent(0, error_sign=sign) for sign in (-1, 0, 1))]
            rows.append([estimator, own.total, *totals, *shares])
    columns = {
        **ESTIMATOR,
        **ANALYSES,
        "unpublished": "Unpublished studies",
        "imputed": "Imputed",
        "none_percent": "Finds none",
        "too_few_percent": "Too few",
        "exact_percent": "Exact",
        "too_many_percent": "Too many",
    }
    note = "Imputed studies are counted on whichever side the fit chose."
    return table("unpublished_counts", "k0 against the number of unpublished studies", columns, rows, note)
