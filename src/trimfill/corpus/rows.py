"""Raw rows to effect sizes. Each row gets its meta-analysis, and an effect or the reason why it has none."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from trimfill.arrays import Flags, Floats, Ints
from trimfill.corpus.effects import effects_of, first_reason
from trimfill.corpus.places import places_of
from trimfill.corpus.printed import GENERIC, SOME_COUNTS, SOME_MEANS, UNKNOWN, check_printed, with_non_events
from trimfill.corpus.schemas import READINGS, rows_with
from trimfill.methods.effect_sizes import BINARY, MEANS, MEASURES
from trimfill.readers.options import ReadOptions
from trimfill.readers.raw import CARRIED, Groups, Raw, repeated, texts, years_in

_OF_MEANS = [name for name, measure in MEASURES.items() if measure.roles == MEANS]
_HAS_COUNTS, _HAS_MEANS = np.isin(READINGS, [*BINARY, "counts"]), np.isin(READINGS, [*_OF_MEANS, "means"])
_SIDES = ("left", "right")
_COUNTER = r"^(row|study|trial|id|no|nr|[a-z])?[\W_]*\d+$"
_UNSETTLED = {
    "unknown_data_type": UNKNOWN,
    "ambiguous_means": SOME_MEANS,
    "ambiguous_scale": READINGS.index("estimates"),
}


def own_rows(raw: Raw, key: str, table_name: str, carried: Sequence[str]) -> pa.Table:
    """A user's table has said which meta-analysis each row belongs to, and how to read it."""
    reading = _declared(raw)
    left_out = raw.text("left_out")
    faults = {
        reason: pc.equal(left_out, reason).to_numpy(zero_copy_only=False)
        for reason in filter(None, left_out.unique().to_pylist())
    }
    columns = _effect_columns(raw, reading, faults, _HAS_COUNTS[reading] | (reading == GENERIC))
    columns |= {name: raw.text(name) for name in ("analysis_id", "subgroup")}
    columns["review"] = raw.texts.get("review", repeated(table_name, len(raw)))
    columns["has_review"] = pc.not_equal(raw.text("review"), "")
    if "given_measure" in raw.texts:
        columns["given_measure"] = pc.index_in(raw.text("given_measure"), texts(MEASURES)).cast(pa.int8())
    columns |= {"document": repeated(key, len(raw)), "quantity": np.zeros(len(raw), np.int8)}
    return _table(raw, columns, carried)


def cochrane_rows(
    raw: Raw, review: Ints, keys: pa.Array, options: ReadOptions
) -> tuple[pa.Table, dict[str, Flags]]:
    """The rows of some whole reviews, and each notice with the rows that call for it."""
    outcomes = Groups.by(review, raw.number("comparison"), raw.number("outcome"))
    check = check_printed(raw, _declared(raw), review, outcomes)
    places = places_of(raw, review, outcomes, options.unit)
    reading = _under_measure(check.reading, options)
    swapped = check.swapped & (options.measure == "review")
    faults = places.faults | {reason: reading == code for reason, code in _UNSETTLED.items()}
    # Unused columns hold zeros and stale values, so counts are kept only where the reading used them.
    columns = _effect_columns(with_non_events(raw, swapped), reading, faults, _HAS_COUNTS[reading])
    usable = columns["reason"] == 0
    columns |= places.columns | {
        "document": keys,
        "quantity": (check.quantity * usable).astype(np.int8),
        "printed": check.printed,
        "recomputed": check.recomputed,
        "has_review": np.ones(len(raw), bool),
        "benefit_side": _benefit_sides(raw, _HAS_COUNTS[reading] & ~swapped, check.swapped),
    }
    notices = {
        "where the review shows no total of an outcome's subgroups, they were kept apart": places.kept_apart,
        "where the review analysed non-events, they were counted as the events": usable & swapped,
        "where nothing shows the review's own measure for 2×2 tables, the odds ratio was taken": (
            usable & (check.reading == SOME_COUNTS) & (options.measure == "review")
        ),
        f"means were read as {options.measure}, also where the review chose another measure": (
            usable & _HAS_MEANS[reading] & (reading != check.reading)
        ),
    }
    return _table(raw, columns, options.carried), notices


def _benefit_sides(raw: Raw, as_entered: Flags, prints_non_events: Flags) -> pa.Array:
    """Where the review plots non-events and we take the counts as entered, our plot mirrors its own."""
    side = pc.index_in(raw.text("benefit_side"), texts(_SIDES))
    mirrored = as_entered & (prints_non_events | (raw.number("swapped") > 0))
    return pc.if_else(mirrored, texts(_SIDES[::-1]).take(side), texts(_SIDES).take(side))


def _years(raw: Raw) -> Floats:
    """A study's year, or failing that the year in its label. "Study 1987" only counts the studies."""
    years, labels = raw.number("year").copy(), raw.text("study")
    lacking = np.flatnonzero(np.isnan(years))
    years[lacking] = years_in(labels.take(lacking))
    guessed = lacking[~np.isnan(years[lacking])]
    is_counter = pc.match_substring_regex(labels.take(guessed), _COUNTER, ignore_case=True)
    years[guessed[np.asarray(is_counter)]] = np.nan
    return years


def _declared(raw: Raw) -> Ints:
    if "reading" not in raw.texts:
        return np.full(len(raw), UNKNOWN)
    return np.asarray(pc.index_in(raw.text("reading"), texts(READINGS)).to_numpy(), np.int64)


def _under_measure(own: Ints, options: ReadOptions) -> Ints:
    """The chosen measure takes the place of the review's own, for the kind of data that it fits."""
    of_counts = READINGS.index(options.reading if options.reading in BINARY else "logOR")
    reading = np.where(
        own == SOME_COUNTS if options.measure == "review" else _HAS_COUNTS[own], of_counts, own
    )
    if options.reading in _OF_MEANS:
        reading[_HAS_MEANS[own]] = READINGS.index(options.reading)
    return reading


@np.errstate(all="ignore")
def _effect_columns(raw: Raw, reading: Ints, faults: dict[str, Flags], keeps_counts: Flags) -> dict[str, Any]:
    yi, vi, reason = effects_of(raw, reading)
    n1, n2, n = map(raw.number, ("n1", "n2", "n"))
    has_arms = (n1 > 0) & (n2 > 0)
    return {
        "reading": reading.astype(np.int8),
        "reason": first_reason(faults, reason).astype(np.int8),
        "yi": yi,
        "vi": vi,
        **{
            name: np.where(keeps_counts & has_arms, raw.number(name), np.nan)
            for name in ("events1", "events2")
        },
        "n1": np.where(has_arms, n1, np.nan),
        "n2": np.where(has_arms, n2, np.nan),
        "n": np.where(has_arms & np.isnan(n), n1 + n2, n),
    }


def _table(raw: Raw, columns: dict[str, Any], carried: Sequence[str]) -> pa.Table:
    """NaN becomes null, as does any column that is not given."""
    columns |= {"row": raw.row, **{name: raw.text(name) for name in ("outcome_name", "study", "side")}}
    columns |= {"year": _years(raw), **{CARRIED + name: raw.text(CARRIED + name) for name in carried}}
    if "published" in raw.texts:
        answer = pc.index_in(raw.text("published"), texts(["no", "yes"]))
        columns["published"] = answer.cast(pa.bool_())

    def column(field: pa.Field) -> pa.Array:
        if field.name not in columns:
            return pa.nulls(len(raw), field.type)
        values = columns[field.name]
        return pa.array(values, field.type, from_pandas=True) if isinstance(values, np.ndarray) else values

    schema = rows_with(carried)
    return pa.Table.from_arrays(list(map(column, schema)), schema=schema)
