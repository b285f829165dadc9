"""`fit_many`: trim-and-fill on a table of many meta-analyses."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from trimfill.errors import TrimfillError
from trimfill.kernels import codes
from trimfill.methods.batch import Batch, batch_of_frame, require_columns
from trimfill.methods.fits import fit_batch, fits_table
from trimfill.methods.options import DEFAULT_SEED, FitOptions, Resampling, estimator_name, fit_options
from trimfill.methods.p_values import p_values_table

_USED_COLUMNS = ("analysis_id", "study", "yi", "vi", "side", "measure", "n", "n1", "n2")
_LISTS = ("trace", "cycle")

# It is given the meta-analyses, and the frame that `Batch.rows` points into.
TableOf = Callable[[Batch, pd.DataFrame], pd.DataFrame]


def fit_many(
    studies: Any,
    *,
    estimator: str | Iterable[str] | None = None,
    side: str | None = None,
    method: str | None = None,
    iter_method: str | None = None,
    pool_method: str | None = None,
    preset: str | None = None,
    level: float = 95,
    max_iter: int = 100,
    resamples: int = 0,
    seed: int = DEFAULT_SEED,
) -> Any:
    """Fit every meta-analysis in a pandas or Dask frame, and return the `fits` table of the same kind.

    `studies` needs the columns `analysis_id`, `yi` and `vi`. A `side` column, where it says left or right,
    overrides the `side` option. `estimator` keeps one or more of R0, L0 and Q0; the default is all. With
    `resamples`, the table gains the P values of k0. The other options are those of `trim_and_fill`.
    """
    options = fit_options(
        preset=preset,
        side=side,
        method=method,
        iter_method=iter_method,
        pool_method=pool_method,
        level=level,
        max_iter=max_iter,
    )
    resampling = Resampling(resamples, seed)
    if estimator is None:
        estimators = set(codes.ESTIMATORS)
    elif isinstance(estimator, Iterable) and not isinstance(estimator, str):
        estimators = {estimator_name(name) for name in estimator}
    else:
        estimators = {estimator_name(estimator)}
    table_of = partial(_fits_of, options=options, resampling=resampling, estimators=estimators)
    return per_analysis(studies, table_of)


def _fits_of(
    batch: Batch, _: pd.DataFrame, options: FitOptions, resampling: Resampling, estimators: set[str]
) -> pd.DataFrame:
    fits = fit_batch(batch, options)
    table = fits_table(batch, fits, options)
    if resampling.resamples:
        table = table.join(
            p_values_table(batch, fits, options, resampling).drop(columns=["analysis_id", "estimator"])
        )
    if len(estimators) < len(codes.ESTIMATORS):
        table = table[table["estimator"].isin(estimators)].reset_index(drop=True)
    return table


def per_analysis(studies: Any, table_of: TableOf) -> Any:
    """Apply `table_of` to the meta-analyses of a pandas or Dask frame, and give a frame of the same kind."""
    if isinstance(studies, pd.DataFrame):
        return table_of(batch_of_frame(studies), studies)
    if not (hasattr(studies, "map_partitions") and hasattr(studies, "columns")):
        raise TrimfillError(f"studies must be a pandas or Dask DataFrame, not {type(studies).__name__}")
    require_columns(studies, ("analysis_id", "yi", "vi"))
    # A caller's partitions may split a meta-analysis, so gather each one first, in its original order.
    studies = studies[[name for name in _USED_COLUMNS if name in studies.columns]].reset_index(drop=True)
    empty = _numbered(studies._meta)
    numbered = studies.map_partitions(_numbered, meta=empty)
    sizes = numbered.groupby("partition").size(split_out=1)
    meta = table_of(batch_of_frame(empty), empty)
    # Dask takes a file's schema from `meta`, where it would take a column of arrays for text. The
    # partitions keep plain arrays, since pandas cannot read back a file that records Arrow's list type.
    meta = meta.astype({name: pd.ArrowDtype(pa.list_(pa.int64())) for name in _LISTS if name in meta})
    gathered = numbered.shuffle("analysis_id")
    return gathered.map_partitions(_of_gathered, sizes, table_of, meta=meta, enforce_metadata=False)


def _numbered(studies: pd.DataFrame, partition_info: dict[str, Any] | None = None) -> pd.DataFrame:
    partition = partition_info["number"] if partition_info else 0
    return studies.assign(partition=partition, row=np.arange(len(studies)))


def _of_gathered(studies: pd.DataFrame, sizes: pd.Series, table_of: TableOf) -> pd.DataFrame:
    studies = studies.sort_values(["partition", "row"])

    def row_name(position: int) -> str:
        earlier = sizes[sizes.index < studies["partition"].iloc[position]].sum()
        return f"row {earlier + studies['row'].iloc[position] + 1}"

    return table_of(batch_of_frame(studies, row_name), studies)
