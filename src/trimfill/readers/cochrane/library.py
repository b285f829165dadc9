"""The library table: many reviews as the R package cochrane lays them out, a row for each study result.

The published copies add effects of their own on mixed scales (effect.es, effect.se, z, yi, vi, measure).
None of those is read.
"""

import numpy as np
import pyarrow.compute as pc

from trimfill.readers.cochrane import columns
from trimfill.readers.cochrane.estimates import take_printed_estimates
from trimfill.readers.formats.sheets import Sheet
from trimfill.readers.options import ReadOptions
from trimfill.readers.raw import Raw, plain_name, review_identity, translated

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
    return {*_KEYS, "flag"} <= columns.positions_of(sheet, _KEYS | _KIND).keys()


def library_rows(sheet: Sheet, options: ReadOptions) -> Raw:
    is_copy_of_2019 = not columns.positions_of(sheet, {"printed": _NUMBERS["printed"]})
    numeric = _NUMBERS | {"printed": "effect"} if is_copy_of_2019 else _NUMBERS
    raw = columns.read_columns(sheet, _TEXT | {"year": "study.year"}, numeric, options)
    if "doi" in raw.texts:
        # Only the DOI tells the version, so it replaces the id if it is the review's own.
        ids, dois = raw.text("review"), raw.text("doi")
        is_own = pc.equal(translated(dois, lambda doi: review_identity("", doi)[0]), ids)
        raw.texts["review"] = pc.if_else(is_own, dois, ids)
    # A study that the file does not describe still has its id, as in RevMan's XML.
    by_id = translated(raw.text("study_id"), lambda study: study.removeprefix("STD-"))
    raw.texts["study"] = pc.if_else(pc.equal(raw.text("study"), ""), by_id, raw.text("study"))
    raw.texts["published"] = translated(raw.text("data_source"), columns.published_of)
    columns.number_subgroups(raw)
    _read_kinds(raw)
    for spent in ("doi", "study_id", "data_source", *_KIND):
        raw.texts.pop(spent, None)
    return raw


@np.errstate(all="ignore")
def _read_kinds(raw: Raw) -> None:
    words = pc.binary_join_element_wise(raw.text("flag"), raw.text("measure"), "\n")
    readings = raw.texts["reading"] = translated(words, lambda both: columns.reading_of(*both.split("\n", 1)))
    take_printed_estimates(raw, np.asarray(pc.equal(readings, "generic")), raw.text("measure"))
    # RevMan prints exp((O-E)/V) for every O-E outcome, beside the SE 1/√V.
    has_variance = raw.number("se") > 0
    if pc.any(pc.equal(readings, "O-E")).as_py():
        variance = np.where(has_variance, raw.number("se") ** -2.0, raw.number("se"))
        o_e = np.where(has_variance, np.log(raw.number("printed")) * variance, 0)
        raw.numbers.update(o_e=o_e, variance=variance)
