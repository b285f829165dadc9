"""Which forms are used: those that the user asked for, else those with usual names, else the only one."""

import contextlib
from collections.abc import Sequence

import numpy as np

from trimfill.errors import TrimfillError
from trimfill.readers.own import column_names as names
from trimfill.readers.own.doubt import PLACEHOLDER, Doubt, Way
from trimfill.readers.own.meaning import forms as kinds
from trimfill.readers.own.meaning.columns import Columns
from trimfill.readers.own.meaning.evidence import Computed
from trimfill.readers.own.meaning.forms import (
    COUNTS,
    EFFECTS,
    KINDS,
    MEANS,
    RATES,
    Form,
    Kind,
    computed,
    raw_form,
)
from trimfill.readers.own.meaning.given import given_form
from trimfill.readers.own.meaning.guesses import guesses, way_to
from trimfill.readers.own.meaning.labels import refuse_one_row_an_arm, stated_measures
from trimfill.readers.raw import NotData
from trimfill.text import listed

_USUAL_KINDS = (EFFECTS, COUNTS, MEANS)
_OF_ONE_GROUP = (kinds.CORRELATIONS, kinds.PROPORTIONS)


class _Search:
    """Finds each kind's form, with the table's raw data at hand to check given effects."""

    def __init__(self, table: Columns) -> None:
        self.table = table
        self.raw_forms: list[Form] = []
        for kind in KINDS[1:]:
            with contextlib.suppress(Doubt):
                self.raw_forms += filter(self.is_filled, [raw_form(table, kind, loose=True)])  # type: ignore[arg-type]
        self.raw: list[Computed] = [each for form in self.raw_forms for each in computed(table, form)]

    def form(self, kind: Kind, loose: bool) -> Form | None:
        return (
            given_form(self.table, loose, self.raw) if kind is EFFECTS else raw_form(self.table, kind, loose)
        )

    def is_filled(self, form: Form | None) -> bool:
        return form is not None and all(map(self.table.has_numbers, form.columns.values()))


def chosen_forms(table: Columns, notices: list[str]) -> tuple[list[Form], bool]:
    """The forms, the leading one first, and whether the user asked for that one."""
    search = _Search(table)
    asked = _asked(search, notices)
    try:
        leading = asked or [_by_usual_names(search, notices) or _by_loose_names(search, notices)]
    except Doubt as doubt:
        others = [form for form in search.raw_forms if form.kind.flag and form.kind not in _OF_ONE_GROUP]
        ways = [Way(f"you mean the {form.kind.title}", measure=form.kind.flag) for form in others]
        is_offered = any(way.columns.keys() & {"events1", "mean1"} for way in doubt.ways)
        raise Doubt(doubt.problem, doubt.ways + ([] if is_offered else ways)) from None
    forms = leading + _further(search, leading, bool(asked), notices)
    return (forms if asked else sorted(forms, key=lambda form: KINDS.index(form.kind))), bool(asked)


def _asked(search: _Search, notices: list[str]) -> list[Form]:
    table = search.table
    typed = {role for role, found in table.mapped.items() if found}
    mapped = [kind for kind in KINDS if typed & set(kind.marks)]
    of_measure = next((kind for kind in KINDS if table.options.reading in kind.measures), None)
    if COUNTS in mapped and not typed & {"n1", "n2"}:  # events belong to rates too
        is_rates = RATES in mapped or of_measure is RATES or not search.form(COUNTS, True)
        if is_rates and search.form(RATES, True):
            mapped = [kind for kind in KINDS if kind is RATES or (kind in mapped and kind is not COUNTS)]
    found = {kind: form for kind in mapped if (form := search.form(kind, True))}
    if mapped and mapped[0] not in found:
        raise _no_form(search, mapped[0])
    if of_measure and (of_measure in found or EFFECTS not in found):
        form = search.form(of_measure, True)
        if form and (search.is_filled(form) or "analysis_id" in table.mapped or table.named(["analysisid"])):
            return list(({of_measure: form} | found).values())
    if of_measure:
        notices.append(f"measure {table.options.measure} was not applied, as no {of_measure.title} were read")
    return list(found.values())


def _by_usual_names(search: _Search, notices: list[str]) -> Form | None:
    table = search.table
    form = next((form for kind in _USUAL_KINDS if search.is_filled(form := search.form(kind, False))), None)
    if form and form.kind is not EFFECTS:
        others = [other for other in search.raw_forms if other.kind in (MEANS, RATES)]
        with contextlib.suppress(TrimfillError):
            others += filter(None, [search.form(EFFECTS, True)])
        if not table.named(["analysisid"]):
            notices += [_passed_over(table, other) for other in others if other.kind is not form.kind]
    return form


def _passed_over(table: Columns, form: Form) -> str:
    flags = f"--measure {form.kind.flag}" if form.kind.flag else way_to(table, form).flags
    return f"the table also holds {form.kind.title}; to use those, give {flags}"


def _by_loose_names(search: _Search, notices: list[str]) -> Form:
    table = search.table
    found = []
    for kind in KINDS:
        try:
            found += [form] if (form := search.form(kind, True)) and search.is_filled(form) else []
        except Doubt as doubt:
            # Two columns of events and two of totals are two arms.
            arms = [form for form in guesses(table) if len(form.kind.needs) == 2]
            if kind is kinds.PROPORTIONS and arms:
                raise Doubt(doubt.problem, [way_to(table, form) for form in arms]) from None
            if not found:
                raise
    if RATES in (form.kind for form in found):
        notices += [_passed_over(table, form) for form in found if form.kind is COUNTS]
        found = [form for form in found if form.kind is not COUNTS]
    if not found:
        # Columns with the right names and no numbers are better reported cell by cell.
        empty = next(filter(None, (search.form(kind, False) for kind in _USUAL_KINDS)), None)
        if empty and not guesses(table):
            return empty
        raise _no_form(search, None)

    first = next((form for form in found if form.kind in _OF_ONE_GROUP), found[0])
    rivals = [form for form in found if form is not first]
    if first.kind in _OF_ONE_GROUP:
        # Two short names are weak evidence: these may be moderators, or one arm of two.
        if first.kind is kinds.PROPORTIONS:
            refuse_one_row_an_arm(table)
        rivals += [form for form in guesses(table) if form.kind not in _OF_ONE_GROUP]
    rivals = [form for form in rivals if not _agree(table, first, form)]
    unexplained = [
        i
        for group in (table.candidates("yi", True) if first.kind in _OF_ONE_GROUP else ())
        for i in group
        if table.has_numbers(i)
        and not any(each.explains(table.numbers(i)) for each in computed(table, first))
    ]
    if rivals or unexplained:
        held = listed(list(dict.fromkeys(form.kind.title for form in [*rivals, first])))
        problem = (
            f"the table may hold {held}"
            if rivals
            else f"{table.name(unexplained[0])} may be the effect, but has no variance"
        )
        in_order = sorted([first, *rivals], key=lambda form: KINDS.index(form.kind))
        raise Doubt(
            problem, list({way.flags: way for way in (way_to(table, form) for form in in_order)}.values())
        )
    return first


def _agree(table: Columns, first: Form, second: Form) -> bool:
    given, raw = (first, second) if first.kind is EFFECTS else (second, first)
    return given.kind is EFFECTS and any(
        each.explains(table.numbers(given.columns["yi"])) for each in computed(table, raw)
    )


def _further(search: _Search, leading: Sequence[Form], asked: bool, notices: list[str]) -> list[Form]:
    """Other forms, for the rows that lack the leading ones. They never block the table."""
    table, forms = search.table, list(leading)
    has_ids = any(
        table.mapped.get(role) or table.named(names.USUAL_NAMES[role][0] if role != "group" else ())
        for role in ("analysis_id", "group")
    )
    if asked and not has_ids and leading[0].kind is not EFFECTS:
        return []
    stated = set(np.unique(stated_measures(table)))
    for kind in KINDS:
        is_stated = kind not in _USUAL_KINDS and bool(stated & set(kind.measures))
        is_unwanted = kind is EFFECTS and table.mapped.keys() & leading[0].kind.marks
        if kind in (form.kind for form in leading) or is_unwanted or not (kind in _USUAL_KINDS or is_stated):
            continue
        try:
            form = search.form(kind, loose=is_stated)
            used = {role: i for each in forms for role, i in each.columns.items()}
            fault = table.unreadable(used | form.columns) if form else ""
            fault = "" if fault and table.unreadable(used) else fault
        except TrimfillError as error:
            form, fault = None, error.problem if isinstance(error, Doubt) else str(error)
        if fault:
            notices.append(f"the {kind.title} were passed over: {fault}")
        elif form:
            forms.append(form)
    return forms[len(leading) :]


def _no_form(search: _Search, kind: Kind | None) -> TrimfillError:
    """`kind` is the one that the user began to map."""
    table = search.table
    likely = [form for form in guesses(table) if kind in (None, form.kind)]
    if not any(len(form.kind.needs) == 2 or form.kind is EFFECTS for form in likely) and not kind:
        refuse_one_row_an_arm(table)
    named = {
        role: found[0][0]
        for role in names.ROLES
        if role not in names.TEXT_ROLES and (found := table.candidates(role, False))
    }
    filled = {role: i for role, i in named.items() if table.has_numbers(i)}
    nearest = kind or max(_USUAL_KINDS, key=lambda kind: len(filled.keys() & kind.marks))
    lacking = [
        role
        for choices in nearest.needs
        for role in min(
            (set(roles.split()) for roles in _sei_first(choices)),
            key=lambda roles: len(roles - filled.keys()),
        )
        if role not in filled
    ]
    lacking = sorted(lacking, key=names.ROLES.index)
    columns = names.columns_of(table.sheet.header)
    if lacking == ["sei"]:
        problem = f"no column is known to be the variance or the standard error of {table.name(filled['yi'])}"
        columns += (
            ". Name one with --column vi=NAME for a variance, or --column sei=NAME for a standard error"
        )
    elif kind or filled.keys() & nearest.marks:
        problem = (
            f"for {nearest.title}, no column is known to be {listed(lacking)}"
            if lacking
            else f"the {nearest.title} cannot be used"
        )
    else:
        problem = "no effects were found under names that trimfill knows"
    text = [
        fault for role in named.keys() - filled.keys() if (fault := table.unreadable({role: named[role]}))
    ]
    problem = "; ".join([problem, *sorted(text)[:1], columns])
    if not likely and not kind:
        problem += (
            ". A table needs yi with vi, sei or ci_low and ci_high; events1, n1, events2, n2; mean1, sd1, "
            "n1, mean2, sd2, n2; r, n; events, n; or events1, time1, events2, time2"
        )
        if not named:
            return NotData(f"{problem}. Map other names with --column ROLE=NAME (the `columns` setting)")
    pattern = Way(f"you have them, put their names for {PLACEHOLDER}", dict.fromkeys(lacking, PLACEHOLDER))
    return Doubt(problem, [way_to(table, form) for form in likely] or [pattern] * bool(lacking))


def _sei_first(choices: Sequence[str]) -> list[str]:
    return sorted(choices, key=lambda roles: "sei" not in roles)
