"""Shares in words, to no more digits than their intervals support."""

import math

from trimfill.summaries.bootstrap import FEW_CLUSTERS
from trimfill.summaries.intervals import Interval
from trimfill.summaries.summary import Summary

# Below this, a percentage says less than a count.
FEWEST_FOR_PERCENTAGES = 50
# A percentage gets a decimal only if its binomial standard error is under half a point.
_LARGEST_ERROR = 0.005


def percents(total: int, *shares: float) -> list[str]:
    """Shares of one total, all with the same decimals, unless that would round one to 0% or 100%."""
    is_precise = all(math.sqrt(share * (1 - share) / total) < _LARGEST_ERROR for share in shares)
    return [f"{share:.{int(is_precise or 0 < min(share, 1 - share) < 0.01)}%}" for share in shares]


def parts(total: int, *counts: int) -> list[str]:
    if total < FEWEST_FOR_PERCENTAGES:
        return [f"{count} of {total}" for count in counts]
    return percents(total, *(count / total for count in counts))


def beside_twins(total: int, count: int, expected: float) -> list[str]:
    """A part of the meta-analyses, and the percentage of their twins."""
    observed, of_twins = percents(total, count / total, expected / 100)
    return [observed if total >= FEWEST_FOR_PERCENTAGES else f"{count} of {total}", of_twins]


def of_analyses(part: str) -> str:
    return f"{part} of the meta-analyses" if part.endswith("%") else f"{part} meta-analyses"


def has_intervals(summary: Summary, kind: int | None = None) -> bool:
    """A bootstrap over a handful of meta-analyses or reviews gives an interval that is far too narrow."""
    return summary.flow.of_type(kind) >= FEWEST_FOR_PERCENTAGES and summary.flow.clusters >= FEW_CLUSTERS


def points(excess: Interval) -> str:
    decimals = int(excess.high - excess.low < 10)
    value, low, high = (f"{each:z.{decimals}f}".replace("-", "−") for each in excess)
    return f"{value} points (95% interval {low} to {high})"


def ratio(estimate: Interval) -> list[str]:
    """The value and its limits."""
    decimals = 2 if estimate.high - estimate.low < 1 or estimate.low < 0.1 else 1
    return [f"{each:.{decimals}f}" for each in estimate]
