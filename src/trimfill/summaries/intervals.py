"""A figure with its interval, and a ranking that names no winner where the intervals overlap."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from trimfill.tables.table import Cell, number, with_interval


class Interval(NamedTuple):
    """A figure and its 95% interval, with NaN for whatever does not exist."""

    value: float
    low: float
    high: float

    @classmethod
    def simulated(cls, value: float, monte_carlo_error: float) -> "Interval":
        """For a positive figure. The interval is symmetric in its log, since a few huge errors skew it."""
        factor = math.exp(1.96 * monte_carlo_error / value) if value else 1.0
        return cls(value, value / factor, value * factor)

    def cell(self, decimals: int = 2, suffix: str = "") -> Cell:
        return with_interval(number(self.value, decimals), self.low, self.high, decimals, suffix)

    def __str__(self) -> str:
        return f"{self.value:.2f}" + ("" if math.isnan(self.low) else f", {self.low:.2f} to {self.high:.2f}")


def leaders(scores: Mapping[str, Interval]) -> list[str]:
    """The method with the smallest error, and then those whose intervals overlap that method's."""
    ranked = sorted(scores, key=lambda name: scores[name].value)
    return [name for name in ranked if not scores[name].low > scores[ranked[0]].high]
