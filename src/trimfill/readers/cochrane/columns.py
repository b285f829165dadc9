"""What Cochrane's formats share: columns by name, and the words for data types and sources."""

from collections.abc import Mapping

import numpy as np
import pyarrow.compute as pc

from trimfill.methods.effect_sizes import COUNTS
from trimfill.readers.formats.sheets import Sheet
from trimfill.readers.numbers import NumberReader
from trimfill.readers.options import ReadOptions
from trimfill.readers.own.names import positions_named
from trimfill.readers.raw import CARRIED, NO_TEXT, Groups, Raw, codes_of, plain_name, stacked, texts, years_in

# How the plain words begin, for each kind of data and then for each measure of that kind.
_KINDS = {
    "counts": ("dic",),
    "generic": ("contrast", "generic", "inverse", "giv", "inv", "iv"),
    "means": ("con",),
    "O-E": ("oe", "ipd", "individual", "observed"),
}
_MEASURES = {
    "counts": {
        "PETO": ("peto",),
        "logOR": ("or", "odds"),
        "RR": ("rr", "riskratio", "relativerisk"),
        "RD": ("rd", "riskdiff"),
    },
    "means": {"SMD": ("smd", "std", "standard"), "MD": ("md", "wmd", "mean", "weightedmean")},
}
_PUBLISHED = {"PUB": "yes", "SOUGHT": "yes", "MIX": "yes", "UNPUB": "no"}


def positions_of(sheet: Sheet, names: Mapping[str, str]) -> dict[str, int]:
    """From each role to its column, if present. An exact name comes before a similar one."""
    found = {
        role: sheet.header.index(name) if sheet.header.count(name) == 1 else sheet.position(plain_name(name))
        for role, name in names.items()
    }
    return {role: position for role, position in found.items() if position is not None}


def read_columns(
    sheet: Sheet, text: Mapping[str, str], numeric: Mapping[str, str], options: ReadOptions
) -> Raw:
    """The whole sheet. Each mapping leads from a role to the name of its column, which may be absent."""
    of_text, of_numbers = positions_of(sheet, text), positions_of(sheet, numeric)
    for name in options.carried:
        if found := positions_named(sheet.header, name):
            of_text[CARRIED + name] = found[0]
    reader, blocks = NumberReader(sheet.header, of_numbers, options.decimal, COUNTS, grouped=True), []
    for block in sheet.blocks(sorted({*of_text.values(), *of_numbers.values()})):
        words = {role: block.cells[i].labels for role, i in of_text.items()}
        blocks.append(Raw(block.row, words, reader.read(block)))
    raw = stacked(blocks)
    raw.numbers["year"] = years_in(raw.texts.pop("year", raw.text("year")))
    return raw


def outcomes_of(raw: Raw) -> Groups:
    return Groups.by(codes_of(raw.text("review")), raw.number("comparison"), raw.number("outcome"))


def number_subgroups(raw: Raw) -> None:
    """Where the table has no numbers for its subgroups, their names are numbered as they first appear."""
    numbers, names = raw.number("subgroup_number"), raw.text("subgroup")
    is_numbered = ~np.isnan(numbers) & (numbers != 0)
    is_named = ~pc.is_in(names, texts(NO_TEXT)).to_numpy(zero_copy_only=False)
    raw.texts["subgroup"] = pc.if_else(is_numbered | is_named, names, "")
    raw.numbers["subgroup_number"] = numbers = np.where(is_numbered, numbers, 0)
    if not (is_named & ~is_numbered).any():
        return
    outcomes = outcomes_of(raw)
    subgroups = Groups.by(outcomes.of * len(raw) + codes_of(names))
    highest, known = np.zeros(len(outcomes)), np.zeros(len(subgroups))
    np.maximum.at(highest, outcomes.of, numbers)
    np.maximum.at(known, subgroups.of, numbers)
    new = subgroups.first[(known == 0) & is_named[subgroups.first]]
    new = new[np.lexsort((new, outcomes.of[new]))]
    outcome = outcomes.of[new]
    earlier_in_outcome = np.arange(len(new)) - np.searchsorted(outcome, outcome)
    known[subgroups.of[new]] = highest[outcome] + earlier_in_outcome + 1
    raw.numbers["subgroup_number"] = np.where(is_numbered | ~is_named, numbers, known[subgroups.of])


def reading_of(data_type: str, effect_measure: str) -> str:
    """The raw table's `reading` for an outcome; empty if the words are unknown."""

    def begun(words: str, starts: Mapping[str, tuple[str, ...]]) -> str:
        return next((name for name in starts if plain_name(words).startswith(starts[name])), "")

    kind = begun(data_type, _KINDS)
    return begun(effect_measure, _MEASURES.get(kind, {})) or kind


def published_of(data_source: str) -> str:
    """RevMan marks a study that was never published UNPUB; its other marks all include a publication."""
    return _PUBLISHED.get(data_source.strip().upper(), "")
