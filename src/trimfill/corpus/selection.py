"""Group rows into meta-analyses, keep those with enough studies, and say why the rest are left out."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from trimfill import limits
from trimfill.arrays import Flags, Floats, Ints
from trimfill.corpus import schemas
from trimfill.corpus.accounts import Account
from trimfill.corpus.groups import Grouping, bands, values_in
from trimfill.corpus.labels import first_of_label, merged, repeats_in
from trimfill.corpus.printed import GENERIC, QUANTITIES, UNKNOWN
from trimfill.corpus.schemas import READINGS
from trimfill.errors import TrimfillError
from trimfill.methods import effect_sizes
from trimfill.methods.batch import order_within
from trimfill.methods.effect_sizes import BINARY, COUNTS
from trimfill.readers.raw import codes_of, repeated, texts

# Rows that are no study of their meta-analysis say nothing about it.
_NO_STUDY = [schemas.ROW_REASONS.index(name) for name in ("total_row", "marked_excluded", "unpaired_arm")]


@dataclass(frozen=True)
class Selection:
    """`studies` runs in the order of `analyses`. `shared_ids` are those that more than one file uses.

    `to_choose_from` has the values of the columns in `only`, and `to_group_by` of those in `breakdown`.
    """

    analyses: pa.Table
    studies: pa.Table
    exclusions: pa.Table
    disagreements: pa.Table
    shared_ids: list[str]
    sides_found: set[str]
    to_choose_from: dict[str, set[str]]
    to_group_by: dict[str, set[str]]

    @property
    def repeats(self) -> Counter[str]:
        return repeats_in(self.analyses)


def select(
    rows: pa.Table,
    accounts: Sequence[Account],
    min_studies: int,
    sides: Mapping[str, str],
    aggregate: float | None = None,
    grouping: Grouping | None = None,
) -> Selection:
    """`rows` must hold all the rows of each `analysis_id` in it, in file order."""
    grouping = grouping or Grouping()
    rows, owner, shared_ids = _grouped(rows, accounts)
    first = np.flatnonzero(np.diff(owner, prepend=-1))
    ids = rows["analysis_id"].take(first)
    reading, reason = rows["reading"].to_numpy(), rows["reason"].to_numpy().copy()

    # Given effects come before counts, and counts before means; one meta-analysis takes one kind.
    kind = np.full(len(first), UNKNOWN)
    # NumPy is slow here if the two types differ.
    np.minimum.at(kind, owner[reason == 0], reading[reason == 0].astype(kind.dtype))
    reason[(reason == 0) & (reading != kind[owner])] = schemas.ROW_REASONS.index("mixed_measures")
    first_row = first_of_label(rows["study"], owner, reason == 0)
    is_repeat = first_row != np.arange(len(rows))
    n_labels = np.bincount(owner[(reason == 0) & ~is_repeat], minlength=len(first))
    kind = _recognised(kind, rows, owner, reason == 0)
    latest_year = np.full(len(first), np.nan)
    np.fmax.at(latest_year, owner[reason == 0], rows["year"].to_numpy()[reason == 0])
    if aggregate is not None:
        rows = merged(rows, first_row, aggregate)
        reason[is_repeat] = schemas.ROW_REASONS.index("merged")
    n = np.bincount(owner[reason == 0], minlength=len(first))
    sized = (n >= min_studies) & (n <= limits.STUDIES)
    heads = rows.take(first)
    facts = _facts(heads, accounts, n, kind, latest_year) | {"n_labels": pa.array(n_labels)}
    facts |= grouping.own_columns(rows, owner, len(first), sized[owner] & ~np.isin(reason, _NO_STUDY))
    kept = sized & grouping.chosen(facts, len(first))
    used = (reason == 0) & kept[owner]

    side = _sides(rows, owner, ids, sides)
    shared = {"side": side, "measure": facts["measure"]}
    studies = rows.select([name for name in schemas.STUDIES.names if name not in shared]).filter(used)
    for name, values in shared.items():
        studies = studies.append_column(name, values.take(owner[used]))
    analyses = _analyses(pa.table(facts).filter(kept), studies, list(grouping.own))
    exclusions = pa.concat_tables(
        [
            _row_exclusions(rows.filter(reason > 0), reason[reason > 0]),
            _not_kept(heads.filter(~kept), n[~kept], min_studies),
        ]
    )
    disagreeing = rows.filter(pc.greater(rows["quantity"], 0))
    quantity = texts(QUANTITIES).take(disagreeing["quantity"])
    disagreeing = disagreeing.drop_columns("quantity").append_column("quantity", quantity)
    disagreeing = disagreeing.append_column("measure", texts(READINGS).take(disagreeing["reading"]))
    found = ids.filter(pc.is_in(ids, texts(list(sides))))
    return Selection(
        analyses,
        studies.select(schemas.STUDIES.names).cast(schemas.STUDIES),
        exclusions,
        disagreeing.select(schemas.DISAGREEMENTS.names).cast(schemas.DISAGREEMENTS),
        shared_ids,
        set(found.to_pylist()),
        values_in(facts, grouping.only, sized),
        values_in(facts, grouping.breakdown, kept),
    )


def _recognised(kind: Ints, rows: pa.Table, owner: Ints, usable: Flags) -> Ints:
    """Effects given beside their counts are of a binary measure if the counts reproduce all of them."""
    given = usable & (kind[owner] == GENERIC)
    yi, *counts = (rows[name].to_numpy()[given] for name in ("yi", *COUNTS))
    tables = effect_sizes.two_by_two(*counts)
    for name in BINARY:
        misses = np.bincount(owner[given][~effect_sizes.is_effect_of(name, yi, tables)], minlength=len(kind))
        kind = np.where((kind == GENERIC) & (misses == 0), READINGS.index(name), kind)
    return kind


def _grouped(rows: pa.Table, accounts: Sequence[Account]) -> tuple[pa.Table, Ints, list[str]]:
    """The rows that count, by file and meta-analysis, with their `source` and an id of their own."""
    counting = [account for account in accounts if not account.reason]
    document = (
        pc.index_in(rows["document"], texts([account.key for account in counting])).fill_null(-1).to_numpy()
    )
    order = np.argsort(document, kind="stable")[np.count_nonzero(document < 0) :]
    given_id = codes_of(rows["analysis_id"])[order]
    owner = pd.factorize(given_id * max(len(counting), 1) + document[order])[0]
    regrouped = np.argsort(owner, kind="stable")
    order, owner, given_id = order[regrouped], owner[regrouped], given_id[regrouped]
    rows = rows.take(order).append_column(
        "source", texts([account.source for account in counting]).take(document[order])
    )

    is_first = np.diff(owner, prepend=-1) > 0
    shared = np.bincount(given_id, weights=is_first)[given_id] > 1
    shared_ids = rows["analysis_id"].filter(shared).unique().to_pylist()
    if shared_ids:
        qualified = pc.binary_join_element_wise(rows["analysis_id"], " [", rows["source"], "]", "")
        ids = pc.if_else(shared, qualified, rows["analysis_id"])
        rows = rows.set_column(rows.schema.get_field_index("analysis_id"), "analysis_id", ids)
    return rows.combine_chunks(), owner, shared_ids


def _sides(rows: pa.Table, owner: Ints, ids: pa.ChunkedArray, table: Mapping[str, str]) -> pa.Array:
    """The side of each meta-analysis, or null: from the table of sides, else from its own rows."""
    left, right = (
        np.bincount(owner, weights=pc.equal(rows["side"], side).to_numpy(), minlength=len(ids)) > 0
        for side in ("left", "right")
    )
    for index in np.flatnonzero(left & right)[:1]:
        source = rows["source"][int(np.searchsorted(owner, index))].as_py()
        raise TrimfillError(f"{source}: analysis {ids[int(index)].as_py()!r} is given both sides")
    own = texts(["left", "right"]).take(pa.array(right.astype(np.int64), mask=~(left | right)))
    listed = texts(list(table.values())).take(pc.index_in(ids, texts(list(table))))
    return pc.coalesce(listed, own)


def _facts(
    heads: pa.Table, accounts: Sequence[Account], n: Ints, kind: Ints, latest_year: Floats
) -> dict[str, Any]:
    """What is known of each meta-analysis from its first row, its size, its kind of data and its year."""
    document = pc.index_in(heads["document"], texts([account.key for account in accounts]))
    # The measure of ready-made effects gives their scale. Only 2×2 tables make an outcome binary.
    measure = np.where(kind == GENERIC, heads["given_measure"].fill_null(GENERIC).to_numpy(), kind)
    numbered = pc.binary_join_element_wise("row", heads["row"].cast(pa.string()), " ")
    return {
        **{name: heads[name] for name in heads.column_names if name in schemas.ANALYSES.names},
        **bands(n, latest_year),
        "file": texts([account.file for account in accounts]).take(document),
        "measure": texts(READINGS).take(measure),
        "outcome_type": texts(schemas.OUTCOME_TYPES).take(
            (~np.isin(READINGS, BINARY)[kind]).astype(np.int64)
        ),
        "n": pa.array(n),
        "latest_year": pa.array(latest_year, pa.int64(), from_pandas=True),
        "has_labels": pc.not_equal(heads["study"], numbered),
    }


def _analyses(facts: pa.Table, studies: pa.Table, own: Sequence[str]) -> pa.Table:
    n = facts["n"].to_numpy()
    owner = np.repeat(np.arange(len(n)), n)
    yi, vi = studies["yi"].to_numpy(), studies["vi"].to_numpy()

    def has_any(flags: Flags) -> Flags:
        return np.bincount(owner[flags], minlength=len(n)) > 0

    same_effect, same_study = _identical(yi, vi, owner)
    columns: dict[str, Any] = {name: facts[name] for name in facts.column_names}
    columns |= {
        "repeated_labels": facts["n_labels"].to_numpy() < n,
        "identical_effects": has_any(same_effect),
        "identical_studies": has_any(same_study),
        "data_hash": _data_hash(facts["review"], yi, vi, owner),
    }
    schema = pa.schema([*schemas.ANALYSES, *((name, pa.string()) for name in own)])
    return pa.table({name: columns[name] for name in schema.names}, schema)


def _identical(yi: Floats, vi: Floats, owner: Ints) -> tuple[Flags, Flags]:
    """In sorted order, the studies whose effect, or effect and variance, equal the last but for rounding."""
    order = order_within(owner, yi)
    y, v = yi[order], vi[order]
    same_effect = np.zeros(len(y), bool)
    same_effect[1:] = (np.diff(owner) == 0) & (np.diff(y) <= 1e-12 * np.abs(y[1:]))
    v = v[order_within(np.cumsum(~same_effect), v)]
    return same_effect, same_effect & (np.diff(v, prepend=0) <= 1e-12 * v)


def _data_hash(reviews: pa.ChunkedArray, yi: Floats, vi: Floats, owner: Ints) -> Ints:
    """Equal for meta-analyses of one review that hold the same effects and variances, in any order."""
    mix = pd.util.hash_array
    total = np.array(mix(reviews.to_numpy()))
    np.add.at(total, owner, mix(mix(yi + 0.0) + np.uint64(3) * mix(vi)))
    return total.view(np.int64)


def _exclusions(level: str, rows: pa.Table, /, **columns: Any) -> pa.Table:
    columns |= {
        "level": repeated(level, len(rows)),
        "source": rows["source"],
        "analysis_id": rows["analysis_id"],
    }
    blank = {field.name: pa.nulls(len(rows), field.type) for field in schemas.EXCLUSIONS}
    return pa.table(blank | columns, schemas.EXCLUSIONS)


def _row_exclusions(rows: pa.Table, reason: Ints) -> pa.Table:
    return _exclusions(
        "row",
        rows,
        row=rows["row"],
        study=rows["study"],
        reason=texts(schemas.ROW_REASONS).take(reason),
        detail=texts([schemas.REASON_TEXT.get(name, "") for name in schemas.ROW_REASONS]).take(reason),
        rows=np.ones(len(rows), np.int64),
    )


def _not_kept(heads: pa.Table, n: Ints, min_studies: int) -> pa.Table:
    """Meta-analyses of the wrong size, or not chosen. Each accounts for its usable rows, and no others."""
    reason = np.select([n < min_studies, n > limits.STUDIES], [0, 1], 2)
    causes = [
        f"at least {min_studies} are needed",
        f"the limit is {limits.STUDIES:,}",
        schemas.REASON_TEXT["not_chosen"],
    ]
    return _exclusions(
        "analysis",
        heads,
        row=heads["row"],
        reason=texts(list(schemas.REASONS["analysis"])).take(reason),
        detail=pc.binary_join_element_wise(
            "usable studies: ", pa.array(n).cast(pa.string()), "; ", texts(causes).take(reason), ""
        ),
        rows=n,
    )
