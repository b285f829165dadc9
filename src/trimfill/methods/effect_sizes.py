"""Effect sizes and variances from the data that studies report. Unusable data give NaN or infinity."""

import numpy as np

from trimfill import limits
from trimfill.arrays import Flags, Floats

COUNTS = ("events1", "n1", "events2", "n2")
MEANS = ("mean1", "sd1", "n1", "mean2", "sd2", "n2")


def two_by_two(events1: Floats, n1: Floats, events2: Floats, n2: Floats) -> Floats:
    """A row a, b, c, d for each study: events and non-events in the first arm, then in the second."""
    return np.stack([events1, n1 - events1, events2, n2 - events2], axis=-1)


def with_continuity_correction(tables: Floats) -> Floats:
    """Add 0.5 to all four cells of each table that has a zero."""
    corrected: Floats = tables + 0.5 * (tables == 0).any(axis=-1, keepdims=True)
    return corrected


@np.errstate(all="ignore")
def log_odds_ratio(tables: Floats) -> tuple[Floats, Floats]:
    a, b, c, d = np.moveaxis(with_continuity_correction(tables), -1, 0)
    return np.log(a * d / (b * c)), 1 / a + 1 / b + 1 / c + 1 / d


@np.errstate(all="ignore")
def mean_difference(
    mean1: Floats, sd1: Floats, n1: Floats, mean2: Floats, sd2: Floats, n2: Floats
) -> tuple[Floats, Floats]:
    return mean1 - mean2, sd1**2 / n1 + sd2**2 / n2


@np.errstate(all="ignore")
def hedges_g(
    mean1: Floats, sd1: Floats, n1: Floats, mean2: Floats, sd2: Floats, n2: Floats
) -> tuple[Floats, Floats]:
    """The standardized mean difference as RevMan computes it."""
    total = n1 + n2
    pooled_sd = np.sqrt(((n1 - 1) * sd1**2 + (n2 - 1) * sd2**2) / (total - 2))
    g = (mean1 - mean2) / pooled_sd * (1 - 3 / (4 * total - 9))
    return g, total / (n1 * n2) + g**2 / (2 * (total - 3.94))


@np.errstate(all="ignore")
def observed_minus_expected(o_e: Floats, variance: Floats) -> tuple[Floats, Floats]:
    return o_e / variance, 1 / variance


def within_limits(yi: Floats, vi: Floats) -> Flags:
    return (
        (np.abs(yi) <= limits.LARGEST_EFFECT)
        & (vi >= limits.SMALLEST_VARIANCE)
        & (vi <= limits.LARGEST_VARIANCE)
    )


def table_faults(tables: Floats) -> dict[str, Flags]:
    """Why each 2×2 table cannot be used, by reason; the first reason that holds is the one to give."""
    a, b, c, d = tables.T
    return {
        "missing_value": np.isnan(tables).any(axis=1),
        "empty_arm": (a + b == 0) | (c + d == 0),
        "impossible_counts": (tables < 0).any(axis=1),
        "no_events": (a == 0) & (c == 0),
        "only_events": (b == 0) & (d == 0),
    }


def is_log_odds_ratio(yi: Floats, tables: Floats) -> Flags:
    """Whether each effect is its table's log odds ratio, perhaps rounded to two decimals."""
    usable = ~np.any(list(table_faults(tables).values()), axis=0)
    return np.asarray(usable & np.isclose(yi, log_odds_ratio(tables)[0], rtol=0, atol=0.00501))
