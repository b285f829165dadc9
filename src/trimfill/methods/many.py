"""`fit_many`: trim-and-fill on a table of many meta-analyses."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from trimfill.errors import TrimfillError
from trimfill.kernels import codes
from trimfill.methods.batch import batch_of_frame, require_columns
from trimfill.methods.fits import fit_batch, fits_table
from trimfill.methods.options import DEFAULT_SEED, FitOptions, Resampling, estimator_name, fit_options
from trimfill.methods.p_values import p_values_table

_USED_COLUMNS = ("analysis_id", "study", "yi", "vi", "side")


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
    if isinstance(studies, pd.DataFrame):
        return _fit_frame(studies, options, resampling, estimators)
    if hasattr(studies, "map_partitions") and hasattr(studies, "columns"):
        return _fit_partitions(studies, options, resampling, estimators)
    raise TrimfillError(f"studies must be a pandas or Dask DataFrame, not {type(studies).__name__}")


def _fit_frame(
    studies: pd.DataFrame, options: FitOptions, resampling: Resampling, estimators: set[str]
) -> pd.DataFrame:
    batch = batch_of_frame(studies)
    fits = fit_batch(batch, options)
    table = fits_table(batch, fits, options)
    if resampling.resamples:
        table = table.join(
            p_values_table(batch, fits, options, resampling).drop(columns=["analysis_id", "estimator"])
        )
    if len(estimators) < len(codes.ESTIMATORS):
        table = table[table["estimator"].isin(estimators)].reset_index(drop=True)
    return table


def _fit_partitions(studies: Any, options: FitOptions, resampling: Resampling, estimators: set[str]) -> Any:
    """A caller's partitions may split a meta-analysis, so gather each one first, in its original order."""
    require_columns(studies, ("analysis_id", "yi", "vi"))
    studies = studies[[name for name in _USED_COLUMNS if name in studies.columns]]
    empty = studies._meta
    gathered = studies.map_partitions(_number_rows, meta=_number_rows(empty)).shuffle("analysis_id")
    return gathered.map_partitions(
        _fit_gathered,
        options,
        resampling,
        estimators,
        meta=_fit_frame(empty, options, resampling, estimators),
    )


def _number_rows(studies: pd.DataFrame, partition_info: dict[str, Any] | None = None) -> pd.DataFrame:
    partition = partition_info["number"] if partition_info else 0
    return studies.assign(position=(partition << 32) + np.arange(len(studies)))


def _fit_gathered(
    studies: pd.DataFrame, options: FitOptions, resampling: Resampling, estimators: set[str]
) -> pd.DataFrame:
    return _fit_frame(studies.sort_values("position"), options, resampling, estimators)
