"""The estimate that Cochrane prints beside each row: it tells the data and the measure, and checks them."""

from dataclasses import dataclass

import numpy as np

from trimfill.arrays import Flags, Floats, Ints
from trimfill.corpus.effects import faults_of
from trimfill.corpus.schemas import READINGS
from trimfill.methods.effect_sizes import BINARY, COUNTS, GIVEN, MEANS, MEASURES, O_E
from trimfill.readers.cochrane.estimates import Z_VALUES
from trimfill.readers.raw import Groups, Raw

GENERIC, SOME_COUNTS, SOME_MEANS, UNKNOWN = map(READINGS.index, ("generic", "counts", "means", ""))
QUANTITIES = ("", "estimate", "upper limit")
_RELATIVE_TOLERANCE = 1e-3


@dataclass(frozen=True)
class _Way:
    """One way in which a review can have come to its estimates. A `swapped` one analysed non-events."""

    measure: str
    as_ratio: bool
    swapped: bool = False

    def follows_from(self, declared: str) -> bool:
        """What is printed may overrule the name of a 2×2 measure, but never the kind of data."""
        if self.measure in BINARY:
            return declared in (*BINARY, "counts", "")
        return declared in (self.measure, "") or (declared == "means" and self.measure in ("MD", "SMD"))


_WAYS = (
    *(_Way(name, name != "RD", swapped) for swapped in (False, True) for name in BINARY),
    *(_Way(name, False) for name in ("MD", "SMD")),
    *(_Way(name, as_ratio) for name in ("generic", "O-E") for as_ratio in (False, True)),
)
_KINDS = (COUNTS, MEANS, GIVEN, O_E)  # in order of preference, on a tie
_KIND = np.array([_KINDS.index(MEASURES[way.measure].roles) for way in _WAYS])
_READING = np.array([READINGS.index(way.measure) for way in _WAYS])
_AS_RATIO, _SWAPPED = np.array([(way.as_ratio, way.swapped) for way in _WAYS]).T
_FOLLOWS = np.array([[way.follows_from(declared) for declared in READINGS] for way in _WAYS])


@dataclass(frozen=True)
class Check:
    """For each row: how its review read it, and the position in QUANTITIES of anything that disagrees."""

    reading: Ints
    swapped: Flags
    quantity: Ints
    printed: Floats
    recomputed: Floats


@np.errstate(all="ignore")
def check_printed(raw: Raw, declared: Ints, review: Ints, outcomes: Groups) -> Check:
    """An outcome is read in the way that reproduces most estimates, of those that its file allows."""
    estimate, low, high = (raw.number(f"printed{end}") for end in ("", "_low", "_high"))
    never_computed = (estimate == 0) & ~(np.abs(low) > 0) & ~(np.abs(high) > 0)
    exists = np.isfinite(estimate) & ~never_computed
    rounding = _rounding(np.where(exists, estimate, 0), review)

    def close(computed: Floats, printed: Floats) -> Flags:
        return np.asarray(np.abs(computed - printed) <= rounding + _RELATIVE_TOLERANCE * np.abs(printed))

    declared = declared[outcomes.first]
    allowed = _FOLLOWS[:, declared]
    effects, errors, usable = _every_way(raw, np.asarray(allowed.any(axis=1)))
    estimates = np.where(_AS_RATIO[:, None], np.exp(effects), effects)
    agrees = exists & close(estimates, estimate)

    def by_outcome(values: Floats | Flags) -> Floats:
        cells = np.arange(len(_WAYS))[:, None] * len(outcomes) + outcomes.of
        return np.asarray(np.bincount(cells.ravel(), weights=values.ravel()), float).reshape(len(_WAYS), -1)

    # Where several measures fit, as when every difference is 0, the width of the interval tells them apart.
    half_width = np.where(_AS_RATIO[:, None], np.log(high / low), high - low) / 2
    wrong_width = np.fmin.reduce([np.abs(half_width / (z * errors) - 1) for z in Z_VALUES])
    misfit = np.fmin(wrong_width, 1) + np.fmin(
        np.abs(estimates - estimate) / (np.abs(estimate) + rounding), 1
    )
    votes = by_outcome(agrees) * allowed
    way = _best(
        allowed,
        [by_outcome(agrees & usable), votes, -_KIND[:, None], _READING[:, None] == declared],
        by_outcome(misfit * exists),
    )
    is_shown = votes.max(axis=0) > 0
    unshown = np.where(declared == UNKNOWN, _by_filled_columns(raw, outcomes, exists), declared)
    reading = np.where(is_shown, _READING[way], unshown)[outcomes.of]

    own = way[outcomes.of], np.arange(len(raw))
    # A stale standard error shows only in the interval.
    limits = effects[own] + errors[own] * Z_VALUES[:, None]
    limits = np.where(_AS_RATIO[own[0]], np.exp(limits), limits)
    wrong_limit = exists & (reading == GENERIC) & (high > low) & ~close(limits, high).any(axis=0)
    wrong_estimate = exists & ~agrees[own]
    quantity = np.where(wrong_estimate, 1, 2 * wrong_limit)
    return Check(
        reading,
        (_SWAPPED[way] & is_shown)[outcomes.of],
        quantity,
        np.choose(quantity, [np.nan, estimate, high]),
        np.choose(quantity, [np.nan, estimates[own], limits[1]]),
    )


@np.errstate(all="ignore")
def with_non_events(raw: Raw, rows: Flags | bool) -> Raw:
    swapped = {
        f"events{arm}": np.where(
            rows, raw.number(f"n{arm}") - raw.number(f"events{arm}"), raw.number(f"events{arm}")
        )
        for arm in "12"
    }
    return Raw(raw.row, raw.texts, raw.numbers | swapped)


def _every_way(raw: Raw, wanted: Flags) -> tuple[Floats, Floats, Flags]:
    """Under each way: the effect as RevMan computes it, its standard error, and whether the row is usable."""
    effects, variances = np.full((2, len(_WAYS), len(raw)), np.nan)
    usable = np.zeros(effects.shape, bool)
    for kind, roles in enumerate(_KINDS):
        ways = np.flatnonzero((kind == _KIND) & wanted)
        columns = {False: [raw.number(role) for role in roles]}
        if not len(ways) or np.isnan(columns[False][0]).all():
            continue
        if roles == COUNTS:
            columns[True] = list(map(with_non_events(raw, True).number, roles))
        faults = faults_of(MEASURES[_WAYS[ways[0]].measure], *columns[False])
        usable[ways] = ~np.any(list(faults.values()), axis=0)
        for index in ways:
            way = _WAYS[index]
            effects[index], variances[index] = MEASURES[way.measure].formula(*columns[way.swapped])
            if way.measure == "RD":  # RevMan corrects a zero cell in the variance alone.
                events1, n1, events2, n2 = columns[way.swapped]
                effects[index] = events1 / n1 - events2 / n2
    return effects, np.sqrt(variances), usable


def _best(allowed: Flags, merits: list[Floats | Ints | Flags], misfit: Floats) -> Ints:
    """For each outcome, the best way by the first merit, then by the next, and at last by its misfit."""
    for merit in [*merits, -np.round(misfit, 9)]:
        score = np.where(allowed, merit, -np.inf)
        allowed = allowed & (score == score.max(axis=0))
    return np.asarray(allowed.argmax(axis=0))


def _by_filled_columns(raw: Raw, outcomes: Groups, exists: Flags) -> Ints:
    """The kind of data in each outcome that prints nothing. Unexplained estimates leave it unknown."""

    def filled(first: str, second: str) -> Flags:
        return outcomes.any((raw.number(first) > 0) | (raw.number(second) > 0))

    # Arms with no events at all are still a 2×2 table, if nothing else is filled in.
    only_arms = (
        filled("n1", "n2")
        & ~outcomes.any(np.abs(raw.number("yi")) > 0)
        & outcomes.any(np.isfinite(raw.number("events1")))
    )
    kind = np.where(filled("sd1", "sd2"), SOME_MEANS, np.where(only_arms, SOME_COUNTS, UNKNOWN))
    return np.where(outcomes.any(exists), UNKNOWN, np.where(filled("events1", "events2"), SOME_COUNTS, kind))


def _rounding(estimates: Floats, review: Ints) -> Floats:
    """Half of the last decimal place that each review prints. A spreadsheet may have saved as few as two."""
    places = 2 + sum(
        np.bincount(review, weights=np.round(estimates, places) != estimates) > 0 for places in range(2, 6)
    )
    return np.asarray(0.51 * 10.0**-places)[review]
