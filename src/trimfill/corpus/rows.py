"""Raw rows to effect sizes. Each row gets its meta-analysis, and an effect or the reason why it has none."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from trimfill.arrays import Flags, Ints
from trimfill.corpus.effects import effects_of, first_reason
from trimfill.corpus.printed import (
    GENERIC,
    O_E,
    SOME_MEANS,
    UNKNOWN,
    Printed,
)
from trimfill.corpus.schemas import READINGS, ROWS
from trimfill.methods import effect_sizes
from trimfill.readers.raw import OWN_TABLE, Document, Raw, plain_name, repeated, texts


@np.errstate(all="ignore")
def rows_of(document: Document, raw: Raw, key: str, unit: str) -> pa.Table:
    reading = pc.index_in(raw.text("reading"), texts(READINGS)).to_numpy().astype(np.int64)
    quantity, (printed, recomputed) = np.zeros(len(raw), np.int64), np.full((2, len(raw)), np.nan)
    faults: dict[str, Flags] = {}
    if document.format == OWN_TABLE:
        place = {name: raw.text(name) for name in ("analysis_id", "review", "subgroup")}
        place |= {name: pa.nulls(len(raw), pa.int64()) for name in ("comparison", "outcome")}
    else:
        outcome = np.unique(raw.number("comparison") * 1e6 + raw.number("outcome"), return_inverse=True)[1]
        every = [effects_of(raw, np.full(len(raw), code)) for code in range(O_E + 1)]
        effects, variances, reasons = map(np.array, zip(*every, strict=True))
        check = Printed(raw, effects, variances)
        reading = check.settle(reading, outcome, reasons == 0)
        place, faults = _cochrane_place(document.review, raw, outcome, unit)
        faults |= {"unknown_data_type": reading == UNKNOWN, "ambiguous_means": reading == SOME_MEANS}
        quantity, printed, recomputed = check.disagreements(reading)

    yi, vi, reason = effects_of(raw, reading)
    reason = first_reason(faults, reason)
    # Cochrane's unused columns hold zeros and stale values, so only what the reading used is kept.
    keeps_counts = np.isin(READINGS, effect_sizes.BINARY)[reading] | (
        (reading == GENERIC) & (document.format == OWN_TABLE)
    )
    has_arms = (raw.number("n1") > 0) & (raw.number("n2") > 0)
    numbers = {
        "yi": yi,
        "vi": vi,
        **{
            name: np.where(keeps_counts & has_arms, raw.number(name), np.nan)
            for name in ("events1", "events2")
        },
        **{name: np.where(has_arms, raw.number(name), np.nan) for name in ("n1", "n2")},
        "n": np.where(
            has_arms & np.isnan(raw.number("n")), raw.number("n1") + raw.number("n2"), raw.number("n")
        ),
        "printed": printed,
        "recomputed": recomputed,
    }
    columns = {
        "document": repeated(key, len(raw)),
        "row": raw.row,
        "reading": reading.astype(np.int8),
        "reason": reason.astype(np.int8),
        "quantity": np.where(reason == 0, quantity, 0).astype(np.int8),
        "published": pa.array([False, True]).take(pc.index_in(raw.text("published"), texts(["no", "yes"]))),
        **place,
        **{name: raw.text(name) for name in ("outcome_name", "study", "side")},
        **{name: pa.array(values, mask=np.isnan(values)) for name, values in numbers.items()},
    }
    return pa.table({name: columns[name] for name in ROWS.names}, ROWS)


def _cochrane_place(
    review: str, raw: Raw, outcome: Ints, unit: str
) -> tuple[dict[str, Any], dict[str, Flags]]:
    """The columns that say where each row belongs, and the rows that do not belong to this unit."""
    comparisons, outcomes = (raw.number(name).astype(np.int64) for name in ("comparison", "outcome"))
    subgroups = _subgroup_numbers(raw, outcome)
    given = raw.text("applicability").dictionary_encode()
    applicability = np.array([plain_name(word) for word in given.dictionary.to_pylist()])[
        given.indices.to_numpy()
    ]
    if unit == "subgroup":
        has_subgroups = np.bincount(outcome, weights=subgroups)[outcome] > 0
        faults = {"overall_only": (applicability == "overallonly") & has_subgroups}
    else:
        faults = {"subgroup_only": applicability == "subgrouponly"}
        subgroups[:] = 0
    numbers = zip(comparisons.tolist(), outcomes.tolist(), subgroups.tolist(), strict=True)
    place = {
        "analysis_id": texts([f"{review}-{c}.{o}.{s}" if s else f"{review}-{c}.{o}" for c, o, s in numbers]),
        "review": repeated(review, len(raw)),
        "comparison": comparisons,
        "outcome": outcomes,
        "subgroup": raw.text("subgroup") if unit == "subgroup" else repeated("", len(raw)),
    }
    return place, faults


def _subgroup_numbers(raw: Raw, outcome: Ints) -> Ints:
    """The file's own numbers. Older packages have none: there, names are numbered as they first appear."""
    numbers = np.nan_to_num(raw.number("subgroup_number")).astype(np.int64)
    names = raw.text("subgroup").to_pylist()
    highest = np.zeros(len(raw), np.int64)
    np.maximum.at(highest, outcome, numbers)
    keys = list(zip(outcome.tolist(), names, strict=True))
    known = {key: number for key, number in zip(keys, numbers.tolist(), strict=True) if number}
    for index in np.flatnonzero(numbers == 0):
        key = keys[index]
        if key[1] and key not in known:
            highest[key[0]] += 1
            known[key] = highest[key[0]]
        numbers[index] = known[key] if key[1] else 0
    return numbers
