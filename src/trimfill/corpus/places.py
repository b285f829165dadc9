"""The meta-analysis that each row of a Cochrane review belongs to: its subgroup, or its whole outcome."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from trimfill.arrays import Flags, Ints
from trimfill.readers.raw import Groups, Raw, codes_of, plain_name, translated

# Weights come to 100% in each total that a review shows, give or take their rounding.
_MOST_WEIGHT = 110


@dataclass(frozen=True)
class Places:
    """`faults` are the rows that are no part of their unit, and `kept_apart` those of a split outcome."""

    columns: dict[str, pa.Array]
    faults: dict[str, Flags]
    kept_apart: Flags


def places_of(raw: Raw, review: Ints, outcomes: Groups, unit: str) -> Places:
    subgroup = np.nan_to_num(raw.number("subgroup_number")).astype(np.int64)
    by_subgroup = np.full(len(raw), unit == "subgroup")
    if unit == "outcome":
        has_several = outcomes.any(subgroup != subgroup[outcomes.first[outcomes.of]])
        by_subgroup = (has_several & ~_is_totalled(raw, review, outcomes, subgroup))[outcomes.of]
    faults = {}
    if "applicability" in raw.texts:
        words = translated(raw.text("applicability"), plain_name)
        only = {
            part: pc.equal(words, f"{part}only").to_numpy(zero_copy_only=False)
            for part in ("overall", "subgroup")
        }
        faults["overall_only"] = only["overall"] & by_subgroup & outcomes.any(subgroup > 0)[outcomes.of]
        faults["subgroup_only"] = only["subgroup"] & ~by_subgroup

    comparison, outcome = (raw.number(name).astype(np.int64) for name in ("comparison", "outcome"))
    subgroup *= by_subgroup
    analyses = Groups.by(outcomes.of, subgroup)
    numbers = [pa.array(each[analyses.first]).cast(pa.string()) for each in (comparison, outcome)]
    numbers.append(pa.array(subgroup[analyses.first], mask=subgroup[analyses.first] == 0).cast(pa.string()))
    numbered = pc.binary_join_element_wise(*numbers, ".", null_handling="skip")
    ids = pc.binary_join_element_wise(raw.text("review").take(analyses.first), numbered, "-")
    columns = {
        "analysis_id": ids.take(analyses.of),
        "review": raw.text("review"),
        "comparison": comparison,
        "outcome": outcome,
        "subgroup": pc.if_else(by_subgroup, raw.text("subgroup"), ""),
    }
    return Places(columns, faults, by_subgroup & (unit == "outcome"))


def _is_totalled(raw: Raw, review: Ints, outcomes: Groups, subgroup: Ints) -> Flags:
    """Whether the review pooled each outcome's subgroups: as it says, else as its weights show.

    With neither to go by, they are pooled unless that would count a study twice.
    """
    stated, weights = raw.number("totalled")[outcomes.first], raw.number("weight")
    has_weights = np.bincount(review, weights=np.isfinite(weights))[review[outcomes.first]] > 0
    weight = outcomes.total(np.nan_to_num(weights))
    studies = Groups.by(outcomes.of * len(raw) + codes_of(raw.text("study")))
    counts_twice = outcomes.any(subgroup != subgroup[studies.first[studies.of]])
    inferred = np.where(has_weights, (weight > 0) & (weight < _MOST_WEIGHT), ~counts_twice)
    return np.where(np.isnan(stated), inferred, stated > 0)
