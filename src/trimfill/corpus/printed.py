"""The estimate that Cochrane prints beside each row: it tells the kind of data, and checks the reading."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from trimfill.arrays import Flags, Floats, Ints
from trimfill.corpus.schemas import READINGS
from trimfill.methods import effect_sizes
from trimfill.methods.effect_sizes import COUNTS, MEANS
from trimfill.readers.raw import Raw

GENERIC, LOG_OR, MD, SMD, O_E, SOME_MEANS, UNKNOWN = map(
    READINGS.index, ("generic", "logOR", "MD", "SMD", "O-E", "means", "")
)
QUANTITIES = ("", "estimate", "upper limit")

_ORDER_ON_A_TIE = np.array([LOG_OR, MD, SMD, GENERIC, O_E])
# Printed intervals are at one of these levels: 90%, 95%, 99% or 99.9%.
_Z_VALUES = np.array([1.644854, 1.959964, 2.575829, 3.290527])
_RELATIVE_TOLERANCE = 1e-3


class Printed:
    """For each row and each way to read it, the nearest estimate that a review could have printed."""

    @np.errstate(all="ignore")
    def __init__(self, raw: Raw, effects: Floats, variances: Floats) -> None:
        self._raw, self._effects, self._variances = raw, effects, variances
        self.estimate, self._low, self._high = (raw.number(f"printed{end}") for end in ("", "_low", "_high"))
        never_computed = (self.estimate == 0) & ~(np.abs(self._low) > 0) & ~(np.abs(self._high) > 0)
        self.exists = np.isfinite(self.estimate) & ~never_computed
        self._rounding = _rounding(self.estimate[self.exists])
        candidates = {
            GENERIC: [effects[GENERIC], np.exp(effects[GENERIC])],
            LOG_OR: _of_tables(effect_sizes.two_by_two(*map(raw.number, COUNTS))),
            MD: [effects[MD]],
            SMD: [effects[SMD]],
            O_E: [effects[O_E], np.exp(effects[O_E])],
        }
        self.nearest = np.array(
            [
                self._nearest(np.array(candidates.get(reading, candidates[LOG_OR])))
                for reading in range(O_E + 1)
            ]
        )
        self.agrees: Flags = self.exists & self._close(self.nearest, self.estimate)

    def _nearest(self, candidates: Floats) -> Floats:
        best = np.argmin(np.nan_to_num(np.abs(candidates - self.estimate), nan=np.inf), axis=0)
        return np.asarray(candidates[best, np.arange(len(best))])

    def _close(self, computed: Floats, printed: Floats) -> Flags:
        return np.asarray(
            np.abs(computed - printed) <= self._rounding + _RELATIVE_TOLERANCE * np.abs(printed)
        )

    @np.errstate(all="ignore")
    def settle(self, declared: Ints, outcome: Ints, usable: Flags) -> Ints:
        """Each row's reading: as declared, or else the one that reproduces most estimates of its outcome.

        Only rows that are `usable` under a reading count for it; the others break ties.
        """

        def by_outcome(weights: ArrayLike) -> Floats:
            return np.asarray(np.bincount(outcome, weights=np.asarray(weights, float))[outcome], float)

        weights = self.agrees * np.where(usable, len(outcome) + 1, 1)
        votes = np.array([by_outcome(weight) for weight in weights])
        # When every difference is 0, MD and SMD tie, and only the width of the interval tells them apart.
        fits = {
            reading: by_outcome(
                self._close(
                    np.sqrt(self._variances[reading]) * _Z_VALUES[:, None], (self._high - self._low) / 2
                ).any(axis=0)
            )
            for reading in (MD, SMD)
        }
        votes[MD] -= 0.5 * ((votes[MD] == votes[SMD]) & (fits[SMD] > fits[MD]))
        votes[[GENERIC, LOG_OR, O_E]] *= declared != SOME_MEANS
        winner = _ORDER_ON_A_TIE[np.argmax(votes[_ORDER_ON_A_TIE], axis=0)]

        def filled(*names: str) -> Flags:
            return by_outcome(np.any([self._raw.number(name) > 0 for name in names], axis=0)) > 0

        has_counts = filled("events1", "events2")
        has_means = filled(*(name for name in MEANS if name.startswith("sd"))) | (declared == SOME_MEANS)
        # Arms with no events at all are still a 2×2 table, if nothing else is filled in.
        only_arms = (
            filled("n1", "n2")
            & (by_outcome(np.abs(self._raw.number("yi")) > 0) == 0)
            & np.isfinite(self._raw.number("events1"))
        )
        unprinted = np.select(
            [declared == SOME_MEANS, has_counts, has_means, only_arms],
            [SOME_MEANS, LOG_OR, SOME_MEANS, LOG_OR],
            UNKNOWN,
        )
        unexplained = np.where(by_outcome(self.exists) > 0, UNKNOWN, unprinted)
        return np.where(declared < SOME_MEANS, declared, np.where(votes.max(axis=0) > 0, winner, unexplained))

    @np.errstate(all="ignore")
    def disagreements(self, reading: Ints) -> tuple[Ints, Floats, Floats]:
        """For each row, the position in QUANTITIES of what disagrees, its printed value, and ours."""
        nearest, agrees = chosen(self.nearest, reading), chosen(self.agrees, reading)
        # A stale standard error shows only in the interval.
        limits = self._effects[GENERIC] + np.sqrt(self._variances[GENERIC]) * _Z_VALUES[:, None]
        limits = np.where(nearest == self._effects[GENERIC], limits, np.exp(limits))
        wrong_limit = (
            (reading == GENERIC) & (self._high > self._low) & ~self._close(limits, self._high).any(axis=0)
        )
        wrong = [self.exists & (reading < SOME_MEANS) & ~agrees, self.exists & wrong_limit]
        return (
            np.select(wrong, [1, 2], 0),
            np.select(wrong, [self.estimate, self._high], np.nan),
            np.select(wrong, [nearest, limits[1]], np.nan),
        )


def chosen(by_reading: Any, reading: Ints) -> Any:
    """Each row's value under its own reading."""
    return by_reading[np.minimum(reading, O_E), np.arange(len(reading))]


def _rounding(estimates: Floats) -> float:
    """Half of the last decimal place that is printed. A spreadsheet may have saved as few as two."""
    places = next(
        (places for places in range(2, 6) if np.array_equal(np.round(estimates, places), estimates)), 6
    )
    return 0.51 * 10.0**-places


def _of_tables(tables: Floats) -> list[Floats]:
    """The odds ratio, risk ratio, risk difference and Peto odds ratio, of events and of non-events."""
    estimates = []
    for table in (tables, tables[:, [1, 0, 3, 2]]):
        a, b, c, d = effect_sizes.with_continuity_correction(table).T
        estimates += [a * d / (b * c), a / (a + b) / (c / (c + d))]
        a, b, c, d = table.T
        n = a + b + c + d
        hypergeometric = (a + b) * (c + d) * (a + c) * (b + d) / (n * n * (n - 1))
        estimates += [a / (a + b) - c / (c + d), np.exp((a - (a + b) * (a + c) / n) / hypergeometric)]
    return estimates
