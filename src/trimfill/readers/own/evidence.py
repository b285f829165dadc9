"""What the numbers of a table bear out. Each test asks for most rows, so that one slip decides nothing."""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from trimfill.arrays import Flags, Floats

# An estimate this far from the middle of its interval, as a share of the width, is not off by rounding alone.
OFF_CENTRE = 0.1


def most(holds: Flags, *among: Floats) -> bool:
    """Whether it holds in over two thirds of the rows that have all these values."""
    known = np.isfinite(among).all(axis=0)
    return bool(3 * holds[known].sum() > 2 * known.sum())


def are_counts(values: Floats) -> bool:
    known = values[np.isfinite(values)]
    return bool(len(known) and (known >= 0).all() and (known == np.trunc(known)).all())


def is_code(values: Floats) -> bool:
    """Whether the column is a 0/1 indicator, or just numbers the rows."""
    is_dummy = set(np.unique(values[np.isfinite(values)])[:3]) == {0, 1}
    return is_dummy or (len(values) > 4 and np.array_equal(values, np.arange(1, len(values) + 1)))


def look_like_codes(values: Floats, codes: list[int]) -> Flags:
    """Which values are codes for a missing one, such as -99, and far from all the others."""
    is_code = np.isin(values, codes)
    return np.asarray(is_code & (np.abs(values) > 10 * np.nanmax(np.abs(values[~is_code]), initial=0)))


def rounding(values: Floats) -> float:
    """The most by which rounding to the decimals that they show can have moved these values."""
    known = values[np.abs(values) < 1e15]
    decimals = next((d for d in range(1, 7) if (abs(known - known.round(d)) <= 1e-7 * abs(known)).all()), 7)
    return 0.5 * 10.0**-decimals


def not_squares(vi: Floats, sei: Floats) -> Flags:
    """Where the variance is not the square of the standard error, allowing for rounding to two decimals."""
    return np.asarray(np.abs(vi - sei * np.abs(sei)) > 0.02 * sei**2 + 0.005 + 0.01 * sei)


def ends_in_pooled(yi: Floats, vi: Floats) -> bool:
    """Whether the last study has the mean and the variance that the others have together."""
    weights = np.nan_to_num(1 / vi[:-1])
    is_as_precise = np.count_nonzero(weights) > 3 and abs(weights.sum() * vi[-1] - 1) < 0.2
    return bool(is_as_precise and (np.nansum(weights * yi[:-1]) / weights.sum() - yi[-1]) ** 2 < vi[-1] / 4)


@dataclass(frozen=True)
class Interval:
    """`slack` is the most that rounding can have moved a limit."""

    low: Floats
    high: Floats
    slack: Floats | float = 0.0

    def logged(self, rows: Flags | bool = True) -> "Interval":
        low, high = (np.where(rows, np.log(limit), limit) for limit in (self.low, self.high))
        return Interval(low, high, np.where(rows, self.slack / self.low, self.slack))

    def se(self, level: float) -> Floats:
        return np.asarray((self.high - self.low) / (2 * NormalDist().inv_cdf(0.5 + level / 200)))

    def off_centre(self, estimate: Floats) -> Floats:
        return np.abs((self.low + self.high) / 2 - estimate) / (self.high - self.low)

    def excludes(self, estimate: Floats) -> Flags:
        return (estimate < self.low) | (estimate > self.high)

    def holds(self, estimate: Floats) -> bool:
        return most(~self.excludes(estimate), estimate, self.low, self.high)

    def is_centred_on(self, estimate: Floats) -> bool:
        allowed = OFF_CENTRE + self.slack / (self.high - self.low)
        return most(self.off_centre(estimate) <= allowed, estimate, self.low, self.high)

    def distance(self, estimate: Floats) -> float:
        """How far from the middle a typical estimate is, on the plain or the log scale."""
        apart = np.array([self.off_centre(estimate), self.logged().off_centre(np.log(estimate))])
        known = np.isfinite(apart[0])
        return float(np.median(np.nan_to_num(apart[:, known], nan=1), axis=1).min()) if known.any() else 1

    def is_shaped_like_ratios(self, estimate: Floats) -> bool:
        if (self.low < 0).any() or not self.holds(estimate):
            return False
        plain, logged = self.off_centre(estimate), self.logged().off_centre(np.log(estimate))
        both = np.isfinite(plain) & np.isfinite(logged)
        return bool(logged[both].sum() < plain[both].sum())
