"""A tidy table to raw rows. Its columns are named and its form is chosen once, for all its blocks."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from trimfill import limits
from trimfill.arrays import Flags, Floats, Ints
from trimfill.errors import TrimfillError
from trimfill.methods.effect_sizes import MEASURES
from trimfill.readers.formats.sheets import Block, Words
from trimfill.readers.numbers import NumberReader
from trimfill.readers.own import evidence, names
from trimfill.readers.own.choose.choice import chosen_forms
from trimfill.readers.own.choose.forms import COUNTS, EFFECTS, MEANS, Form, with_derived
from trimfill.readers.own.name import labels
from trimfill.readers.own.name.columns import Columns
from trimfill.readers.raw import CARRIED, Raw, codes_of, repeated, texts, variance_of, years_in


class Rows:
    """Reads the blocks of one table. Each row takes the first of `forms` that it has numbers for.

    If the user `asked` for the first form, a meta-analysis that has it takes no other.
    """

    def __init__(self, table: Columns, default_id: str) -> None:
        self.table, self.default_id, self.options = table, default_id, table.options
        studies, start = table.studies_only(), len(table.notices)
        self.forms, self.asked = chosen_forms(studies)
        leading = self.forms[0]
        self.labels = labels.label_columns(studies, bool(studies.mapped.keys() & leading.columns.keys()))
        numeric = {role: i for form in self.forms for role, i in form.columns.items()}
        numeric |= _sizes(studies, numeric)
        one_measure = leading.kind is not EFFECTS and self.options.reading in leading.kind.measures
        labels.check_one_analysis(studies, self.labels, one_measure, set(numeric.values()))
        self.reader = NumberReader(table.header, numeric, self.options.decimal, names.WHOLE_ROLES)
        columns = self.labels | {role: [i] for role, i in numeric.items()}
        self.names = {role: repr(table.references(at)) for role, at in columns.items()}
        taken = ", ".join(f"{role} = {name}" for role, name in self.names.items() if role != "year")
        table.notices.insert(start, f"columns taken: {taken}")
        table.notices += [notice for form in self.forms for notice in form.notices]
        effects = [table.plain[form.columns["yi"]] for form in self.forms if form.kind is EFFECTS]
        self.holds_correlations = not names.expanded("{raw_correlation}").isdisjoint(effects)
        self.tell = table.notices.append
        self.first_review: dict[str, str] = {}
        self.have_asked_form: set[str] = set()

    @np.errstate(all="ignore")
    def raw(self, table: Columns) -> Raw:
        block, counts = table.block, table.left_out == ""
        given = {role: np.full(len(counts), np.nan) for role in self.reader.positions}
        for role, values in self.reader.read(table.studies_only().block).items():
            given[role][counts] = values
            for i in np.flatnonzero(evidence.look_like_codes(given[role], names.MISSING_CODES))[:1]:
                cell = f"row {block.row[i]}, column {self.names[role]}: {given[role][i]:g}"
                self.tell(f"{cell} was read as a number; empty the cell if it stands for a missing value")
        text = {role: _joined(block, role, at) for role, at in self.labels.items() if role != "measure"}
        stated = names.meanings(table.first_text(self.labels.get("measure", [])), "measure")
        results = (form.columns.keys() & names.expanded("{results}") for form in self.forms)
        filled = np.array([~np.isnan([given[role] for role in roles]).all(axis=0) for roles in results])
        self._identify(text, table, np.asarray(filled.any(axis=0)))
        taken = self._forms_taken(filled, text["analysis_id"])

        numbers, reading = dict(given), np.full(len(counts), "", object)
        for index, form in enumerate(self.forms):
            rows, own = taken == index, {role: given[role] for role in form.columns}
            own = self._effects(form, own, stated, block.row) if form.kind is EFFECTS else with_derived(own)
            # Forms share their sample sizes, so one that works them out does so for its own rows only.
            numbers |= {role: np.where(rows, own[role], numbers.get(role, own[role])) for role in own}
            reading[rows] = self._readings(form, stated[rows])
        text |= {"reading": texts(reading), "left_out": texts(table.left_out)}
        for role in names.ANSWERS.keys() & text.keys():
            said = np.where(counts, text[role], "")
            if problem := labels.unknown_answer(said, block.row, role, self.names[role]):
                advice = f"to ignore the column, give --column {role}= (the `columns` setting)"
                raise TrimfillError(f"{problem}; {advice}")
            text[role] = texts(names.meanings(said, role))
        if "year" in text:
            numbers["year"] = years_in(text.pop("year"))
        for name in self.options.carried:
            for i in names.positions_named(table.header, name)[:1]:
                text[CARRIED + name] = block.cells[i].labels
        raw = Raw(block.row, text, numbers)
        yi, vi = _effect_sizes(raw) if self.forms[0].kind is EFFECTS else np.empty((2, 0))
        for end in range(max(5, len(yi) - 1), len(yi) + 1):  # a fixed and a random row may both follow
            if evidence.ends_in_pooled(yi[:end], vi[:end]):
                self.tell(f"row {block.row[end - 1]} is what the others pool to; delete it if it is a total")
        return raw

    @np.errstate(all="ignore")
    def has_enough_studies(self) -> bool:
        """Whether any meta-analysis has enough usable rows to be fitted."""
        raw = self.raw(self.table)
        usable = np.isfinite(_effect_sizes(raw)).all(axis=0)
        return bool((np.bincount(codes_of(raw.text("analysis_id"))[usable]) >= limits.FEWEST_STUDIES).any())

    def _forms_taken(self, filled: Flags, ids: pa.Array) -> Ints:
        """For each row the first form that it has a number for, or -1."""
        taken = np.where(filled.any(axis=0), filled.argmax(axis=0), -1)
        if self.asked and len(filled) > 1:
            self.have_asked_form.update(ids.filter(filled[0]).unique().to_pylist())
            taken[pc.is_in(ids, texts(list(self.have_asked_form))).to_numpy(zero_copy_only=False)] = 0
        return taken

    def _readings(self, form: Form, stated: Words) -> Words:
        """Each row's measure: the one asked for, else the row's own, else the default of its kind."""
        measures = form.kind.measures
        if self.options.reading in measures:
            return np.full(len(stated), self.options.reading, object)
        is_own = np.isin(stated, measures)
        if form.kind is COUNTS and self.options.measure != "review":
            if (is_own & (stated != "logOR")).any():
                self.tell("counts were read as odds ratios; for the table's own give --measure review")
            is_own[:] = False
        if form.kind is MEANS and not is_own.all():
            self.tell("means were read as mean differences (MD); for standardized ones give --measure SMD")
        readings = np.full(len(stated), measures[0], object)
        readings[is_own] = stated[is_own]
        return readings

    def _effects(self, form: Form, given: dict[str, Floats], stated: Words, row: Ints) -> dict[str, Floats]:
        logged = form.ratio & names.ratio_rows(stated)
        scaled = {role: np.where(logged, np.log(np.maximum(each, 0)), each) for role, each in given.items()}
        yi = scaled["yi"]
        if "ci_low" in given:
            interval = evidence.Interval(scaled["ci_low"], scaled["ci_high"])
            outside = interval.excludes(yi)
            lopsided = ~outside & (interval.off_centre(yi) > evidence.OFF_CENTRE)
            for number in row[outside][:3]:
                self.tell(f"row {number}: the estimate lies outside its interval, so it cannot be used")
            for number in row[lopsided][:3]:
                self.tell(f"row {number}: the estimate is far from the middle of its interval")
            return {"yi": np.where(outside, np.inf, yi), "vi": variance_of(interval.se(form.level))}
        vi, sei = (given.get(role, np.full(len(row), np.nan)) for role in ("vi", "sei"))
        for number in row[evidence.not_squares(vi, sei)][:1]:
            problem = f"row {number}, column {self.names['vi']} is not the square of {self.names['sei']}"
            raise TrimfillError(f"{problem}; choose with --column vi=NAME or sei=NAME")
        return {"yi": yi, "vi": np.where(np.isnan(vi), variance_of(sei), vi)}

    def _identify(self, text: dict[str, pa.Array], table: Columns, has_numbers: Flags) -> None:
        block = table.block
        for role in (role for role in ("analysis_id", "group") if role in text):
            blank = pc.equal(text[role], "").to_numpy(zero_copy_only=False)
            for number in block.row[blank & has_numbers][:1]:
                raise TrimfillError(f"row {number}, column {self.names[role]} is empty; fill it in every row")
            # A total or a note goes with the meta-analysis above it.
            is_own = ~(blank & (table.left_out != "")) & (table.left_out != "total_row")
            above = np.where(is_own, np.arange(len(blank)), np.argmax(is_own))
            text[role] = text[role].take(np.maximum.accumulate(above))
        if "analysis_id" in text and "review" in text:
            text["analysis_id"] = self._apart_by_review(text["analysis_id"], text["review"])
        text.setdefault("analysis_id", repeated(self.default_id, len(block.row)))
        if "study" not in text:
            text["study"] = pc.binary_join_element_wise("row", pa.array(block.row).cast(pa.string()), " ")
        if "group" in text:
            text["subgroup"] = text.pop("group")
            text["analysis_id"] = pc.binary_join_element_wise(text["analysis_id"], text["subgroup"], ": ")

    def _apart_by_review(self, ids: pa.Array, reviews: pa.Array) -> pa.Array:
        """An id that several reviews use gets each review's name, unless it has already been given out."""
        pair_of_row = codes_of(ids) * len(ids) + codes_of(reviews)
        _, first, pair_of_row = np.unique(pair_of_row, return_index=True, return_inverse=True)
        pairs = list(zip(ids.take(first).to_pylist(), reviews.take(first).to_pylist(), strict=True))
        distinct = [(each, review) for each, review in pairs if review]
        uses, renamed = Counter(each for each, _ in distinct), {}
        for each, review in distinct:
            if self.first_review.setdefault(each, review if uses[each] == 1 else "") != review:
                renamed[each, review] = f"{each} [{review}]"
        if renamed:
            problem = "more than one review uses the same analysis_id; they were kept apart"
            self.tell(f"{problem}, each with the name of its review (--column review= pools them)")
        return texts([renamed.get(pair, pair[0]) for pair in pairs]).take(pair_of_row) if renamed else ids


def _joined(block: Block, role: str, positions: Sequence[int]) -> pa.Array:
    """Several columns as one label, which is empty only if they all are."""
    parts = [block.cells[i].labels for i in positions]
    if len(parts) == 1:
        return parts[0]
    is_blank = pc.equal(pc.binary_join_element_wise(*parts, ""), "")
    return pc.if_else(is_blank, "", pc.binary_join_element_wise(*parts, " " if role == "study" else " / "))


def _sizes(table: Columns, used: dict[str, int]) -> dict[str, int]:
    """The sample sizes, which some bias tests need."""
    sizes = {}
    for role in (role for role in ("n1", "n2", "n") if role not in used):
        found = table.likeliest(role, False)
        is_one_of_two = role == "n" and role not in table.mapped and {"n", "N"} <= {*table.header}
        if len(found) > 1 or (found and is_one_of_two):
            table.notices.append(f"more than one column could be {role}, so none was taken")
        elif found and role not in table.mapped and (fault := table.unreadable(used | {role: found[0]})):
            table.notices.append(f"{fault}, so the column was passed over")
        elif found:
            sizes[role] = found[0]
    return sizes


def _effect_sizes(raw: Raw) -> Floats:
    """yi and vi, or NaN."""
    effects = np.full((2, len(raw)), np.nan)
    for name in filter(None, raw.text("reading").unique().to_pylist()):
        own = MEASURES[name].effects(*map(raw.number, MEASURES[name].roles))
        effects = np.where(pc.equal(raw.text("reading"), name).to_numpy(False) & (own[1] > 0), own, effects)
    return effects
