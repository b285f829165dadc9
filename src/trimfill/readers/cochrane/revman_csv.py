"""RevMan 5's CSV export, in which rows for comparisons, outcomes, subgroups and studies are interleaved."""

import numpy as np

from trimfill.arrays import Flags
from trimfill.errors import TrimfillError
from trimfill.readers.cochrane.columns import read_columns, reading_of
from trimfill.readers.formats.sheets import Sheet
from trimfill.readers.options import ReadOptions
from trimfill.readers.raw import Document, Raw, plain_name, review_identity, texts, variance_of

_TEXT = {"name": "name", "data_type": "datatype", "effect_measure": "effectmeasure"}
_NUMBERS = {
    **{"comparison": "comparisonnumber", "outcome": "outcomenumber", "subgroup_number": "subgroupnumber"},
    **{"events1": "events1", "mean1": "mean1", "sd1": "sd1", "n1": "total1"},
    **{"events2": "events2", "mean2": "mean2", "sd2": "sd2", "n2": "total2"},
    **{"o_e": "oe", "variance": "var", "se": "se"},
    **{"printed": "effectestimate", "printed_low": "cistart", "printed_high": "ciend"},
}
KNOWN_NAMES = frozenset([*_TEXT.values(), *_NUMBERS.values()])
_DIFFERENCES = ("md", "smd", "wmd", "rd")
_RATIOS = ("or", "rr", "hr", "irr", "petoor")


def is_revman_export(sheet: Sheet) -> bool:
    return all(sheet.position(name) is not None for name in ("comparisonnumber", "outcomenumber"))


def revman_csv_document(sheet: Sheet, name: str, place: str, options: ReadOptions) -> Document:
    for plain, shown in (("datatype", "Data Type"), ("subgroupnumber", "Subgroup Number")):
        if sheet.position(plain) is None:
            raise TrimfillError(
                f"without the column {shown}, studies cannot be told from totals; export it too"
            )
    rows = read_columns(sheet, _TEXT, _NUMBERS, options.decimal)
    names, types, measures = (rows.text(role).to_pylist() for role in _TEXT)
    numbering = [
        np.nan_to_num(rows.number(role)).tolist() for role in ("comparison", "outcome", "subgroup_number")
    ]
    keys = list(zip(*numbering, strict=True))
    is_heading = [plain_name(kind) not in ("", "na", "nan", "null", "none") for kind in types]
    headings = {key: index for index, key in enumerate(keys) if is_heading[index]}
    studies = [index for index, key in enumerate(keys) if key[1] > 0 and not is_heading[index]]

    outcomes, subgroups = [], []
    for index in studies:
        key, outcome = keys[index], (*keys[index][:2], 0.0)
        if key not in headings or outcome not in headings:
            raise TrimfillError(
                f"row {rows.row[index]}: no row with a Data Type describes its outcome or subgroup"
            )
        outcomes.append(headings[outcome])
        subgroups.append(names[headings[key]] if key[2] else "")
    readings = {index: reading_of(types[index], measures[index]) for index in outcomes}
    raw = Raw(
        rows.row[studies],
        {
            "study": texts([names[index] for index in studies]),
            "subgroup": texts(subgroups),
            "outcome_name": texts([names[index] for index in outcomes]),
            "reading": texts([readings[index] for index in outcomes]),
        },
        {role: values[studies] for role, values in rows.numbers.items()},
    )
    yi = raw.number("printed").copy()
    for index, reading in readings.items():
        own = np.array(outcomes) == index
        if reading == "generic" and _are_ratios(raw, own, measures[index]):
            yi[own] = np.log(np.where(yi[own] > 0, yi[own], np.nan))
    raw.numbers.update(yi=yi, vi=variance_of(raw.number("se")))
    return Document(place, "revman-csv", *review_identity(name), [raw], sheet.notices)


@np.errstate(all="ignore")
def _are_ratios(raw: Raw, own: Flags, measure: str) -> bool:
    """The export prints a ratio beside the SE of its log. The interval shows which it is; else the name."""
    estimate, low, high = (raw.number(role)[own] for role in ("printed", "printed_low", "printed_high"))
    if (estimate < 0).any() or (low < 0).any() or not (raw.number("se")[own] > 0).any():
        return False
    usable = high > low
    if usable.any():
        off_centre = np.abs(high + low - 2 * estimate) / (high - low)
        off_log_centre = np.abs(np.log(high * low / estimate**2)) / np.log(high / low)
        return bool(np.sum((off_log_centre < off_centre)[usable]) > usable.sum() / 2)
    words = plain_name(measure)
    if words in _DIFFERENCES or "difference" in words:
        return False
    if words in _RATIOS or "ratio" in words:
        return True
    raise TrimfillError(
        f"row {raw.row[own][0]}: nothing shows whether the estimates are ratios; "
        "export CI Start and CI End too"
    )
