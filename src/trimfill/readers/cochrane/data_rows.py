"""The `data-rows` table of a Cochrane data package, or several stacked, with what its other files add."""

import html
import re
from collections.abc import Mapping
from functools import reduce

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from trimfill.errors import TrimfillError
from trimfill.readers.cochrane import columns
from trimfill.readers.cochrane.benefit import LABELS, missing_sides
from trimfill.readers.formats.delimited import delimited_sheet
from trimfill.readers.formats.entries import PARAMETERS, SETTINGS, STUDY_INFORMATION, Entry
from trimfill.readers.formats.sheets import Sheet
from trimfill.readers.options import ReadOptions
from trimfill.readers.raw import NO_TEXT, Raw, texts, translated, variance_of
from trimfill.text import folded

_KEYS = {"comparison": "analysisgroup", "outcome": "analysisnumber"}
_TITLES = {"outcome_name": "analysisname", "subgroup": "subgroup", "study": "study"}
_TEXT = {**_TITLES, "applicability": "applicability"}
# What tells stacked reviews apart. In each row, the first that is filled is taken.
_REVIEW = ("reviewdoi", "reviewurl", "review", "reviewid")
_NUMBERS = {
    **{**_KEYS, "subgroup_number": "subgroupnumber", "yi": "givmean", "se": "givse"},
    **{"mean1": "experimentalmean", "sd1": "experimentalsd", "mean2": "controlmean", "sd2": "controlsd"},
    **{"events1": "experimentalcases", "n1": "experimentaln", "events2": "controlcases", "n2": "controln"},
    **{"o_e": "oe", "variance": "variance", "weight": "weight"},
    **{"printed": "mean", "printed_low": "cistart", "printed_high": "ciend"},
}
_SETTINGS_TEXT = {"data_type": "datatype", "effect_measure": "effectmeasure", "overall": "overallestimates"}
_LABEL_NAMES = ("experimentalgrouplabel", "controlgrouplabel", "graphlabelleft", "graphlabelright")
_PLOT_TEXT = {"swapped": "swapeventandnonevent"} | dict(zip(LABELS, _LABEL_NAMES, strict=True))
_STUDY_TEXT = {"study": "study", "data_source": "datasource"}
KNOWN_NAMES = frozenset([*_TEXT.values(), *_NUMBERS.values(), *_SETTINGS_TEXT.values(), _REVIEW[0]])

_COMPANION = re.compile(
    rf"-(study-data|other-references)/[^/]+$|-({SETTINGS}|subgroup-estimates)\.csv$"
    rf"|-analysis-data/[^/]+-{PARAMETERS}\.csv$"
    rf"|\d{{6}}-({PARAMETERS}|risk-of-bias|study-(information|arms|results|test-data))\.csv$",
    re.IGNORECASE,
)
# Only RevMan's own tags, and whole entities: "age <b years" and "R&D" are plain text.
_INLINE_TAG = re.compile(r"</?(?:sub|sup|[biu]|em|strong|span|a)(?: [\w-]+=\"[^\"<>]*\")*>", re.IGNORECASE)
_BREAK = re.compile(r"</?(?:p|br) ?/?>", re.IGNORECASE)
_ENTITY = re.compile(r"&#?\w{1,32};")


def is_companion(name: str) -> bool:
    """Whether a file is one of those in a data package that hold no analysed rows."""
    return _COMPANION.search(name) is not None


def is_diagnostic(entry: Entry) -> bool:
    return entry.companion(PARAMETERS) is not None


def has_analyses(sheet: Sheet) -> bool:
    return all(sheet.position(name) is not None for name in _KEYS.values())


def package_rows(sheet: Sheet, entry: Entry, options: ReadOptions) -> Raw:
    named = options.columns.get("review")
    reviews = list(columns.positions_of(sheet, {name: name for name in ([named] if named else _REVIEW)}))
    if "reviewdoi" in reviews and "reviewurl" in reviews:  # the address holds no more than the DOI
        reviews.remove("reviewurl")
    text = _TEXT | {"year": "studyyear"} | {name: name for name in reviews}
    raw = columns.read_columns(sheet, text, _NUMBERS, options)
    if reviews:
        raw.texts["review"] = reduce(_first_given, [raw.texts.pop(name, raw.text(name)) for name in reviews])
    raw.numbers["vi"] = variance_of(raw.number("se"))
    columns.number_subgroups(raw)
    for role in _TITLES:
        raw.texts[role] = _without_html(raw.text(role))
    if settings := entry.companion(SETTINGS):
        _apply_settings(raw, _companion(settings, _SETTINGS_TEXT | _PLOT_TEXT, _KEYS, options))
    if information := entry.companion(STUDY_INFORMATION):
        _mark_published(raw, _companion(information, _STUDY_TEXT, {}, options))
    return raw


def _first_given(first: pa.Array, second: pa.Array) -> pa.Array:
    return pc.if_else(pc.is_in(first, texts(NO_TEXT)), second, first)


def _without_html(column: pa.Array) -> pa.Array:
    def plain(cell: str) -> str:
        bare = _INLINE_TAG.sub("", _BREAK.sub(" ", cell))
        return folded(_ENTITY.sub(lambda entity: html.unescape(entity[0]), bare))

    return translated(column, plain) if re.search(rb"[&<]", column.buffers()[2] or b"") else column


def _companion(entry: Entry, text: Mapping[str, str], keys: Mapping[str, str], options: ReadOptions) -> Raw:
    try:
        sheet = delimited_sheet(entry, options.encoding, KNOWN_NAMES)
        if keys and not has_analyses(sheet):
            raise TrimfillError("the columns Analysis group and Analysis number are missing")
        return columns.read_columns(sheet, text, keys, ReadOptions())
    except TrimfillError as error:
        kind = "settings file" if keys else "file of studies"
        raise TrimfillError(f"its {kind}, {entry.name.rpartition('/')[2]}: {error}") from None


def _apply_settings(raw: Raw, settings: Raw) -> None:
    def outcomes(table: Raw) -> pa.Array:
        return pa.array(table.number("comparison") * 1e6 + table.number("outcome"))

    kinds, measures, overall = (settings.text(role).to_pylist() for role in _SETTINGS_TEXT)
    totalled = [{"true": 1.0, "false": 0.0}.get(word.lower(), np.nan) for word in overall]
    own = pc.index_in(outcomes(raw), outcomes(settings)).fill_null(len(settings)).to_numpy()
    raw.texts["reading"] = texts([*map(columns.reading_of, kinds, measures), ""]).take(own)
    raw.numbers["totalled"] = np.array([*totalled, np.nan])[own]
    settings.texts.update({role: _without_html(settings.text(role)) for role in LABELS})
    raw.texts["benefit_side"] = pa.concat_arrays([missing_sides(settings), texts([""])]).take(own)
    swapped = [word.lower() == "true" for word in settings.text("swapped").to_pylist()]
    raw.numbers["swapped"] = np.array([*swapped, False], float)[own]


def _mark_published(raw: Raw, studies: Raw) -> None:
    own = pc.index_in(raw.text("study"), _without_html(studies.text("study")))
    published = translated(studies.text("data_source"), columns.published_of)
    raw.texts["published"] = published.take(own).fill_null("")
