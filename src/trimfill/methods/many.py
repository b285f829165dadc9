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
from trimfill.methods.effect_sizes import COUNTS
from trimfill.methods.fits import fit_batch, fits_table
from trimfill.methods.options import DEFAULT_SEED, FitOptions, Resampling, estimator_name, fit_options
from trimfill.methods.p_values import p_values_table
from trimfill.methods.trials import trials_of

_USED_COLUMNS = ("analysis_id", "study", "yi", "vi", "side", "benefit_side", "measure", "n", *COUNTS)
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
    `resamples`, the table gains the P values of k0; `p_redrawn` needs the trials' arms, as `read` gives them.
    The other options are those of `trim_and_fill`.

    Examples:
        >>> import pandas as pd, trimfill
        >>> yi, vi = [0.1, 0.2, 0.2, 0.5, 0.9], [0.01, 0.02, 0.04, 0.09, 0.16]
        >>> studies = pd.DataFrame({"analysis_id": "a", "yi": yi, "vi": vi})
        >>> trimfill.fit_many(studies, estimator="L0")[["side", "k0", "theta", "theta_adj"]].round(3)
           side  k0  theta  theta_adj
        0  left   3  0.214      0.138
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
    batch: Batch, frame: pd.DataFrame, options: FitOptions, resampling: Resampling, estimators: set[str]
) -> pd.DataFrame:
    fits = fit_batch(batch, options)
    table = fits_table(batch, fits, options)
    if resampling.resamples:
        # These columns are optional, so text in them only means that there are no trials to draw again.
        counts = frame.loc[:, frame.columns.isin(COUNTS) & ~frame.columns.duplicated()]
        trials = trials_of(
            batch, pd.DataFrame({name: pd.to_numeric(counts[name], "coerce") for name in counts})
        )
        p_values = p_values_table(batch, fits, options, resampling, trials)
        table = table.join(p_values.drop(columns=["analysis_id", "estimator"]))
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
