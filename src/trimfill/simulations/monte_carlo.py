"""What the papers' studies share: seeded streams, blocks of replications, and figures with their errors."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from trimfill.arrays import Flags, Floats, Ints
from trimfill.fingerprints import fingerprint
from trimfill.tables.table import Cell, with_error

MARK = "Simulated data. "


def stream(*keys: object) -> np.random.Generator:
    """Random numbers that depend on the keys alone, and so not on which other designs are run."""
    return np.random.default_rng(int(fingerprint(*keys), 16))


def blocks(replications: int, studies: int, most_studies: int = 100_000) -> list[range]:
    """The replications' numbers, in blocks that are small enough to hold in memory."""
    size = max(most_studies // studies, 1)
    return [range(replications)[start : start + size] for start in range(0, replications, size)]


@dataclass(frozen=True)
class Simulated:
    """A figure and its Monte Carlo standard error. Either is NaN where there are too few replications."""

    value: float
    error: float
    replications: int
    # For a rate, what stands for all replications: 1 or 100.
    out_of: float | None = None

    def cell(self, decimals: int) -> Cell:
        return Cell("", {}) if math.isnan(self.value) else with_error(self.value, self.error, decimals)

    def root(self) -> "Simulated":
        """The square root, with its error by the delta method."""
        root = math.sqrt(self.value)
        return Simulated(root, self.error / (2 * root) if root else self.error, self.replications)


def mean(values: Floats | Ints) -> Simulated:
    count = len(values)
    error = float(values.std(ddof=1)) / math.sqrt(count) if count > 1 else math.nan
    return Simulated(float(values.mean()) if count else math.nan, error, count)


def deviation(values: Floats | Ints) -> Simulated:
    """The standard deviation. Its error does not take the values to be normal."""
    error = float(((values - values.mean()) ** 2).std()) / math.sqrt(len(values))
    return Simulated(float(values.var(ddof=1)), error, len(values)).root()


def rate(share: float, replications: int, out_of: float = 1) -> Simulated:
    error = math.sqrt(share * (1 - share) / replications)
    return Simulated(out_of * share, out_of * error, replications, out_of)


def rate_of(flags: Flags, out_of: float = 1) -> Simulated:
    return rate(float(flags.mean()), len(flags), out_of) if len(flags) else Simulated(math.nan, math.nan, 0)


def average(figures: Sequence[Simulated]) -> Simulated:
    """Of independent figures, each with the same weight."""
    if not figures:
        return Simulated(math.nan, math.nan, 0)
    value, error = sum(each.value for each in figures), math.hypot(*(each.error for each in figures))
    return Simulated(value / len(figures), error / len(figures), sum(each.replications for each in figures))
