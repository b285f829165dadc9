"""A user's own table to raw rows, once `meaning` has said what its columns are."""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from trimfill.arrays import Flags, Floats, Ints
from trimfill.errors import TrimfillError
from trimfill.methods.effect_sizes import MEASURES
from trimfill.readers.formats.sheets import Block, Sheet
from trimfill.readers.numbers import NumberReader
from trimfill.readers.options import ReadOptions
from trimfill.readers.own.column_names import (
    CORRELATION_NAMES,
    WHOLE_ROLES,
    names_data,
    positions_named,
    reference,
)
from trimfill.readers.own.meaning import Meaning, columns_to_read, evidence, labels, meaning_of
from trimfill.readers.own.meaning.columns import columns_mentioned
from trimfill.readers.own.meaning.forms import COUNTS, EFFECTS, MEANS, Form, with_derived
from trimfill.readers.own.meaning.labels import Words
from trimfill.readers.raw import (
    CARRIED,
    OWN_TABLE,
    Document,
    NotData,
    OverLimit,
    Raw,
    notices_of_totals,
    plain_name,
    repeated,
    texts,
    variance_of,
)

_READINGS = ("", *MEASURES)


def own_table_document(sheet: Sheet, default_id: str, place: str, options: ReadOptions) -> Document:
    positions = columns_to_read(sheet.header, options)
    blocks = sheet.blocks(positions)
    try:
        # Asking for a second block lets a short table close its file.
        top = list(islice(blocks, 2))
    except TrimfillError as error:
        typed = any(columns_mentioned(sheet.header, name) for name in options.columns.values())
        if isinstance(error, OverLimit) or typed or names_data(sheet.header):
            raise
        raise NotData(f"no effects were found, and it is no table: {error}") from None
    if positions and not top:
        return Document(place, OWN_TABLE, default_id)
    meaning = meaning_of(sheet, top[0] if top else Block(np.zeros(0, np.int64), {}), options)
    rows = _Rows(sheet, meaning, default_id, options)
    # A table with its own ids is the same table under any file name.
    review = "" if "analysis_id" in meaning.labels else default_id
    effects = [plain_name(sheet.header[form.columns["yi"]]) for form in meaning.forms if form.kind is EFFECTS]
    return Document(
        place,
        OWN_TABLE,
        review,
        chunks=rows.chunks(chain(top, blocks)),
        notices=rows.notices,
        suggestions=meaning.hints,
        name=default_id,
        holds_correlations=not CORRELATION_NAMES.isdisjoint(effects),
    )


class _Rows:
    """Reads block after block under one meaning."""

    def __init__(self, sheet: Sheet, meaning: Meaning, default_id: str, options: ReadOptions) -> None:
        self.meaning, self.default_id, self.options, self.sheet = meaning, default_id, options, sheet
        numeric = {role: i for form in meaning.forms for role, i in form.columns.items()} | meaning.sizes
        self.reader = NumberReader(sheet, numeric, options.decimal, WHOLE_ROLES)
        self.names = {
            role: repr("+".join(reference(sheet.header, i) for i in positions))
            for role, positions in (meaning.labels | {role: [i] for role, i in numeric.items()}).items()
        }
        taken = ", ".join(f"{role} = {name}" for role, name in self.names.items() if role != "year")
        self.notices = [*sheet.notices, f"columns taken: {taken}", *meaning.notices]
        self.first_review: dict[str, str] = {}
        self.have_asked_form: set[str] = set()

    def tell(self, notice: str) -> None:
        if notice not in self.notices:
            self.notices.append(notice)

    def chunks(self, blocks: Iterable[Block]) -> Iterator[Raw]:
        for block in blocks:
            yield self._raw(block)
        for notice in self.sheet.notices:
            self.tell(notice)

    @np.errstate(all="ignore")
    def _raw(self, block: Block) -> Raw:
        given = self.reader.read(block)
        text = {
            role: _joined(block, positions, " " if role == "study" else " / ")
            for role, positions in self.meaning.labels.items()
        }
        stated = labels.translated(text.pop("measure", repeated("", len(block.row))), "measure")
        of_forms = [{role: given[role] for role in form.columns} for form in self.meaning.forms]
        filled = np.array([_has_any(form, given) for form in self.meaning.forms])
        self._identify(text, block, np.asarray(filled.any(axis=0)))
        taken = self._forms_taken(filled, text["analysis_id"])

        numbers, reading = dict(given), np.zeros(len(block.row), np.int64)
        for index, (form, own) in enumerate(zip(self.meaning.forms, of_forms, strict=True)):
            rows = taken == index
            own = self._effects(form, own, stated, block.row) if form.kind is EFFECTS else with_derived(own)
            # Forms share their sample sizes, so one that works them out does so for its own rows only.
            numbers |= {role: np.where(rows, own[role], numbers.get(role, own[role])) for role in own}
            reading[rows] = self._readings(form, stated[rows])
        text["reading"] = texts(_READINGS).take(reading)
        if "side" in text:
            text["side"] = sides_of(text["side"], block, self.names["side"][1:-1])
        if "published" in text:
            text["published"] = _words(text["published"], block, "published", self.names["published"])
        for notice in notices_of_totals(text["study"], block.row):
            self.tell(notice)
        if "year" in text:
            years = pc.extract_regex(text.pop("year"), r"(?:^|\D)(?P<year>(?:1[6-9]|20)\d\d)(?:\D|$)")
            numbers["year"] = pc.struct_field(years, "year").cast(pa.float64()).to_numpy(zero_copy_only=False)
        for name in self.options.carried:
            for position in positions_named(self.sheet.header, name)[:1]:
                text[CARRIED + name] = block.cells[position].labels()
        return Raw(block.row, text, numbers)

    def _forms_taken(self, filled: Flags, ids: pa.Array) -> Ints:
        """For each row the first form that it has a number for, or -1."""
        taken = np.where(filled.any(axis=0), filled.argmax(axis=0), -1)
        if self.meaning.asked and len(filled) > 1:
            self.have_asked_form.update(ids.filter(filled[0]).unique().to_pylist())
            others = ids.filter(taken > 0).unique().to_pylist()
            held = texts([each for each in others if each in self.have_asked_form])
            taken[pc.is_in(ids, held).to_numpy(zero_copy_only=False)] = 0
        return taken

    def _readings(self, form: Form, stated: Words) -> Ints:
        """The measure asked for; else, for means or under `review`, the row's own; else the default."""
        measures = form.kind.measures
        if self.options.reading in measures:
            return np.full(len(stated), _READINGS.index(self.options.reading))
        is_own = np.isin(stated, measures)
        if form.kind is COUNTS and self.options.measure != "review":
            if (is_own & (stated != "logOR")).any():
                self.tell(
                    "counts were read as odds ratios; for the table's own measures give --measure review"
                )
            is_own[:] = False
        if form.kind is MEANS and not is_own.all():
            self.tell("means were read as mean differences (MD); for standardized ones give --measure SMD")
        own = [is_own & (stated == name) for name in measures]
        return np.select(own, [_READINGS.index(name) for name in measures], _READINGS.index(measures[0]))

    def _effects(self, form: Form, given: dict[str, Floats], stated: Words, row: Ints) -> dict[str, Floats]:
        logged = form.ratio & labels.ratio_rows(stated)

        def scaled(role: str) -> Floats:
            return np.where(logged, np.log(np.maximum(given[role], 0)), given[role])

        yi = scaled("yi")
        if "ci_low" in given:
            interval = evidence.Interval(scaled("ci_low"), scaled("ci_high"))
            outside = interval.excludes(yi)
            lopsided = ~outside & (interval.off_centre(yi) > evidence.OFF_CENTRE)
            for number in row[outside][:3]:
                self.tell(f"row {number}: the estimate lies outside its interval, so it cannot be used")
            for number in row[lopsided][:3]:
                self.tell(f"row {number}: the estimate is far from the middle of its interval")
            return {
                "yi": np.where(outside, np.inf, yi),
                "vi": variance_of(interval.se(self.options.ci_level)),
            }
        if "sei" not in given:
            return {"yi": yi, "vi": given["vi"]}
        vi = given.get("vi", np.full(len(row), np.nan))
        for number in row[evidence.not_squares(vi, given["sei"])][:1]:
            raise TrimfillError(
                f"row {number}, column {self.names['vi']} is not the square of {self.names['sei']}; "
                "choose with --column vi=NAME or sei=NAME"
            )
        return {"yi": yi, "vi": np.where(np.isnan(vi), variance_of(given["sei"]), vi)}

    def _identify(self, text: dict[str, pa.Array], block: Block, has_numbers: Flags) -> None:
        for role in ("analysis_id", "group"):
            if role in text:
                blank = pc.equal(text[role], "").to_numpy(zero_copy_only=False)
                for number in block.row[blank & has_numbers][:1]:
                    raise TrimfillError(
                        f"row {number}, column {self.names[role]} is empty; fill it in every row"
                    )
        if "analysis_id" in text and "review" in text:
            text["analysis_id"] = self._apart_by_review(text["analysis_id"], text["review"])
        text.setdefault("analysis_id", repeated(self.default_id, len(block.row)))
        text.setdefault(
            "study", pc.binary_join_element_wise("row", pa.array(block.row).cast(pa.string()), " ")
        )
        if "group" in text:
            text["subgroup"] = text.pop("group")
            text["analysis_id"] = pc.binary_join_element_wise(text["analysis_id"], text["subgroup"], ": ")

    def _apart_by_review(self, ids: pa.Array, reviews: pa.Array) -> pa.Array:
        """An id that several reviews use gets the review's name. A review of an earlier block keeps it."""
        pairs = pa.table({"id": ids, "review": reviews}).filter(pc.not_equal(reviews, ""))
        pairs = pairs.group_by(["id", "review"], use_threads=False).aggregate([])
        of_id: dict[str, list[str]] = {}
        for each, review in zip(pairs["id"].to_pylist(), pairs["review"].to_pylist(), strict=True):
            of_id.setdefault(each, []).append(review)
        shared = {
            each: self.first_review[each]
            for each, found in of_id.items()
            if found != [self.first_review.setdefault(each, found[0] if len(found) == 1 else "")]
        }
        if not shared:
            return ids
        self.tell(
            "more than one review uses the same analysis_id; they were kept apart, each with the name of its "
            "review (--column review= pools them)"
        )
        keeper = texts(list(shared.values())).take(pc.index_in(ids, texts(list(shared))))
        renamed = pc.and_(pc.not_equal(keeper, reviews), pc.not_equal(reviews, "")).fill_null(False)
        return pc.if_else(renamed, pc.binary_join_element_wise(ids, " [", reviews, "]", ""), ids)


def _has_any(form: Form, numbers: dict[str, Floats]) -> Flags:
    """Sample sizes and spreads alone do not say which form a row has."""
    telling = [role for role in form.columns if re.match(r"yi|(non)?events|mean|r$|o_e$", role)]
    return np.asarray(~np.isnan([numbers[role] for role in telling]).all(axis=0))


def _joined(block: Block, positions: Sequence[int], sign: str) -> pa.Array:
    """Several columns as one label, which is empty only if they all are."""
    parts = [block.cells[i].labels() for i in positions]
    if len(parts) == 1:
        return parts[0]
    is_blank = pc.equal(pc.binary_join_element_wise(*parts, ""), "")
    return pc.if_else(is_blank, "", pc.binary_join_element_wise(*parts, sign))


def _words(given: pa.Array, block: Block, role: str, name: str) -> pa.Array:
    words = labels.translated(given, role)
    for index in np.flatnonzero(words == "?")[:1]:
        problem = labels.unknown_word(role, block.row[index], name, given[int(index)].as_py())
        raise TrimfillError(f"{problem}; to ignore the column, give --column {role}= (the `columns` setting)")
    return texts(words)


def sides_of(given: pa.Array, block: Block, name: str) -> pa.Array:
    return _words(given, block, "side", repr(name))
