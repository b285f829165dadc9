"""The numbers of comparisons, outcomes and subgroups in a RevMan export that lacks them, from its order.

Each row with a Data Type heads the studies below it, so no two groups are ever joined. What has to be
worked out is whether such a heading is a subgroup of the outcome above, or the next outcome.
"""

from dataclasses import dataclass, field

import numpy as np

from trimfill.arrays import Flags, Floats
from trimfill.readers.raw import Raw

SETTINGS = ("data_type", "effect_measure", "method", "model")


@dataclass(frozen=True)
class _Heading:
    """`size` is its first arm's participants. `given` is its outcome's number, if that was exported."""

    row: int
    given: float
    settings: tuple[str, ...]
    studies: int
    size: float
    weight: float
    q_between: float
    is_empty: bool
    heads_a_heading: bool


@dataclass
class _Outcome:
    heading: _Heading
    subgroups: list[_Heading] = field(default_factory=list)

    def takes(self, other: _Heading) -> bool:
        own = self.heading
        if not np.isnan(own.given):
            return other.given == own.given
        if not own.heads_a_heading or (own.is_empty and other.size > 0):
            return False
        if any(theirs not in ("", ours) for ours, theirs in zip(own.settings, other.settings, strict=True)):
            return False
        # Only an outcome has subgroups, or a test of the differences between them.
        if other.q_between > 0 or (other.heads_a_heading and not other.is_empty):
            return False
        if other.q_between == 0 and any(np.isnan(each.q_between) for each in self.subgroups):
            return False
        return other.is_empty or not self.is_complete()

    def is_complete(self) -> bool:
        """Whether the subgroups so far hold all of the outcome's participants, or share all its weight."""
        weights = [each.weight for each in self.subgroups if each.weight > 0]
        has_all_weight = len(weights) > 1 and abs(sum(weights) - 100) < 0.05
        return has_all_weight or sum(each.size for each in self.subgroups) >= self.heading.size > 0


def number_by_order(rows: Raw, is_heading: Flags, is_comparison: Flags) -> Flags:
    """Set the three numbers of every row. Returns the rows of outcomes whose extent is certain."""
    given = rows.number("comparison")
    comparison = np.cumsum(is_comparison) + (not is_comparison[0]) if np.isnan(given).all() else given
    outcomes: dict[float, list[_Outcome]] = {}
    for heading in _headings(rows, is_heading, is_comparison):
        earlier = outcomes.setdefault(comparison[heading.row], [])
        if earlier and earlier[-1].takes(heading):
            earlier[-1].subgroups.append(heading)
        else:
            earlier.append(_Outcome(heading))

    outcome_number, subgroup_number = np.zeros((2, len(rows)))
    is_certain = np.zeros(len(rows), bool)
    for of_comparison in outcomes.values():
        for count, outcome in enumerate(of_comparison, start=1):
            has_number = not np.isnan(outcome.heading.given)
            for subgroup, heading in enumerate([outcome.heading, *outcome.subgroups]):
                own = slice(heading.row, heading.row + heading.studies + 1)
                outcome_number[own] = outcome.heading.given if has_number else count
                subgroup_number[own] = subgroup
                is_certain[own] = has_number or outcome.is_complete()
    rows.numbers.update(
        comparison=comparison.astype(float), outcome=outcome_number, subgroup_number=subgroup_number
    )
    return is_certain


def _headings(rows: Raw, is_heading: Flags, is_comparison: Flags) -> list[_Heading]:
    ends = np.append(np.flatnonzero(is_heading | is_comparison), len(rows))
    settings = list(zip(*(rows.text(role).to_pylist() for role in SETTINGS), strict=True))
    sizes, estimates, given, weights, q_between = map(
        rows.number, ("n1", "printed", "outcome", "weight", "qint")
    )
    is_followed = np.append(is_heading[1:], False)

    def sum_below(values: Floats, row: int, end: int) -> float:
        return float(np.nansum(values[row + 1 : end]))

    found = []
    for row in np.flatnonzero(is_heading).tolist():
        end = int(ends[np.searchsorted(ends, row, side="right")])
        studies = end - row - 1
        found.append(
            _Heading(
                row=row,
                given=given[row],
                settings=settings[row],
                studies=studies,
                size=sizes[row] if sizes[row] > 0 else sum_below(sizes, row, end),
                weight=sum_below(weights, row, end),
                q_between=q_between[row],
                is_empty=not studies and sizes[row] == 0 and not abs(estimates[row]) > 0,
                heads_a_heading=bool(is_followed[row]),
            )
        )
    return found
