"""The `data-rows` table of a Cochrane data package, from CSV, Excel or R, with its settings where present."""

import re

from trimfill.errors import TrimfillError
from trimfill.readers.cochrane.columns import read_columns, reading_of
from trimfill.readers.formats.delimited import delimited_sheet
from trimfill.readers.formats.entries import PARAMETERS, SETTINGS, Entry
from trimfill.readers.formats.sheets import Sheet
from trimfill.readers.options import ReadOptions
from trimfill.readers.raw import Document, Raw, review_identity, texts, variance_of

_KEYS = {"comparison": "analysisgroup", "outcome": "analysisnumber"}
_TEXT = {
    "outcome_name": "analysisname",
    "subgroup": "subgroup",
    "applicability": "applicability",
    "study": "study",
    "doi": "reviewdoi",
}
_NUMBERS = {
    **_KEYS,
    "subgroup_number": "subgroupnumber",
    "yi": "givmean",
    "se": "givse",
    **{
        "mean1": "experimentalmean",
        "sd1": "experimentalsd",
        "events1": "experimentalcases",
        "n1": "experimentaln",
    },
    **{"mean2": "controlmean", "sd2": "controlsd", "events2": "controlcases", "n2": "controln"},
    **{
        "o_e": "oe",
        "variance": "variance",
        "printed": "mean",
        "printed_low": "cistart",
        "printed_high": "ciend",
    },
}
_SETTINGS_TEXT = {"data_type": "datatype", "effect_measure": "effectmeasure"}
KNOWN_NAMES = frozenset([*_TEXT.values(), *_NUMBERS.values(), *_SETTINGS_TEXT.values()])

_COMPANION = re.compile(
    rf"-(study-data|other-references)/[^/]+$|-({SETTINGS}|subgroup-estimates)\.csv$"
    rf"|-analysis-data/[^/]+-{PARAMETERS}\.csv$"
    rf"|\d{{6}}-({PARAMETERS}|risk-of-bias|study-(information|arms|results|test-data))\.csv$",
    re.IGNORECASE,
)


def is_companion(name: str) -> bool:
    """Whether a file is one of those in a data package that hold no analysed rows."""
    return _COMPANION.search(name) is not None


def has_analyses(sheet: Sheet) -> bool:
    return all(sheet.position(name) is not None for name in _KEYS.values())


def data_rows_document(sheet: Sheet, entry: Entry, place: str, options: ReadOptions) -> Document:
    if sheet.position("study") is None:
        return Document(place, reason="companion_file")
    raw = read_columns(sheet, _TEXT, _NUMBERS, options.decimal)
    doi = next(filter(None, raw.text("doi").unique().to_pylist()), "")
    raw.numbers["vi"] = variance_of(raw.number("se"))
    if settings := entry.companion(SETTINGS):
        readings = _readings(settings, options)
        raw.texts["reading"] = texts([readings.get(key, "") for key in _outcomes(raw)])
    return Document(place, "data-rows", *review_identity(entry.name, doi), [raw], sheet.notices)


def is_diagnostic(entry: Entry) -> bool:
    return entry.companion(PARAMETERS) is not None


def _outcomes(raw: Raw) -> list[tuple[float, float]]:
    return list(zip(raw.number("comparison").tolist(), raw.number("outcome").tolist(), strict=True))


def _readings(settings: Entry, options: ReadOptions) -> dict[tuple[float, float], str]:
    try:
        sheet = delimited_sheet(settings, options.encoding, KNOWN_NAMES)
        if not has_analyses(sheet):
            raise TrimfillError("the columns Analysis group and Analysis number are missing")
        raw = read_columns(sheet, _SETTINGS_TEXT, _KEYS, None)
    except TrimfillError as error:
        raise TrimfillError(f"its settings file, {settings.name.rpartition('/')[2]}: {error}") from None
    readings = map(reading_of, raw.text("data_type").to_pylist(), raw.text("effect_measure").to_pylist())
    return dict(zip(_outcomes(raw), readings, strict=True))
