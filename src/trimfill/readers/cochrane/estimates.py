"""Outcomes known only by a printed estimate and its SE. A ratio is printed beside the SE of its log."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from trimfill.arrays import Flags, Floats
from trimfill.readers.cochrane.columns import outcomes_of
from trimfill.readers.raw import Raw, texts, translated, variance_of

# Printed intervals are at one of these levels: 90%, 95%, 99% or 99.9%.
Z_VALUES = np.array([1.644854, 1.959964, 2.575829, 3.290527])

_RATIO = re.compile(
    r"\b([a-z]?[OHR]R|IRR|RO?M)s?\b|(?i:^(or|rr|hr|irr)$|\b(ratios?|(odds|risk|hazard|rate)ratio|peto)\b"
    r"|\brel(ative)? ?(risk|rate|hazard|odds)s?\b)"
)
_DIFFERENCE = re.compile(r"\b([sw]?md|rd|(mean|risk)?diff\w*|mean change|hedges|cohen\w*)\b", re.IGNORECASE)
# "Log hazard ratio" is printed as a log or as a ratio, and a ratio's reduction or percentage is neither.
_DOUBT = re.compile(r"\b(log|ln)|reduction|%|percent", re.IGNORECASE)


@np.errstate(all="ignore")
def take_printed_estimates(raw: Raw, rows: Flags, measure: pa.Array) -> None:
    """Give those rows `yi` and `vi`. Their intervals tell the scale, or else the words of their measure."""
    positions = np.flatnonzero(rows)
    if not len(positions):
        return
    own = raw.take(positions)
    outcomes = outcomes_of(own)
    estimate, low, high, se = map(own.number, ("printed", "printed_low", "printed_high", "se"))
    plain, logged = _misfit(estimate, low, high, se), _misfit(np.log(estimate), np.log(low), np.log(high), se)
    telling = (high > low) & np.isfinite(plain) & np.isfinite(logged)
    for_ratio = outcomes.total(np.where(telling, plain - logged, 0))
    named = translated(measure.take(positions[outcomes.first]), _scale_named).to_numpy(zero_copy_only=False)
    scale = np.select(
        [outcomes.any((estimate < 0) | (low < 0)) | ~outcomes.any(se > 0), for_ratio > 0, for_ratio < 0],
        ["difference", "ratio", "difference"],
        named,
    )[outcomes.of]

    raw.numbers.update(yi=np.full(len(raw), np.nan), vi=variance_of(raw.number("se")))
    raw.numbers["yi"][positions] = np.where((scale == "ratio") & (se != 0), np.log(estimate), estimate)
    readings = texts(["generic", "estimates"]).take((scale == "").astype(np.int64))
    raw.texts["reading"] = pc.replace_with_mask(raw.text("reading"), pa.array(rows), readings)


def _misfit(estimate: Floats, low: Floats, high: Floats, se: Floats) -> Floats:
    """How far the interval is from being centred on the estimate, and from the width that the SE gives."""
    width = high - low
    wrong_width = np.abs(np.log(width / (2 * Z_VALUES[:, None] * se))).min(axis=0)
    return np.asarray(np.abs(high + low - 2 * estimate) / width + np.where(se > 0, wrong_width, 0))


def _scale_named(measure: str) -> str:
    words = measure.replace("_", " ")
    is_ratio, is_difference = bool(_RATIO.search(words)), bool(_DIFFERENCE.search(words))
    if is_ratio == is_difference or (is_ratio and _DOUBT.search(words)):
        return ""
    return "ratio" if is_ratio else "difference"
