"""The refusal of a table with no complete form: what it lacks, and the likeliest way to supply that."""

import re
from collections.abc import Collection, Sequence

from trimfill.errors import TrimfillError
from trimfill.readers.own import column_names as names
from trimfill.readers.own.meaning.columns import Columns
from trimfill.readers.own.meaning.forms import COUNTS, EFFECTS, MEANS, Kind
from trimfill.readers.own.meaning.guesses import guesses, way_to
from trimfill.readers.own.meaning.labels import refuse_one_row_an_arm
from trimfill.readers.raw import NotData
from trimfill.readers.suggestions import Doubt, Suggestion
from trimfill.text import listed

# Stands for a column's name where there is nothing to go by.
PLACEHOLDER = "NAME"
_FORMS = (
    "A table needs yi with vi, sei or ci_low and ci_high; events1, n1, events2, n2; mean1, sd1, n1, mean2, "
    "sd2, n2; r, n; events, n; or events1, time1, events2, time2"
)
_PACKED = re.compile(r"\d\s*(/|±|\+/-|[(\[]|to |[–;-]|, )\s*-?[\d.]")


def no_form(table: Columns, begun: Kind | None) -> TrimfillError:
    """`begun` is the kind that the user began to map."""
    likely = [form for form in guesses(table) if begun in (None, form.kind)]
    if not begun and not any(form.kind.has_two_arms or form.kind is EFFECTS for form in likely):
        refuse_one_row_an_arm(table)
    numeric = [role for role in names.ROLES if role not in names.TEXT_ROLES]
    named = {role: found[0][0] for role in numeric if (found := table.candidates(role, role == "yi"))}
    filled = {role: i for role, i in named.items() if table.has_numbers(i)}
    nearest = begun or max((EFFECTS, COUNTS, MEANS), key=lambda kind: len(filled.keys() & kind.marks))
    lacking = _lacking(nearest, filled)

    if lacking == ["sei"]:
        problem = f"no column is known to be the variance or the standard error of {table.name(filled['yi'])}"
    elif lacking and (begun or filled.keys() & nearest.marks):
        problem = f"for {nearest.title}, no column is known to be {listed(lacking)}"
    else:
        problem = "no effects were found under names that trimfill knows"
    faults = (table.unreadable({role: i}) for role, i in named.items() if role not in filled)
    sentences = ["; ".join([problem, *list(filter(None, faults))[:1], names.columns_of(table.sheet.header)])]
    if lacking == ["sei"]:
        sentences.append(
            "Name one with --column vi=NAME for a variance, or --column sei=NAME for a standard error"
        )
    if not likely:
        sentences += _packed_cells(table) or [_FORMS] * (not begun)
    if not (likely or begun or named):
        return NotData(
            ". ".join([*sentences, "Map other names with --column ROLE=NAME (the `columns` setting)"])
        )
    ways = [way_to(table, form) for form in likely] or [pattern_for(lacking)] * bool(lacking)
    return Doubt(". ".join(sentences), ways)


def pattern_for(roles: Sequence[str]) -> Suggestion:
    return Suggestion(
        f"the table has that, put its name for {PLACEHOLDER}", dict.fromkeys(roles, PLACEHOLDER)
    )


def _lacking(kind: Kind, present: Collection[str]) -> list[str]:
    """The fewest roles that would complete the kind. A standard error is asked for sooner than a variance."""
    lacking = []
    for choices in kind.needs:
        missing = [[role for role in roles.split() if role not in present] for roles in choices]
        lacking += min(missing, key=lambda roles: (len(roles), "sei" not in roles))
    return lacking


def _packed_cells(table: Columns) -> list[str]:
    """A layout that is not taken: 12/50, 0.8 (0.6 to 1.1) or 4.2 ± 1.3 in one cell."""
    for i in sorted(table.block.cells):
        cells = [cell for cell in table.labels(i)[:20].to_pylist() if cell]
        packed = [cell for cell in cells if _PACKED.search(cell) and not re.search(r"\d{4}|[a-z]{3}", cell)]
        if 2 * len(packed) > len(cells):
            example = repr(packed[0][:40])
            return [f"Column {table.name(i)} has several numbers a cell, as in {example}; give each a column"]
    return []
