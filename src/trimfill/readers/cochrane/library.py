"""The library table: many reviews as the R package cochrane lays them out, a row for each study result.

The published copies add effects of their own on mixed scales (effect.es, effect.se, z, yi, vi, measure).
None of those is read.
"""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from trimfill.arrays import Flags
from trimfill.readers.cochrane.columns import (
    carried_positions,
    number_subgroups,
    positions_of,
    published_of,
    read_columns,
    reading_of,
)
from trimfill.readers.cochrane.estimates import take_printed_estimates
from trimfill.readers.formats.sheets import Sheet
from trimfill.readers.options import ReadOptions
from trimfill.readers.raw import Raw, plain_name, review_identity, translated, years_in

_KEYS = {"comparison": "comparison.nr", "outcome": "outcome.nr"}
_KIND = {"flag": "outcome.flag", "measure": "outcome.measure"}
_TEXT = {
    **{"review": "id", "doi": "doi", "outcome_name": "outcome.name", "subgroup": "subgroup.name"},
    **{"study": "study.name", "study_id": "study.id", "data_source": "study.data_source", **_KIND},
}
_NUMBERS = {
    **{**_KEYS, "subgroup_number": "subgroup.nr", "weight": "weight"},
    **{"events1": "events1", "mean1": "mean1", "sd1": "sd1", "n1": "total1"},
    **{"events2": "events2", "mean2": "mean2", "sd2": "sd2", "n2": "total2"},
    **{"printed": "effect.size", "se": "se", "printed_low": "ci.lower", "printed_high": "ci.upper"},
}
KNOWN_NAMES = frozenset(plain_name(name) for name in [*_TEXT.values(), *_NUMBERS.values()] if "." in name)


def is_library_table(sheet: Sheet) -> bool:
    return len(positions_of(sheet, _KEYS)) == len(_KEYS) and "flag" in positions_of(sheet, _KIND)


def library_rows(sheet: Sheet, options: ReadOptions) -> Raw:
    numeric = positions_of(sheet, _NUMBERS)
    if "printed" not in numeric:  # as in the copy of 2019
        numeric |= positions_of(sheet, {"printed": "effect"})
    text = positions_of(sheet, _TEXT | {"year": "study.year"}) | carried_positions(sheet, options.carried)
    raw = read_columns(sheet, text, numeric, options.decimal)
    if "doi" in text:
        raw.texts["review"] = _with_versions(raw.text("review"), raw.text("doi"))
    # A study that the file does not describe still has its id, as in RevMan's XML.
    by_id = translated(raw.text("study_id"), lambda study: study.removeprefix("STD-"))
    raw.texts["study"] = pc.if_else(pc.equal(raw.text("study"), ""), by_id, raw.text("study"))
    raw.texts["published"] = translated(raw.text("data_source"), published_of)
    raw.numbers["year"] = years_in(raw.text("year"))
    number_subgroups(raw)
    _read_kinds(raw)
    for spent in ("doi", "year", "study_id", "data_source", *_KIND):
        raw.texts.pop(spent, None)
    return raw


def _with_versions(ids: pa.Array, dois: pa.Array) -> pa.Array:
    """The DOI in place of the id, where it is the review's own: only it tells the version."""
    is_own = pc.equal(translated(dois, lambda doi: review_identity("", doi)[0]), ids)
    return pc.if_else(is_own, dois, ids)


@np.errstate(all="ignore")
def _read_kinds(raw: Raw) -> None:
    words = pc.binary_join_element_wise(raw.text("flag"), raw.text("measure"), "\n")
    raw.texts["reading"] = translated(words, lambda both: reading_of(*both.split("\n", 1)))

    def is_read_as(reading: str) -> Flags:
        return np.asarray(pc.equal(raw.text("reading"), reading).to_numpy(zero_copy_only=False))

    take_printed_estimates(raw, is_read_as("generic"), raw.text("measure"))
    # RevMan prints exp((O-E)/V) for every such outcome, beside the SE 1/√V.
    has_variance = raw.number("se") > 0
    if is_read_as("O-E").any():
        variance = np.where(has_variance, raw.number("se") ** -2.0, raw.number("se"))
        o_e = np.where(has_variance, np.log(raw.number("printed")) * variance, 0)
        raw.numbers.update(o_e=o_e, variance=variance)
