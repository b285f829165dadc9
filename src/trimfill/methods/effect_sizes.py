"""Effect sizes and variances from the data that studies report. Unusable data give NaN or infinity."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from trimfill import limits
from trimfill.arrays import Flags, Floats

GIVEN = ("yi", "vi")
COUNTS = ("events1", "n1", "events2", "n2")
MEANS = ("mean1", "sd1", "n1", "mean2", "sd2", "n2")
CORRELATION = ("r", "n")
PROPORTION = ("events", "n")
RATES = ("events1", "time1", "events2", "time2")
O_E = ("o_e", "variance")

Effects = tuple[Floats, Floats]


@np.errstate(all="ignore")
def two_by_two(events1: Floats, n1: Floats, events2: Floats, n2: Floats) -> Floats:
    """A row a, b, c, d for each study: events and non-events in the first arm, then in the second."""
    return np.stack([events1, n1 - events1, events2, n2 - events2], axis=-1)


def with_continuity_correction(tables: Floats) -> Floats:
    """Add 0.5 to all the cells of each table that has a zero."""
    corrected: Floats = tables + 0.5 * (tables == 0).any(axis=-1, keepdims=True)
    return corrected


def log_odds_ratio(tables: Floats) -> Effects:
    return MEASURES["logOR"].of_tables(tables)


def _corrected(events1: Floats, n1: Floats, events2: Floats, n2: Floats) -> list[Floats]:
    a, b, c, d = events1, n1 - events1, events2, n2 - events2
    half = 0.5 * ((a == 0) | (b == 0) | (c == 0) | (d == 0))
    return [a + half, b + half, c + half, d + half]


def _log_odds_ratio(*counts: Floats) -> Effects:
    a, b, c, d = _corrected(*counts)
    return np.log(a * d / (b * c)), 1 / a + 1 / b + 1 / c + 1 / d


def _log_risk_ratio(*counts: Floats) -> Effects:
    a, b, c, d = _corrected(*counts)
    return np.log(a * (c + d) / (c * (a + b))), 1 / a - 1 / (a + b) + 1 / c - 1 / (c + d)


def _risk_difference(*counts: Floats) -> Effects:
    a, b, c, d = _corrected(*counts)
    p1, p2 = a / (a + b), c / (c + d)
    return p1 - p2, p1 * (1 - p1) / (a + b) + p2 * (1 - p2) / (c + d)


def _log_peto_odds_ratio(events1: Floats, n1: Floats, events2: Floats, n2: Floats) -> Effects:
    events, n = events1 + events2, n1 + n2
    hypergeometric = n1 * n2 * events * (n - events) / (n * n * (n - 1))
    return _observed_minus_expected(events1 - n1 * events / n, hypergeometric)


@np.errstate(all="ignore")
def mean_difference(
    mean1: Floats, sd1: Floats, n1: Floats, mean2: Floats, sd2: Floats, n2: Floats
) -> Effects:
    return mean1 - mean2, sd1**2 / n1 + sd2**2 / n2


@np.errstate(all="ignore")
def hedges_g(mean1: Floats, sd1: Floats, n1: Floats, mean2: Floats, sd2: Floats, n2: Floats) -> Effects:
    """The standardized mean difference as RevMan computes it."""
    total = n1 + n2
    pooled_sd = np.sqrt(((n1 - 1) * sd1**2 + (n2 - 1) * sd2**2) / (total - 2))
    g = (mean1 - mean2) / pooled_sd * (1 - 3 / (4 * total - 9))
    return g, total / (n1 * n2) + g**2 / (2 * (total - 3.94))


def _log_response_ratio(
    mean1: Floats, sd1: Floats, n1: Floats, mean2: Floats, sd2: Floats, n2: Floats
) -> Effects:
    return np.log(mean1 / mean2), sd1**2 / (n1 * mean1**2) + sd2**2 / (n2 * mean2**2)


def _response_ratio_faults(
    mean1: Floats, sd1: Floats, n1: Floats, mean2: Floats, sd2: Floats, n2: Floats
) -> dict[str, Flags]:
    return {"no_ratio_of_means": np.sign(mean1) * np.sign(mean2) <= 0}


def _fisher_z(r: Floats, n: Floats) -> Effects:
    return np.arctanh(r), 1 / (n - 3)


def _logit(events: Floats, n: Floats) -> Effects:
    half = 0.5 * ((events == 0) | (events == n))
    x, rest = events + half, n - events + half
    return np.log(x / rest), 1 / x + 1 / rest


def _log_rate_ratio(events1: Floats, time1: Floats, events2: Floats, time2: Floats) -> Effects:
    half = 0.5 * ((events1 == 0) | (events2 == 0))
    x1, x2 = events1 + half, events2 + half
    return np.log((x1 / time1) / (x2 / time2)), 1 / x1 + 1 / x2


def _observed_minus_expected(o_e: Floats, variance: Floats) -> Effects:
    return o_e / variance, 1 / variance


def _inverse_logit(logit: Floats) -> Floats:
    return np.asarray(np.exp(-np.logaddexp(0, -logit)))


@dataclass(frozen=True)
class Measure:
    """One way to turn a study's data into an effect size. `formula` takes the columns in `roles`."""

    name: str
    roles: tuple[str, ...]
    formula: Callable[..., Effects]
    title: str
    # Where effects are transformed: what they are before that, the way back, and how an axis is then spaced.
    natural_title: str = ""
    to_natural: Callable[[Floats], Floats] | None = None
    spacing: str = "log scale"
    # One unit of Cohen's d on this scale, where a conversion is customary.
    prior_scale: float | None = None
    # The least and the greatest effect that is possible.
    bounds: tuple[float, float] = (-math.inf, math.inf)
    # From the same columns as `formula`: the rows that this measure alone cannot use, by reason.
    faults: Callable[..., dict[str, Flags]] = lambda *columns: {}

    @property
    def option(self) -> str | None:
        """The value of the `measure` setting that picks it. Given effects and O-E leave nothing to pick."""
        return None if self.roles in (GIVEN, O_E) else self.name.removeprefix("log")

    @property
    def is_binary(self) -> bool:
        return self.roles == COUNTS

    @np.errstate(all="ignore")
    def effects(self, *columns: Floats) -> Effects:
        return self.formula(*columns)

    def of_tables(self, tables: Floats) -> Effects:
        """A binary measure, from uncorrected cells as `two_by_two` lays them out."""
        a, b, c, d = np.moveaxis(tables, -1, 0)
        return self.effects(a, a + b, c, c + d)


_LOGISTIC_SD = math.pi / math.sqrt(3)
# Where one meta-analysis holds several kinds of data, the earliest here is taken.
MEASURES = {
    measure.name: measure
    for measure in (
        Measure("generic", GIVEN, lambda yi, vi: (yi, vi), "effect size"),
        Measure(
            "logOR", COUNTS, _log_odds_ratio, "log odds ratio", "odds ratio", np.exp, prior_scale=_LOGISTIC_SD
        ),
        Measure("RR", COUNTS, _log_risk_ratio, "log risk ratio", "risk ratio", np.exp),
        Measure("RD", COUNTS, _risk_difference, "risk difference", bounds=(-1, 1)),
        Measure(
            *("PETO", COUNTS, _log_peto_odds_ratio, "log Peto odds ratio", "Peto odds ratio", np.exp),
            prior_scale=_LOGISTIC_SD,
        ),
        Measure("MD", MEANS, mean_difference, "mean difference"),
        Measure("SMD", MEANS, hedges_g, "standardized mean difference", prior_scale=1.0),
        Measure(
            *("ROM", MEANS, _log_response_ratio, "log response ratio", "response ratio", np.exp),
            faults=_response_ratio_faults,
        ),
        Measure(
            *("ZCOR", CORRELATION, _fisher_z, "Fisher's z", "correlation", np.tanh, "Fisher's z scale"),
            prior_scale=0.5,
            faults=lambda r, n: {"impossible_correlation": np.abs(r) >= 1, "too_few_pairs": n <= 3},
        ),
        Measure(
            *("PLO", PROPORTION, _logit, "logit of the proportion"),
            *("proportion", _inverse_logit, "logit scale"),
            faults=lambda events, n: {"impossible_counts": (events < 0) | (events > n)},
        ),
        Measure("IRR", RATES, _log_rate_ratio, "log rate ratio", "rate ratio", np.exp),
        Measure("O-E", O_E, _observed_minus_expected, "log ratio from O-E and variance", "ratio", np.exp),
    )
}
BINARY = tuple(name for name, measure in MEASURES.items() if measure.is_binary)
# The measures by the value of the `measure` setting.
MEASURE_OPTIONS = {measure.option: measure for measure in MEASURES.values() if measure.option}


def within_limits(yi: Floats, vi: Floats) -> Flags:
    return (
        (np.abs(yi) <= limits.LARGEST_EFFECT)
        & (vi >= limits.SMALLEST_VARIANCE)
        & (vi <= limits.LARGEST_VARIANCE)
    )


@np.errstate(all="ignore")
def table_faults(tables: Floats) -> dict[str, Flags]:
    """Why each 2×2 table cannot be used, by reason; the first reason that holds is the one to give."""
    a, b, c, d = tables.T
    return {
        "missing_value": np.isnan(a) | np.isnan(b) | np.isnan(c) | np.isnan(d),
        "empty_arm": (a + b == 0) | (c + d == 0),
        "impossible_counts": (a < 0) | (b < 0) | (c < 0) | (d < 0) | np.isinf(b + d),
        "no_events": (a == 0) & (c == 0),
        "only_events": (b == 0) & (d == 0),
    }


def is_effect_of(measure: str, yi: Floats, tables: Floats) -> Flags:
    """Whether each effect is its table's under a binary measure, perhaps rounded to two decimals."""
    usable = ~np.any(list(table_faults(tables).values()), axis=0)
    return np.asarray(usable & np.isclose(yi, MEASURES[measure].of_tables(tables)[0], rtol=0, atol=0.00501))
