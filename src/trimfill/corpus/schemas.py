"""The Parquet datasets that ingest makes, and the reasons for which anything is left out of them."""

from collections.abc import Iterable

import pyarrow as pa

from trimfill.methods.effect_sizes import MEASURES
from trimfill.readers.raw import CARRIED

REASONS = {
    "file": {
        "unreadable": "could not be read",
        "over_limit": "past a stated limit",
        "not_data": "not a data file",
        "companion_file": "part of a data package that holds no analysed rows",
        "diagnostic_review": "a review of diagnostic accuracy",
        "no_data": "no study data",
        "older_version": "a later version of the review is present",
        "duplicate": "the same review or table is in another file",
    },
    "row": {
        "overall_only": "merged arms that belong to no subgroup",
        "subgroup_only": "not part of the overall analysis",
        "unknown_data_type": "the kind of data cannot be told",
        "ambiguous_means": "means, with nothing to tell MD from SMD",
        "ambiguous_scale": "an estimate, with no interval or name to tell a ratio from a difference",
        "missing_value": "a value is missing",
        "empty_arm": "an arm has no participants, or no time at risk",
        "impossible_counts": "events are negative or above the total",
        "no_events": "no events in both arms",
        "only_events": "only events in both arms",
        "zero_variance": "an SD, SE or variance is zero",
        "negative_variance": "an SD, SE or variance is negative",
        "no_ratio_of_means": "a mean is zero, or the means differ in sign",
        "impossible_correlation": "a correlation is not between -1 and 1",
        "too_few_pairs": "a correlation rests on three observations or fewer",
        "out_of_range": "the effect or its variance is not a usable number",
        "mixed_measures": "another kind of effect than the rest of its meta-analysis",
        "merged": "merged into the first row of the same study",
        "total_row": "a total or a pooled estimate, and no study",
        "marked_excluded": "marked as excluded",
        "unpaired_arm": "an arm that is not one of the two compared, or lacks the other",
    },
    "analysis": {
        "too_few_studies": "too few usable studies",
        "too_many_studies": "more studies than the limit",
        "not_chosen": "not among the values of the setting only",
    },
}
REASON_TEXT = {reason: text for reasons in REASONS.values() for reason, text in reasons.items()}
ROW_REASONS = ("", *REASONS["row"])
# These mean that a file which should have been read was not.
FAILURES = ("unreadable", "over_limit")

# What a file can say that a row holds: a measure, data with no word of their measure, or nothing.
READINGS = (*MEASURES, "counts", "means", "estimates", "")
OUTCOME_TYPES = ("binary", "non-binary")


def _schema(text: str, **other: str) -> pa.Schema:
    """Columns in the order of `text`. Each is text unless it is listed under another type."""
    types = {name: pa.type_for_alias(alias) for alias, names in other.items() for name in names.split()}
    return pa.schema([(name, types.get(name, pa.string())) for name in text.split()])


_ARMS = "events1 n1 events2 n2 n"

# Every row that was read, with its effect size or the position of its reason in ROW_REASONS.
ROWS = _schema(
    "document row analysis_id review comparison outcome subgroup outcome_name study side published reading "
    f"yi vi {_ARMS} "
    "reason quantity printed recomputed given_measure benefit_side year has_review",
    int64="row comparison outcome",
    int16="year",
    bool="published has_review",
    int8="reading reason quantity given_measure",
    float64=f"yi vi {_ARMS} printed recomputed",
)
ANALYSES = _schema(
    "analysis_id review comparison outcome subgroup outcome_name measure outcome_type n source "
    "repeated_labels identical_effects identical_studies data_hash n_labels "
    "file size year latest_year has_review has_labels",
    int64="comparison outcome n data_hash n_labels latest_year",
    bool="repeated_labels identical_effects identical_studies has_review has_labels",
)
STUDIES = _schema(
    f"analysis_id study yi vi {_ARMS} side measure published benefit_side",
    float64=f"yi vi {_ARMS}",
    bool="published",
)
EXCLUSIONS = _schema("level source row analysis_id study reason detail rows", int64="row rows")
DISAGREEMENTS = _schema(
    "source row analysis_id study measure quantity printed recomputed",
    int64="row",
    float64="printed recomputed",
)


def rows_with(carried: Iterable[str]) -> pa.Schema:
    """ROWS, and the columns of a user's own that are carried along."""
    return pa.schema([*ROWS, *((CARRIED + name, pa.string()) for name in carried)])
