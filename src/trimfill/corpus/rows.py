"""Raw rows to effect sizes. Each row gets its meta-analysis, and an effect or the reason why it has none."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from trimfill.arrays import Flags, Floats, Ints
from trimfill.corpus.printed import GENERIC, LOG_OR, MD, O_E, READINGS, SMD, SOME_MEANS, UNKNOWN, Printed
from trimfill.corpus.schemas import ROW_REASONS, ROWS
from trimfill.methods import effect_sizes
from trimfill.methods.effect_sizes import COUNTS, MEANS
from trimfill.readers.raw import OWN_TABLE, Document, Raw, plain_name, repeated, texts


@np.errstate(all="ignore")
def rows_of(document: Document, raw: Raw, key: str, unit: str) -> pa.Table:
    effects, variances = _every_reading(raw)
    reading = pc.index_in(raw.text("reading"), texts(READINGS)).to_numpy().astype(np.int64)
    printed, recomputed = np.full((2, len(raw)), np.nan)
    faults: dict[str, Flags] = {}
    if document.format == OWN_TABLE:
        place = {name: raw.text(name) for name in ("analysis_id", "review", "subgroup")}
        place |= {name: pa.nulls(len(raw), pa.int64()) for name in ("comparison", "outcome")}
        faults["missing_value"] = reading == UNKNOWN
    else:
        outcome = np.unique(raw.number("comparison") * 1e6 + raw.number("outcome"), return_inverse=True)[1]
        check = Printed(raw, effects, variances)
        reading = check.settle(reading, outcome)
        place, faults = _cochrane_place(document.review, raw, outcome, unit)
        faults |= {"unknown_data_type": reading == UNKNOWN, "ambiguous_means": reading == SOME_MEANS}
        recomputed = _chosen(check.nearest, reading)
        disagrees = check.exists & ~_chosen(check.agrees, reading) & (reading < SOME_MEANS)
        printed = np.where(disagrees, check.estimate, np.nan)

    yi, vi = _chosen(effects, reading), _chosen(variances, reading)
    tests = [*faults.items(), *_faults(raw, reading), ("out_of_range", ~effect_sizes.within_limits(yi, vi))]
    reason = np.select([flags for _, flags in tests], [ROW_REASONS.index(name) for name, _ in tests], 0)
    # Cochrane's unused columns hold zeros and stale values, so only what the reading used is kept.
    keeps_counts = (reading == LOG_OR) | ((reading == GENERIC) & (document.format == OWN_TABLE))
    has_arms = (raw.number("n1") > 0) & (raw.number("n2") > 0)
    numbers = {
        "yi": yi,
        "vi": vi,
        **{name: np.where(keeps_counts & has_arms, raw.number(name), np.nan) for name in ("events1", "events2")},
        **{name: np.where(has_arms, raw.number(name), np.nan) for name in ("n1", "n2")},
        "n": np.where(has_arms & np.isnan(raw.number("n")), raw.number("n1") + raw.number("n2"), raw.number("n")),
        "printed": np.where(reason == 0, printed, np.nan),
        "recomputed": np.where(np.isnan(printed), np.nan, recomputed),
    }
    columns = {
        "document": repeated(key, len(raw)),
        "row": raw.row,
        "reading": reading.astype(np.int8),
        "reason": reason.astype(np.int8),
        **place,
        **{name: raw.text(name) for name in ("outcome_name", "study", "side")},
        **{name: pa.array(values, mask=np.isnan(values)) for name, values in numbers.items()},
    }
    return pa.table({name: columns[name] for name in ROWS.names}, ROWS)


def _every_reading(raw: Raw) -> tuple[Floats, Floats]:
    """The effects and the variances of all rows under each measure."""
    means = [raw.number(name) for name in MEANS]
    by_reading = {
        GENERIC: (raw.number("yi"), raw.number("vi")),
        LOG_OR: effect_sizes.log_odds_ratio(effect_sizes.two_by_two(*map(raw.number, COUNTS))),
        MD: effect_sizes.mean_difference(*means),
        SMD: effect_sizes.hedges_g(*means),
        O_E: effect_sizes.observed_minus_expected(raw.number("o_e"), raw.number("variance")),
    }
    both = np.array([by_reading[reading] for reading in range(SOME_MEANS)])
    return both[:, 0], both[:, 1]


def _chosen(by_reading: Any, reading: Ints) -> Any:
    return by_reading[np.minimum(reading, SOME_MEANS - 1), np.arange(len(reading))]


def _faults(raw: Raw, reading: Ints) -> list[tuple[str, Flags]]:
    tables = effect_sizes.two_by_two(*map(raw.number, COUNTS))
    faults = [(name, flags & (reading == LOG_OR)) for name, flags in effect_sizes.table_faults(tables).items()]
    for applies, needed, arms, spreads in (
        ((reading == MD) | (reading == SMD), MEANS, ("n1", "n2"), ("sd1", "sd2")),
        (reading == GENERIC, ("yi", "vi"), (), ("vi",)),
        (reading == O_E, ("o_e", "variance"), (), ("variance",)),
    ):
        faults += [("missing_value", applies & np.isnan(raw.number(name))) for name in needed]
        faults += [("empty_arm", applies & (raw.number(name) <= 0)) for name in arms]
        faults += [("zero_variance", applies & (raw.number(name) == 0)) for name in spreads]
        faults += [("negative_variance", applies & (raw.number(name) < 0)) for name in spreads]
    return faults


def _cochrane_place(review: str, raw: Raw, outcome: Ints, unit: str) -> tuple[dict[str, Any], dict[str, Flags]]:
    """The columns that say where each row belongs, and the rows that do not belong to this unit."""
    comparisons, outcomes = (raw.number(name).astype(np.int64) for name in ("comparison", "outcome"))
    subgroups = _subgroup_numbers(raw, outcome)
    given = raw.text("applicability").dictionary_encode()
    applicability = np.array([plain_name(word) for word in given.dictionary.to_pylist()])[given.indices.to_numpy()]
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
