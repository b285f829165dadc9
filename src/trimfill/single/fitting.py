"""`trim_and_fill`: one meta-analysis, as a batch of one."""

import warnings
from collections.abc import Iterable
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from trimfill.arrays import Floats
from trimfill.errors import TrimfillError, TrimfillWarning
from trimfill.kernels import codes
from trimfill.methods.batch import as_floats, batch_of_equals, check_effects, check_size, offsets_of
from trimfill.methods.fits import cycle_of, fit_batch, pooled_columns
from trimfill.methods.options import DEFAULT_SEED, FitOptions, Resampling, estimator_name, fit_options
from trimfill.methods.p_values import p_values_table
from trimfill.single.result import PooledEffect, TrimFillResult


def trim_and_fill(
    yi: Any,
    vi: Any = None,
    *,
    sei: Any = None,
    labels: Iterable[object] | None = None,
    estimator: str = "L0",
    side: str | None = None,
    method: str | None = None,
    iter_method: str | None = None,
    pool_method: str | None = None,
    preset: str | None = None,
    level: float = 95,
    max_iter: int = 100,
    resamples: int = 0,
    seed: int = DEFAULT_SEED,
    analysis_id: str = "",
) -> TrimFillResult:
    """Estimate how many studies a meta-analysis is missing, impute them, and pool again.

    Args:
        yi: Effect sizes; logs, for ratios.
        vi: Their variances. Give these or `sei`, the standard errors.
        labels: Names of the studies. The default is 1, 2, 3 and so on.
        estimator: R0, L0 or Q0; or Stata's run, linear, quadratic.
        side: Where studies are missing: left, right, or found by the rule auto (the default) or egger.
        method: The τ² method: EE, DL (the default), REML, ML, PM, SJ, HE or HS; or Stata's names.
        iter_method: The method for trimming, if it differs.
        pool_method: The method for the pooled effects, if it differs.
        preset: The side rule and methods of shi-lin, metafor, stata or meta. Other options override it.
        level: The confidence level, as 95 or 0.95.
        max_iter: The most passes to make.
        resamples: How many resamples to draw for the P value of k0.
        seed: With `analysis_id`, fixes the resamples. The same two give the same P as a database run.

    Raises:
        TrimfillError: The data or an option cannot be used.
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
    name = estimator_name(estimator)
    effects, variances, names = _checked(yi, vi, sei, labels)
    return fit_estimators(effects, variances, names, options, Resampling(resamples, seed), analysis_id)[name]


def _checked(
    yi: Any, vi: Any, sei: Any, labels: Iterable[object] | None
) -> tuple[Floats, Floats, tuple[str, ...]]:
    if (vi is None) == (sei is None):
        raise TrimfillError("give either vi, the variances, or sei, the standard errors")
    if labels is not None and not pd.api.types.is_list_like(labels):
        raise TrimfillError("labels must be a sequence of names, one for each study")
    names = () if labels is None else tuple(map(str, labels))

    def place(row: int) -> str:
        return f"study {row + 1}" + (f" ({names[row]})" if row < len(names) else "")

    spread_name = "vi" if sei is None else "sei"
    effects, spread = as_floats(yi, "yi", place), as_floats(vi if sei is None else sei, spread_name, place)
    if len(spread) != len(effects):
        raise TrimfillError(
            f"yi has {len(effects)} values but {spread_name} has {len(spread)}: the lengths differ"
        )
    if labels is not None and len(names) != len(effects):
        raise TrimfillError(f"yi has {len(effects)} values but labels has {len(names)}: the lengths differ")
    if sei is not None:
        for row in np.flatnonzero(spread <= 0)[:1]:
            raise TrimfillError(
                f"{place(int(row))}: the standard error is {spread[row]:g}, but must be positive"
            )
        with np.errstate(over="ignore"):
            spread = spread**2
    check_effects(effects, spread, place)
    check_size(len(effects), "the meta-analysis")
    _warn_of_unlike_indexes({"yi": yi, "vi": vi, "sei": sei, "labels": labels})
    return effects, spread, names or tuple(str(row + 1) for row in range(len(effects)))


def _warn_of_unlike_indexes(given: dict[str, Any]) -> None:
    indexes = {name: values.index for name, values in given.items() if isinstance(values, pd.Series)}
    for first, second in pairwise(indexes):
        if not indexes[first].equals(indexes[second]):
            warnings.warn(
                f"{first} and {second} have different indexes, and were paired by position; "
                f"to pair them by index, give {second}.reindex({first}.index)",
                TrimfillWarning,
                stacklevel=4,
            )


def fit_estimators(
    yi: Floats,
    vi: Floats,
    labels: tuple[str, ...],
    options: FitOptions,
    resampling: Resampling,
    analysis_id: str,
) -> dict[str, TrimFillResult]:
    """The results of all three estimators on data that are already checked."""
    batch = batch_of_equals(yi[None], vi[None], [analysis_id])
    fits = fit_batch(batch, options)
    p_values = p_values_table(batch, fits, options, resampling)
    starts = offsets_of(fits.counts[0, :, codes.PASSES])

    def pooled(row: Floats, n: int) -> PooledEffect:
        columns = pooled_columns(row[None], np.array([n]), options.level)
        return PooledEffect(n=n, **{name: float(values[0]) for name, values in columns.items()})

    results = {}
    for index, estimator in enumerate(codes.ESTIMATORS):
        k0, _, status, revised = fits.counts[0, index].tolist()
        passes = slice(starts[index], starts[index + 1])
        trace = tuple(fits.trace[passes].tolist())
        results[estimator] = TrimFillResult(
            estimator=estimator,
            side=codes.SIDES[fits.side[0]],
            side_undetermined=bool(fits.no_slope[0]),
            k0=k0,
            se_k0=_or_none(fits.se_k0[0, index]),
            p_theoretical=_or_none(p_values["p_theoretical"][index]),
            p_resampled=_or_none(p_values["p_resampled"][index]),
            p_mc_se=_or_none(p_values["p_mc_se"][index]),
            status=codes.STATUSES[status],
            trace=trace,
            cycle=cycle_of(trace) if status == codes.CYCLE else (),
            q0_revised=bool(revised),
            observed=pooled(fits.observed[0], len(yi)),
            adjusted=pooled(fits.adjusted[0, index], len(yi) + k0),
            analysis_id=analysis_id,
            yi=tuple(yi.tolist()),
            vi=tuple(vi.tolist()),
            labels=labels,
            _centres=tuple(fits.centres[passes].tolist()),
            _mirrored=tuple(fits.order[::-1][:k0].tolist()),
            _options=options,
            _resampling=resampling,
        )
    return results


def _or_none(value: float) -> float | None:
    return None if np.isnan(value) else float(value)
