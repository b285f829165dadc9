"""What the columns of a user's table mean. It is decided here alone, from the header and the first rows.

1. The user's flags decide first.
2. Forms that can be computed check each other.
3. A name that could mean something else counts only when the data bear it out.
4. Doubt is a refusal, which ends in options that were tried and found to settle it.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from trimfill.errors import TrimfillError
from trimfill.readers.formats.sheets import Block, Sheet
from trimfill.readers.options import ReadOptions
from trimfill.readers.own import column_names as names
from trimfill.readers.own.meaning import labels
from trimfill.readers.own.meaning.choice import chosen_forms
from trimfill.readers.own.meaning.columns import Columns, columns_mentioned
from trimfill.readers.own.meaning.forms import EFFECTS, Form
from trimfill.readers.own.meaning.no_form import PLACEHOLDER
from trimfill.readers.suggestions import Doubt, Suggestion

_MOST_WAYS, _MOST_STEPS = 3, 4


@dataclass(frozen=True)
class Meaning:
    """`forms` are in the order in which a row takes them. If the user `asked` for the first, it excludes the
    rest from any meta-analysis that has it. `sizes` are the sample sizes, which some bias tests need.
    """

    forms: list[Form]
    asked: bool
    sizes: dict[str, int]
    labels: dict[str, list[int]]
    notices: list[str]
    hints: list[Suggestion]


def columns_to_read(header: Sequence[str], options: ReadOptions) -> list[int]:
    """Those that the user named, and those whose names could mean something."""
    plain = names.plain_names(header)
    typed = {
        i for name in (*options.columns.values(), *options.carried) for i in columns_mentioned(header, name)
    }
    return [
        i
        for i, name in enumerate(plain)
        if i in typed
        or names.is_known(name, plain)
        or any(pattern.fullmatch(name) for pattern in labels.LAYOUT_NAMES)
    ]


@np.errstate(all="ignore")
def meaning_of(sheet: Sheet, block: Block, options: ReadOptions) -> Meaning:
    try:
        return _decided(Columns(sheet, block, options))
    except Doubt as doubt:
        ways = _working(sheet, block, options, doubt.suggestions, _MOST_STEPS)
        raise Doubt(doubt.problem, list(islice(ways, _MOST_WAYS))) from None


def _working(
    sheet: Sheet, block: Block, options: ReadOptions, ways: list[Suggestion], steps: int
) -> Iterator[Suggestion]:
    """The ways that lead to a reading, each with whatever else it turns out to need."""
    for way in ways[: 2 * _MOST_WAYS] if steps else ():
        changed = replace(
            options,
            columns=options.columns | way.columns,
            ratio=options.ratio if way.ratio is None else way.ratio,
            measure=way.measure or options.measure,
        )
        try:
            if PLACEHOLDER not in way.columns.values():
                _decided(Columns(sheet, block, changed))
        except Doubt as doubt:
            further = [
                each
                for each in doubt.suggestions
                if PLACEHOLDER not in each.columns.values()
                and not each.measure
                and not each.columns.keys() & way.columns.keys()
            ]
            yield from map(way.then, _working(sheet, block, changed, further, steps - 1))
        except TrimfillError:
            continue
        else:
            yield way


def _decided(table: Columns) -> Meaning:
    notices: list[str] = []
    forms, asked = chosen_forms(table, notices)
    is_mapped = bool(table.mapped.keys() & forms[0].columns.keys())
    text = labels.label_columns(table, is_mapped, notices)
    one_measure = forms[0].kind is not EFFECTS and table.options.reading in forms[0].kind.measures
    notices += labels.check_one_question(table, text, one_measure)
    notices += [notice for form in forms for notice in form.notices]
    return Meaning(forms, asked, _sizes(table, forms, notices), text, notices, table.hints)


def _sizes(table: Columns, forms: Sequence[Form], notices: list[str]) -> dict[str, int]:
    used = {role: i for form in forms for role, i in form.columns.items()}
    sizes = {}
    for role in ("n1", "n2", "n"):
        found = [i for group in table.candidates(role, False)[:1] for i in group]
        if role in used or not found:
            continue
        fault = "" if role in table.mapped else table.unreadable(used | {role: found[0]})
        if len(found) > 1:
            notices.append(f"more than one column could be {role}, so none was taken")
        elif not fault:
            sizes[role] = found[0]
        elif not table.unreadable(used):
            notices.append(f"{fault}, so the column was passed over")
    return sizes
