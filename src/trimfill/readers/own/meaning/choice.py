"""Which forms are used: those that the user asked for, else those with usual names, else the only one."""

import contextlib
from collections.abc import Sequence

import numpy as np

from trimfill.errors import TrimfillError
from trimfill.readers.own import column_names as names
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
from trimfill.readers.own.meaning.no_form import no_form, pattern_for
from trimfill.readers.suggestions import Doubt, Suggestion

_USUAL_KINDS = (EFFECTS, COUNTS, MEANS)
_OF_ONE_GROUP = (kinds.CORRELATIONS, kinds.PROPORTIONS)


class _Search:
    """Finds each kind's form, with the table's raw data at hand to check given effects."""

    def __init__(self, table: Columns) -> None:
        self.table = table
        self.raw_forms: list[Form] = []
        for kind in KINDS[1:]:
            with contextlib.suppress(Doubt):
                if (form := raw_form(table, kind, loose=True)) and self.is_filled(form):
                    self.raw_forms.append(form)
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
        ways = [Suggestion(f"you mean the {form.kind.title}", {}, measure=form.kind.flag) for form in others]
        is_offered = any(way.columns.keys() & {"events1", "mean1"} for way in doubt.suggestions)
        raise Doubt(doubt.problem, doubt.suggestions + ([] if is_offered else ways)) from None
    forms = leading + _further(search, leading, bool(asked), notices)
    return (forms if asked else sorted(forms, key=lambda form: KINDS.index(form.kind))), bool(asked)


def _has_ids(table: Columns) -> bool:
    """A table of several meta-analyses may hold each in another form."""
    named = (table.named(group) for group in names.USUAL_NAMES["analysis_id"])
    return bool(table.mapped.get("analysis_id") or table.mapped.get("group") or any(named))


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
        raise no_form(table, mapped[0])
    if of_measure and (of_measure in found or EFFECTS not in found):
        form = search.form(of_measure, True)
        if form and (search.is_filled(form) or _has_ids(table)):
            return list(({of_measure: form} | found).values())
    if of_measure:
        notices.append(f"measure {table.options.measure} was not applied, as no {of_measure.title} were read")
    return list(found.values())


def _by_usual_names(search: _Search, notices: list[str]) -> Form | None:
    table = search.table
    short = [
        i for group in table.candidates("yi", False)[:1] for i in group if table.plain[i] in names.SHORT_NAMES
    ]
    rivals = [way_to(table, form) for form in _other_effects(table, set(short))] if short else []
    if rivals and table.plain[short[0]] == "ratio" and table.has_numbers(short[0]):
        own = table.way(f"{table.name(short[0])} is the effect", {"yi": short[0]})
        raise Doubt(f"{table.name(short[0])} could be the effect or a moderator", [*rivals, own])
    form = next((form for kind in _USUAL_KINDS if search.is_filled(form := search.form(kind, False))), None)
    if form and form.kind is EFFECTS:
        table.hints += [way._replace(condition=f"if {way.condition}") for way in rivals[:1]]
    elif form:
        others = [other for other in search.raw_forms if other.kind in (MEANS, RATES)]
        with contextlib.suppress(TrimfillError):
            others += filter(None, [search.form(EFFECTS, True)])
        if not _has_ids(table):
            table.hints += [_passed_over(table, other) for other in others if other.kind is not form.kind]
    return form


def _passed_over(table: Columns, form: Form) -> Suggestion:
    way = Suggestion("", {}, measure=form.kind.flag) if form.kind.flag else way_to(table, form)
    return way._replace(condition=f"the table also holds {form.kind.title}; to use those")


def _by_loose_names(search: _Search, notices: list[str]) -> Form:
    table = search.table
    found = _loose_forms(search)
    if RATES in (form.kind for form in found):
        table.hints += [_passed_over(table, form) for form in found if form.kind is COUNTS]
        found = [form for form in found if form.kind is not COUNTS]
    if not found:
        # Columns with the right names and no numbers are better reported cell by cell.
        empty = next(filter(None, (search.form(kind, False) for kind in _USUAL_KINDS)), None)
        if empty and not guesses(table):
            return empty
        raise no_form(table, None)

    first = next((form for form in found if form.kind in _OF_ONE_GROUP), found[0])
    if first.kind is kinds.PROPORTIONS:
        refuse_one_row_an_arm(table)
    others = [form for form in found if form is not first] + _guessed_rivals(table, first)
    if rivals := [form for form in others if not _agree(table, first, form)]:
        in_order = sorted([*rivals, first], key=lambda form: KINDS.index(form.kind))
        ways = {tuple(way.flags): way for way in (way_to(table, form) for form in in_order)}
        raise Doubt("the table can be read in more than one way", list(ways.values()))
    for group in table.candidates("yi", True) if first.kind in _OF_ONE_GROUP else ():
        if table.has_numbers(group[0]) and not _agree(table, first, Form(EFFECTS, {"yi": group[0]})):
            problem = f"{table.name(group[0])} may be the effect, but no column is known to be its variance"
            raise Doubt(problem, [pattern_for(["sei"]), way_to(table, first)])
    return first


def _loose_forms(search: _Search) -> list[Form]:
    found: list[Form] = []
    for kind in KINDS:
        try:
            form = search.form(kind, True)
        except Doubt as doubt:
            # Two columns of events and two of totals are two arms.
            arms = [form for form in guesses(search.table) if form.kind.has_two_arms]
            ways = [way_to(search.table, form) for form in arms if kind is kinds.PROPORTIONS]
            earlier = [way_to(search.table, form) for form in found]
            raise Doubt(doubt.problem, earlier + (ways or doubt.suggestions)) from None
        found += [form] if form and search.is_filled(form) else []
    return found


def _guessed_rivals(table: Columns, form: Form) -> list[Form]:
    """Short names are weak evidence: they may be moderators, or one arm, beside data of unknown names."""
    if form.kind in _OF_ONE_GROUP:
        return [guess for guess in guesses(table) if guess.kind not in _OF_ONE_GROUP]
    known = {i for group in table.candidates("yi", True) for i in group}
    return _other_effects(table, known) if form.kind is EFFECTS else []


def _other_effects(table: Columns, besides: set[int]) -> list[Form]:
    """Other columns to which a known variance, standard error or interval seems to belong."""
    spreads = {i for role in EFFECTS.marks[1:] for group in table.candidates(role, True) for i in group}
    given = [guess for guess in guesses(table) if guess.kind is EFFECTS]
    return [
        form for form in given if form.columns["yi"] not in besides and spreads & {*form.columns.values()}
    ]


def _agree(table: Columns, first: Form, second: Form) -> bool:
    given, raw = (first, second) if first.kind is EFFECTS else (second, first)
    return (
        given.kind is EFFECTS
        and raw.kind is not EFFECTS
        and any(each.explains(table.numbers(given.columns["yi"])) for each in computed(table, raw))
    )


def _further(search: _Search, leading: Sequence[Form], asked: bool, notices: list[str]) -> list[Form]:
    """Other forms, for the rows that lack the leading ones. They never block the table."""
    table, forms = search.table, list(leading)
    if asked and not _has_ids(table) and leading[0].kind is not EFFECTS:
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
