"""RevMan 5's CSV export, in which rows for comparisons, outcomes, subgroups and studies are interleaved."""

import re

import numpy as np
import pyarrow.compute as pc

from trimfill.arrays import Flags, Floats, Ints
from trimfill.errors import TrimfillError
from trimfill.readers.cochrane.benefit import LABELS, missing_sides
from trimfill.readers.cochrane.columns import positions_of, read_columns, reading_of
from trimfill.readers.cochrane.estimates import take_printed_estimates
from trimfill.readers.cochrane.revman_outline import SETTINGS, number_by_order
from trimfill.readers.formats.sheets import Sheet
from trimfill.readers.options import ReadOptions
from trimfill.readers.raw import Groups, Raw, plain_name, texts, translated

_TEXT = {
    **{"name": "name", "data_type": "datatype", "effect_measure": "effectmeasure"},
    **{"method": "statisticalmethod", "model": "analysismodel"},
}
_LABEL_NAMES = ("grouplabel1", "grouplabel2", "leftgraphlabel", "rightgraphlabel")
_ABOUT = {"year": "yearofstudy"} | dict(zip(LABELS, _LABEL_NAMES, strict=True))
_NUMBERING = {
    "comparison": "comparisonnumber",
    "outcome": "outcomenumber",
    "subgroup_number": "subgroupnumber",
}
_DATA = {
    **{"events1": "events1", "mean1": "mean1", "sd1": "sd1", "n1": "total1"},
    **{"events2": "events2", "mean2": "mean2", "sd2": "sd2", "n2": "total2"},
    **{"o_e": "oe", "variance": "var", "se": "se", "weight": "weight", "qint": "qint"},
    **{"printed": "effectestimate", "printed_low": "cistart", "printed_high": "ciend"},
}
KNOWN_NAMES = frozenset([*_TEXT.values(), *_NUMBERING.values(), *_DATA.values()])
_TOTALS = r"^((sub|grand )?totals?\b.*|overall|pooled.*|summary|sum)$"
_COUNTED = (
    "the export lacks RevMan's numbers, so comparisons, outcomes and subgroups were numbered in the order of "
    "its rows; those numbers may differ from the review's"
)


def is_revman_export(sheet: Sheet) -> bool:
    names = set(map(plain_name, sheet.header))
    if {"comparisonnumber", "outcomenumber"} <= names:
        return True
    has_labels, has_data = names & {"name", "datatype"}, names & {"total1", "effectestimate", "oe"}
    return bool(has_labels and has_data) and _has_headings(sheet)


def _has_headings(sheet: Sheet) -> bool:
    """Without the numbers, only rows that head others tell an export from a user's table of one outcome."""
    role_of = {name: role for role, name in (_TEXT | _DATA).items()}
    columns = {role_of[name]: i for i, name in enumerate(map(plain_name, sheet.header)) if name in role_of}
    block = next(sheet.blocks(sorted(columns.values())), None)
    if block is None or len(block.row) < 3:
        return False
    rows = Raw(block.row, {role: block.cells[i].labels for role, i in columns.items()}, {})
    has_settings = np.any([_is_filled(rows, role) for role in SETTINGS], axis=0)
    has_data = np.any([_is_filled(rows, role) for role in _DATA], axis=0)
    if has_settings.any():
        has_headings = has_settings[np.argmax(has_data)] or _is_filled(rows, "data_type").any()
        return bool(has_headings and (has_data & ~has_settings).any())
    # With no settings either, a comparison's name comes first, and then an outcome's total, which has no SE.
    sizes = [float(re.sub(r"[.,]0$|[^0-9]", "", cell) or 0) for cell in rows.text("n1")[1:].to_pylist()]
    has_se = _is_filled(rows, "se")
    sums_some_below = sizes[0] > 0 and sizes[0] in np.cumsum(sizes[1:])[1:]
    is_total = sums_some_below or (has_se.any() and not has_se[1])
    return bool(not has_data[0] and has_data[1] and is_total)


def _is_filled(rows: Raw, role: str) -> Flags:
    is_blank = pc.is_in(translated(rows.text(role), plain_name), texts(["", "na", "nan", "null", "none"]))
    return ~np.asarray(is_blank)


def revman_rows(sheet: Sheet, options: ReadOptions) -> Raw:
    if sheet.position("datatype") is None:
        raise TrimfillError("without the column Data Type, studies cannot be told from totals; export it too")
    numbering = positions_of(sheet, _NUMBERING)
    rows = read_columns(sheet, _TEXT | _ABOUT, _NUMBERING | _DATA, options)
    if not len(rows):
        return rows
    is_heading = _is_filled(rows, "data_type")
    is_comparison = rows.number("outcome") == 0 if "outcome" in numbering else _comparisons(rows, is_heading)
    is_certain = np.ones(len(rows), bool)
    if len(numbering) < len(_NUMBERING):
        is_certain = number_by_order(rows, is_heading, is_comparison)
        sheet.notices.append(_COUNTED)

    studies = np.flatnonzero(~is_heading & ~is_comparison)
    outcome, group = _headings_of(rows, is_heading, studies)
    names, types, measures = (rows.text(role) for role in ("name", "data_type", "effect_measure"))
    readings = texts(list(map(reading_of, types.to_pylist(), measures.to_pylist()))).take(outcome)
    text = {"study": names.take(studies), "outcome_name": names.take(outcome), "reading": readings}
    text["subgroup"] = pc.if_else(group != outcome, names.take(group), "")
    text["benefit_side"] = missing_sides(rows).take(outcome)
    raw = Raw(rows.row[studies], text, {role: values[studies] for role, values in rows.numbers.items()})
    # A trial may be called TOTAL, so such a row is kept, and pointed out.
    for index in np.flatnonzero(pc.match_substring_regex(text["study"], _TOTALS, ignore_case=True))[:1]:
        place = f"row {raw.row[index]} is labelled {text['study'][int(index)].as_py()[:60]!r}"
        sheet.notices.append(f"{place} and was read as a study; delete it if it is a total")
    if np.isnan(raw.number("weight")).all():
        raw.numbers["totalled"] = np.where(is_certain, _totalled(rows), 0)[outcome]
    take_printed_estimates(raw, np.asarray(pc.equal(readings, "generic")), measures.take(outcome))
    return raw


def _comparisons(rows: Raw, is_heading: Flags) -> Flags:
    """A comparison has only a name, and no study follows it directly. The first row may hold zeros too."""
    numbers = np.array([rows.number(role) for role in _DATA])
    is_comparison = ~is_heading & np.isnan(numbers).all(axis=0)
    is_comparison[0] |= not is_heading[0] and not (np.abs(numbers[:, 0]) > 0).any()
    for row in reversed(np.flatnonzero(is_comparison[:-1]).tolist()):
        is_comparison[row] = is_heading[row + 1] or is_comparison[row + 1]
    return np.asarray(is_comparison)


def _headings_of(rows: Raw, is_heading: Flags, studies: Ints) -> tuple[Ints, Ints]:
    """For each study, the row that heads its outcome, and the one that heads its subgroup or outcome."""
    outcomes = Groups.by(np.zeros(len(rows), np.int64), rows.number("comparison"), rows.number("outcome"))
    groups = Groups.by(outcomes.of, rows.number("subgroup_number"))
    headings = np.flatnonzero(is_heading)
    of_group, of_outcome = np.full(len(groups), -1), np.full(len(outcomes), -1)
    of_group[groups.of[headings[::-1]]] = headings[::-1]
    for row in headings[of_group[groups.of[headings]] != headings][:1]:
        raise TrimfillError(
            f"rows {rows.row[of_group[groups.of[row]]]} and {rows.row[row]} head groups with the same "
            "numbers; if they are of different reviews, keep the export of each review in a file of its own"
        )
    topmost = headings[~(rows.number("subgroup_number")[headings] > 0)]
    of_outcome[outcomes.of[topmost]] = topmost
    outcome, group = of_outcome[outcomes.of[studies]], of_group[groups.of[studies]]
    for row in studies[(outcome < 0) | (group < 0)][:1]:
        raise TrimfillError(f"row {rows.row[row]}: no row with a Data Type describes its outcome or subgroup")
    return outcome, group


def _totalled(rows: Raw) -> Floats:
    """What an outcome's own row shows of a total over its subgroups: a test between them, or an estimate."""
    if "qint" in rows.numbers:
        return np.isfinite(rows.number("qint")).astype(float)
    lacks_estimate = ~(np.abs(rows.number("printed")) > 0) & ("printed" in rows.numbers)
    return np.where(lacks_estimate, 0, np.nan)
