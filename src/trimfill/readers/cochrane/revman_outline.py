"""The numbers of comparisons, outcomes and subgroups in a RevMan export that lacks them, from its order.

Each row with a Data Type heads the studies below it, so no two groups are ever joined. What has to be
worked out is whether such a heading is a subgroup of the outcome above, or the next outcome.
"""

from dataclasses import dataclass, field

import numpy as np

from trimfill.arrays import Flags
from trimfill.readers.raw import Raw

SETTINGS = ("data_type", "effect_measure", "method", "model")


class _Heading:
    """A row with a Data Type. Its `span` takes in the studies below it, and `size` is its first arm's."""

    def __init__(self, rows: Raw, row: int, end: int, heads_a_heading: bool) -> None:
        self.span, self.heads_a_heading = np.arange(row, end), heads_a_heading
        own = rows.take(self.span)
        self.settings = [own.text(role)[0].as_py() for role in SETTINGS]
        # The outcome's number is given only if that column was exported.
        self.given, self.q_between, size = (own.number(role)[0] for role in ("outcome", "qint", "n1"))
        self.size = size if size > 0 else np.nansum(own.number("n1")[1:])
        self.weight = np.nansum(own.number("weight")[1:])
        self.is_empty = len(own) == 1 and size == 0 and not abs(own.number("printed")[0]) > 0


@dataclass
class _Outcome:
    heading: _Heading
    subgroups: list[_Heading] = field(default_factory=list)

    def takes(self, other: _Heading) -> bool:
        own = self.heading
        if not np.isnan(own.given):
            return bool(other.given == own.given)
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
        return has_all_weight or bool(sum(each.size for each in self.subgroups) >= self.heading.size > 0)


def number_by_order(rows: Raw, is_heading: Flags, is_comparison: Flags) -> Flags:
    """Set the three numbers of every row. Returns the rows of outcomes whose extent is certain."""
    given = rows.number("comparison")
    comparison = np.cumsum(is_comparison) + (not is_comparison[0]) if np.isnan(given).all() else given
    outcomes: dict[float, list[_Outcome]] = {}
    ends = np.append(np.flatnonzero(is_heading | is_comparison), len(rows))
    for row in np.flatnonzero(is_heading).tolist():
        end = int(ends[np.searchsorted(ends, row, side="right")])
        heading = _Heading(rows, row, end, heads_a_heading=row + 1 < len(rows) and is_heading[row + 1])
        earlier = outcomes.setdefault(comparison[row], [])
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
                outcome_number[heading.span] = outcome.heading.given if has_number else count
                subgroup_number[heading.span] = subgroup
                is_certain[heading.span] = has_number or outcome.is_complete()
    rows.numbers["comparison"] = comparison.astype(float)
    rows.numbers.update(outcome=outcome_number, subgroup_number=subgroup_number)
    return is_certain
