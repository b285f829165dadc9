"""A user's own table: one row a study, with effects, 2×2 counts, or means."""

import re
from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from trimfill.arrays import Flags, Floats
from trimfill.errors import TrimfillError
from trimfill.methods.effect_sizes import COUNTS, MEANS
from trimfill.readers.formats.sheets import Block, Sheet
from trimfill.readers.numbers import NumberReader
from trimfill.readers.options import ReadOptions
from trimfill.readers.own import column_names, given_effects
from trimfill.readers.raw import OWN_TABLE, Document, NotData, Raw, repeated, texts

_TEXT_ROLES = ("analysis_id", "study", "review", "outcome_name", "measure", "side", "group")
_WHOLE_ROLES = (*COUNTS, "nonevents1", "nonevents2", "n")
_READINGS = ("generic", "logOR", "MD", "SMD", "means", "")
_NO_SIDE = ("", "na", "n/a", "nan", "none", "null", ".", "-")
_TOTALS = re.compile(r"(sub|grand )?totals?\b.*|overall|pooled.*|summary|sum", re.IGNORECASE)


def own_table_document(sheet: Sheet, default_id: str, place: str, options: ReadOptions) -> Document:
    roles = _roles(sheet.header, options)
    taken = ", ".join(f"{role} = {sheet.header[position]!r}" for role, position in roles.items())
    # A table with its own ids is the same table under any file name.
    document = Document(place, OWN_TABLE, "" if "analysis_id" in roles else default_id)
    document.notices = [*sheet.notices, f"columns taken: {taken}"]
    document.chunks = _chunks(sheet, roles, default_id, options, document.notices)
    return document


def _roles(header: list[str], options: ReadOptions) -> dict[str, int]:
    """The position of each column that will be used. What the user maps comes before any usual name."""
    mapped = column_names.mapped_columns(header, options.columns)
    taken = [position for role, position in mapped.items() if role != "group"]

    def find(*roles: str) -> dict[str, int]:
        found = {
            role: mapped.get(role)
            if role in options.columns
            else column_names.usual_column(header, role, taken)
            for role in roles
        }
        return {role: position for role, position in found.items() if position is not None}

    arms = find("n1", "n2")
    counts = (
        find("events1", "events2")
        | arms
        | find(*(f"nonevents{arm}" for arm in "12" if f"n{arm}" not in arms))
    )
    means = find("mean1", "sd1", "mean2", "sd2") | arms
    forms = [form for form, size in ((counts, len(COUNTS)), (means, len(MEANS))) if len(form) == size]
    spreads = ("vi", "sei", "ci_low", "ci_high")
    maps_arms_only = any(role in mapped for form in forms for role in form) and "yi" not in mapped
    spread = find(*([role for role in spreads if role in mapped] or ["vi", "sei"])) or find(
        "ci_low", "ci_high"
    )
    if len(spread.keys() & {"ci_low", "ci_high"}) == 1:
        spread |= find("ci_low", "ci_high")
    has_spread = bool(spread.keys() & {"vi", "sei"}) or len(spread) == 2
    effect = find("yi") if has_spread or not forms else {}
    if effect and has_spread and not (maps_arms_only and not mapped.keys() & set(spreads)):
        forms.insert(0, effect | spread | arms)
    if not forms:
        raise _no_form(header, bool(effect), len(effect | spread | counts | means))
    chosen = find("analysis_id", "study") | {
        role: position for form in forms for role, position in form.items()
    }
    return chosen | find("n", "review", "outcome_name", "measure", "side", "group")


def _no_form(header: list[str], has_effect: bool, recognised: int) -> TrimfillError:
    columns = column_names.columns_of(header)
    if has_effect:
        return TrimfillError(
            f"no column is known to be the variance or the standard error; {columns}. Name one with "
            "--column vi=NAME for a variance, "
            "or --column sei=NAME for a standard error (the `columns` setting)"
        )
    return (TrimfillError if recognised else NotData)(
        f"no effects were found; {columns}. A table needs yi with vi, sei or ci_low and ci_high; or "
        f"{', '.join(COUNTS)}; or {', '.join(MEANS)}. "
        "Map other names with --column ROLE=NAME (the `columns` setting)"
    )


def _chunks(
    sheet: Sheet, roles: dict[str, int], default_id: str, options: ReadOptions, notices: list[str]
) -> Iterator[Raw]:
    numeric = {role: position for role, position in roles.items() if role not in _TEXT_ROLES}
    reader = NumberReader(sheet, numeric, options.decimal, _WHOLE_ROLES)
    names = {role: sheet.header[position] for role, position in roles.items()}
    for block in sheet.blocks(sorted(set(roles.values()))):
        numbers = reader.read(block)
        text = {role: block.cells[roles[role]].labels() for role in _TEXT_ROLES if role in roles}
        found = given_effects.to_yi_and_vi(numbers, block.row, names, options) if "yi" in roles else []
        for arm in "12":
            if f"nonevents{arm}" in numbers:
                numbers[f"n{arm}"] = numbers[f"events{arm}"] + numbers[f"nonevents{arm}"]
        text["reading"] = _readings(numbers, text, options, found)
        _identify(text, block, default_id, names)
        if "side" in text:
            text["side"] = sides_of(text["side"], block, names["side"])
        found += _totals(text["study"], block)
        notices += [notice for notice in found if notice not in notices]
        yield Raw(block.row, text, numbers)


def _readings(
    numbers: dict[str, Floats], text: dict[str, pa.Array], options: ReadOptions, notices: list[str]
) -> pa.Array:
    """For each row, the first form that it has any number for: effects, then counts, then means."""
    rows = len(next(iter(numbers.values())))

    def has(*roles: str) -> Flags:
        return np.asarray(~np.isnan([numbers.get(role, np.full(rows, np.nan)) for role in roles]).all(axis=0))

    stated = pc.utf8_upper(text.get("measure", repeated("", rows))).to_numpy(zero_copy_only=False)
    if options.measure:
        stated = np.full(rows, options.measure)
    forms = [
        has("yi"),
        has("events1", "events2"),
        *(has("mean1") & (stated == name) for name in ("MD", "SMD")),
    ]
    reading = np.select([*forms, has("mean1")], range(5), default=5)
    if (reading == _READINGS.index("means")).any():
        notices.append("means were read as mean differences (MD); for standardized ones give --measure SMD")
    return texts(_READINGS).take(
        np.where(reading == _READINGS.index("means"), _READINGS.index("MD"), reading)
    )


def _identify(text: dict[str, pa.Array], block: Block, default_id: str, names: dict[str, str]) -> None:
    rows = len(block.row)
    text.setdefault("analysis_id", repeated(default_id, rows))
    text.setdefault("review", repeated(default_id, rows))
    text.setdefault("study", pc.binary_join_element_wise("row", pa.array(block.row).cast(pa.string()), " "))
    has_numbers = pc.not_equal(text["reading"], "")
    for role in ("analysis_id", "group"):
        if role in names:
            blank = pc.and_(pc.equal(text[role], ""), has_numbers).to_numpy(zero_copy_only=False)
            for index in np.flatnonzero(blank)[:1]:
                raise TrimfillError(
                    f"row {block.row[index]}, column {names[role]!r} is empty; fill it in every row"
                )
    if "group" in text:
        text["subgroup"] = text.pop("group")
        text["analysis_id"] = pc.binary_join_element_wise(text["analysis_id"], text["subgroup"], ": ")


def sides_of(given: pa.Array, block: Block, name: str) -> pa.Array:
    sides = pc.utf8_lower(given)
    sides = pc.if_else(pc.is_in(sides, texts(_NO_SIDE)), "", sides)
    for index in np.flatnonzero(
        ~pc.is_in(sides, texts(["left", "right", ""])).to_numpy(zero_copy_only=False)
    )[:1]:
        raise TrimfillError(
            f"row {block.row[index]}, column {name!r}: {given[int(index)].as_py()[:60]!r} is not left, "
            "right or "
            "empty; to ignore the column, give --column side= (the `columns` setting)"
        )
    return sides


def _totals(labels: pa.Array, block: Block) -> list[str]:
    """A trial may be called TOTAL, so such a row is kept, and pointed out."""
    looks_total = pc.match_substring_regex(labels, f"^({_TOTALS.pattern})$", ignore_case=True)
    return [
        f"row {block.row[index]} is labelled {labels[int(index)].as_py()[:60]!r} and was read as a study; "
        "delete it if it is a total"
        for index in np.flatnonzero(looks_total.to_numpy(zero_copy_only=False))[:1]
    ]
