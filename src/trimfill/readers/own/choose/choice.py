"""Which forms are used: those that the user asked for, else those with usual names, else the only one."""

import contextlib
from dataclasses import replace
from functools import cached_property

from trimfill.errors import TrimfillError
from trimfill.readers.own import names
from trimfill.readers.own.choose import forms
from trimfill.readers.own.choose.forms import COUNTS, EFFECTS, KINDS, MEANS, PROPORTIONS, RATES, Form, Kind
from trimfill.readers.own.choose.given import given_form
from trimfill.readers.own.choose.guesses import NAME_A_SPREAD, guesses, no_form
from trimfill.readers.own.name.columns import Columns
from trimfill.readers.suggestions import Doubt, Suggestion


def chosen_forms(table: Columns) -> tuple[list[Form], bool]:
    """The forms, the leading one first, and whether the user asked for that one."""
    choice = _Choice(table)
    asked = choice.asked()
    try:
        leading = asked or [choice.by_usual_names() or choice.by_loose_names()]
    except Doubt as doubt:
        is_offered = any(way.columns.keys() & {"events1", "mean1"} for way in doubt.suggestions)
        others = [form.kind for form in choice.raw_forms if form.kind.arms == 2 and not is_offered]
        ways = [Suggestion(f"you mean the {kind.title}", {}, measure=kind.flag) for kind in others]
        raise Doubt(doubt.problem, doubt.suggestions + ways) from None
    if not asked:
        choice.name_the_other_estimate(leading[0])
    found = choice.with_further(leading, bool(asked))
    return (found if asked else sorted(found, key=lambda form: KINDS.index(form.kind))), bool(asked)


class _Choice:
    """Finds each kind's form, with the table's raw data at hand to check given effects."""

    def __init__(self, table: Columns) -> None:
        self.table = table
        # A table of several meta-analyses may hold each in another form.
        self.has_ids = bool(table.called("analysis_id") or table.called("group"))
        self.raw_forms: list[Form] = []
        for kind in KINDS[1:]:
            with contextlib.suppress(Doubt):
                self.raw_forms += filter(None, [self.filled(kind, loose=True)])
        self.raw = [each for form in self.raw_forms for each in form.computed()]
        # Effects that were split out of their cells are rounded, so they are ignored beside raw data.
        # But `cases` beside a ratio usually describe a cohort, and are no raw data.
        has_ratio = any(table.says("ratio", i) for i in table.block.cells)
        cases = table.named(names.expanded("{everyday}")) * has_ratio
        has_raw = any(form.columns.get("events") not in cases for form in self.raw_forms)
        self.ignored = dict.fromkeys(table.inferred if has_raw and "yi" not in table.mapped else (), "")
        self.of_effects = replace(table, inferred=self.ignored) if self.ignored else table

    @cached_property
    def guesses(self) -> list[Form]:
        return guesses(self.table)

    def form(self, kind: Kind, loose: bool) -> Form | None:
        if kind is EFFECTS:
            return given_form(self.of_effects, loose, self.raw)
        return forms.raw_form(self.table, kind, loose)

    def filled(self, kind: Kind, loose: bool) -> Form | None:
        form = self.form(kind, loose)
        return form if form and all(map(self.table.has_numbers, form.columns.values())) else None

    def asked(self) -> list[Form]:
        table, typed = self.table, {role for role, found in self.table.mapped.items() if found}
        mapped = [kind for kind in KINDS if typed & set(kind.roles)]
        wanted = next((kind for kind in KINDS if table.options.reading in kind.measures), None)
        if COUNTS in mapped and not typed & {"n1", "n2"}:  # events belong to rates too
            is_rates = RATES in mapped or wanted is RATES or not self.form(COUNTS, True)
            if is_rates and self.form(RATES, True):
                mapped = [kind for kind in KINDS if kind is RATES or (kind in mapped and kind is not COUNTS)]
        found = {kind: form for kind in mapped if (form := self.form(kind, True))}
        if mapped and mapped[0] not in found:
            raise no_form(table, mapped[0])
        is_free = wanted in found or EFFECTS not in found
        if wanted and is_free and (form := (self.form if self.has_ids else self.filled)(wanted, True)):
            return list(({wanted: form} | found).values())
        if wanted:
            measure = table.options.measure
            table.notices.append(f"measure {measure} was not applied, as no {wanted.title} were read")
        return list(found.values())

    def by_usual_names(self) -> Form | None:
        table, first = self.table, self.table.likeliest("yi", False)
        short = [i for i in first if table.plain[i] in names.SHORT_NAMES]
        rivals = self.other_effects(short) if short else []
        if rivals and table.plain[short[0]] == "ratio" and table.has_numbers(short[0]):
            ways = [form.suggestion for form in rivals]
            ways.append(table.suggest(f"{table.name(short[0])} is the effect", {"yi": short[0]}))
            raise Doubt(f"{table.name(short[0])} could be the effect or a moderator", ways)
        form = next(filter(None, (self.filled(kind, False) for kind in forms.USUAL_KINDS)), None)
        if form and form.kind is EFFECTS and rivals:
            self.offer(f"{table.name(short[0])} was taken for the effect", rivals)
        elif form and form.kind is not EFFECTS and not self.has_ids:
            self.pass_over([each for each in self.raw_forms if each.kind in {MEANS, RATES} - {form.kind}])
            with contextlib.suppress(TrimfillError):
                self.pass_over(list(filter(None, [self.form(EFFECTS, True)])))
        return form

    def by_loose_names(self) -> Form:
        table, found = self.table, list[Form]()
        for kind in KINDS:
            try:
                found += filter(None, [self.filled(kind, True)])
            except Doubt as doubt:  # two columns of events and two of totals are two arms
                arms = [each for each in self.guesses if each.kind.arms == 2 and kind.arms == 1]
                ways = [form.suggestion for form in found + arms]
                raise Doubt(doubt.problem, ways + ([] if arms else doubt.suggestions)) from None
        # Rates come before counts, and a ratio before the proportion that its events would give.
        lesser = [COUNTS if form.kind is RATES else PROPORTIONS if form.ratio else None for form in found]
        self.pass_over([form for form in found if form.kind in lesser])
        found = [form for form in found if form.kind not in lesser]
        if not found and not self.guesses:  # take known names even so: reading names the faulty cell
            found = list(filter(None, (self.form(kind, False) for kind in forms.USUAL_KINDS)))[:1]
        if not found:
            raise no_form(table, None)

        # Loose names may belong to moderators, or to one arm, while the real data have unknown names.
        first = next((form for form in found if form.kind.arms == 1), found[0])
        effects = [i for group in self.of_effects.candidates("yi", True) for i in group]
        ignored = self.ignored.keys()
        others = [f for f in self.guesses if f.kind is not EFFECTS or ignored.isdisjoint(f.columns.values())]
        found += [each for each in others if first.kind.arms == 1 and each.kind.arms != 1]
        found += self.other_effects(effects) if first.kind is EFFECTS else []
        if rivals := [form for form in found if form is not first and not first.agrees_with(form)]:
            in_order = sorted([*rivals, first], key=lambda form: KINDS.index(form.kind))
            ways = list({str(form.columns): form.suggestion for form in in_order}.values())
            raise Doubt("the table can be read in more than one way", ways)
        for i in filter(table.has_numbers, effects if first.kind.arms == 1 else ()):
            if not first.agrees_with(Form(table, EFFECTS, {"yi": i})):
                problem = f"{table.name(i)} may be the effect, but no column is known to be its variance"
                raise Doubt(f"{problem}; {NAME_A_SPREAD}", [first.suggestion])
        return first

    def other_effects(self, besides: list[int]) -> list[Form]:
        """Other columns to which a known variance, standard error or interval seems to belong."""
        spreads = {i for role in EFFECTS.roles[1:] for at in self.table.candidates(role, True) for i in at}
        spreads -= {*self.table.named(names.expanded("{last_resort}"))}
        given = [form for form in self.guesses if form.kind is EFFECTS and form.columns["yi"] not in besides]
        return [form for form in given if spreads & {*form.columns.values()}]

    def pass_over(self, others: list[Form]) -> None:
        for form in others:
            way = Suggestion("", {}, measure=form.kind.flag) if form.kind.flag else form.suggestion
            finding = f"the table also holds {form.kind.title}"
            self.table.hints.append((finding, way._replace(condition="to use those")))

    def offer(self, finding: str, rivals: list[Form]) -> None:
        way = rivals[0].suggestion if rivals else None
        self.table.hints.append((finding, way and way._replace(condition=f"if {way.condition}")))

    def name_the_other_estimate(self, form: Form) -> None:
        """Point out a crude or an adjusted estimate that is not used, or one unlike the raw data."""
        table, used = self.table, form.columns.get("yi")
        named = [i for i in table.block.cells if table.says("adjusted_or_crude", i) and table.says("yi", i)]
        ignored = [i for i in self.ignored if used is None and table.plain[i] in names.OF_ROLE["yi"]]
        named += [i for i in ignored if not any(each.explains(table.numbers(i)) for each in self.raw)]
        if others := [i for i in named if i != used and table.has_fractions(i)]:
            rivals = [guess for guess in self.guesses if guess.columns.get("yi") in others]
            taken = f"the {form.kind.title} were" if used is None else f"{table.name(used)} was"
            other = rivals[0].columns["yi"] if rivals else others[0]
            self.offer(f"{taken} used, and not {table.name(other)}", rivals)

    def with_further(self, leading: list[Form], is_asked: bool) -> list[Form]:
        """Adds other forms, for the rows that lack the leading ones. They never block the table."""
        table, found, stated = self.table, list(leading), set(self.table.stated_measures)
        if is_asked and not self.has_ids and leading[0].kind is not EFFECTS:
            return found
        is_mapped = not table.mapped.keys().isdisjoint(found[0].kind.roles)
        unwanted = [form.kind for form in leading] + [EFFECTS] * is_mapped
        wanted = (kind for kind in KINDS if kind in forms.USUAL_KINDS or stated & {*kind.measures})
        for kind in (kind for kind in wanted if kind not in unwanted):
            try:
                form = self.form(kind, loose=kind not in forms.USUAL_KINDS)
                used = {role: i for each in found for role, i in each.columns.items()}
                if form and (fault := table.unreadable(used | form.columns)):
                    raise TrimfillError(fault)
                found += filter(None, [form])
            except TrimfillError as error:
                table.notices.append(f"the {kind.title} were passed over: {getattr(error, 'problem', error)}")
        return found
