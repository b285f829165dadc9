"""Trim-and-fill on a batch, and the table of its results."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from scipy import special

from trimfill.arrays import Floats, Ints
from trimfill.kernels import codes
from trimfill.kernels.fitting import Fits, deleted_residuals, empty_fits, fit_partition
from trimfill.kernels.iteration import trimming_space
from trimfill.methods.batch import Batch, offsets_of
from trimfill.methods.options import BENEFIT, FitOptions

OUTLIER_RESIDUAL = 3.0
# Deleted residuals refit once for each study. Past this size the iterative τ² methods give way to DL there.
_LARGEST_FOR_ITERATIVE_RESIDUALS = 2_000
_TYPICAL_PASSES = 16


def fit_batch(batch: Batch, options: FitOptions, rules: Ints | None = None) -> Fits:
    """Fit all three estimators. `rules` overrides both the side option and the user's own sides."""
    rules = batch.rules(options.side) if rules is None else rules
    space = trimming_space(batch.largest, options.max_iter)
    room = _TYPICAL_PASSES * len(batch) + 3 * options.max_iter
    while True:
        fits = empty_fits(len(batch), len(batch.yi), room)
        passes = fit_partition(
            batch.yi, batch.vi, batch.offsets, rules, options.iter_code, options.pool_code, space, fits
        )
        if passes <= room:
            return fits._replace(trace=fits.trace[:passes], centres=fits.centres[:passes])
        room = passes


def pooled_of(batch: Batch, options: FitOptions) -> Floats:
    """Each meta-analysis's pooled result before filling."""
    return fit_batch(batch, replace(options, side="left", max_iter=0)).observed


def favoured_signs(batch: Batch, side: str) -> Floats:
    """1 where positive effects are favoured, else −1: opposite to a given side, or as DL's pooled effect."""
    rules = batch.rules(side)
    pooled = pooled_of(batch, FitOptions())[:, codes.THETA]
    return np.where((rules == codes.RIGHT) | ((rules != codes.LEFT) & (pooled < 0)), -1.0, 1.0)


def residuals_of(batch: Batch, method: str) -> Floats:
    """The studentized deleted residual of every study."""
    residuals = np.empty(len(batch.yi))
    space = trimming_space(batch.largest, 1)
    is_large = batch.sizes > _LARGEST_FOR_ITERATIVE_RESIDUALS
    for start, end in pairwise(np.unique([0, *np.flatnonzero(np.diff(is_large)) + 1, len(batch)])):
        code = codes.METHODS.index(residual_method(method, batch.sizes[start]))
        deleted_residuals(batch.yi, batch.vi, batch.offsets[start : end + 1], code, space, residuals)
    return residuals


def residual_method(method: str, n: int) -> str:
    return "DL" if method in ("REML", "ML", "PM") and n > _LARGEST_FOR_ITERATIVE_RESIDUALS else method


def two_sided_p(z: Floats) -> Floats:
    return np.asarray(2 * special.ndtr(-np.abs(z)))


def pooled_columns(pooled: Floats, n: Ints, level: float) -> dict[str, Floats]:
    """Wald's interval and test, and the Q test, for rows of pooled results."""
    theta, se, q = pooled[:, codes.THETA], pooled[:, codes.SE], pooled[:, codes.Q]
    margin = special.ndtri(0.5 + level / 200) * se
    return {
        "theta": theta,
        "se": se,
        "ci_low": theta - margin,
        "ci_high": theta + margin,
        "p_theta": two_sided_p(theta / se),
        "tau2": pooled[:, codes.TAU2],
        "i2": pooled[:, codes.I2],
        "q": q,
        "p_q": special.chdtrc(n - 1, q),
    }


def cycle_of(trace: Sequence[int]) -> tuple[int, ...]:
    """The values that a cycling trace goes round, in the order in which it first meets them."""
    seen = {0: 0}
    for position, k in enumerate(trace, start=1):
        if k in seen:
            return tuple(seen)[seen[k] :]
        seen[int(k)] = position
    return ()


def named(names: Sequence[str | None], positions: Ints) -> Any:
    """A text column that holds `names[position]` for each position."""
    return pd.array(names, dtype="str").take(positions)


def estimator_keys(batch: Batch) -> dict[str, Any]:
    """The key columns of a table with a row for each meta-analysis and estimator."""
    return {
        "analysis_id": batch.ids.array.take(np.repeat(np.arange(len(batch)), 3)),
        "estimator": named(codes.ESTIMATORS, np.tile(np.arange(3), len(batch))),
    }


def fits_table(batch: Batch, fits: Fits, options: FitOptions) -> pd.DataFrame:
    k0, passes, status, revised = fits.counts.reshape(-1, codes.COUNT_COLUMNS).T
    n = np.repeat(batch.sizes, 3)
    traces = pa.LargeListArray.from_arrays(offsets_of(passes), fits.trace).to_numpy(zero_copy_only=False)
    cycles = np.full(len(k0), None)
    for row in np.flatnonzero(status == codes.CYCLE):
        cycles[row] = np.array(cycle_of(traces[row]))
    observed = pooled_columns(fits.observed, batch.sizes, options.level)
    adjusted = pooled_columns(fits.adjusted.reshape(-1, codes.POOLED_COLUMNS), n + k0, options.level)
    rules = np.where(batch.by_labels(options.side), -1, batch.rules(options.side))
    columns = {
        **estimator_keys(batch),
        "n": n,
        "side": named(codes.SIDES, np.repeat(fits.side, 3)),
        "side_rule": named(("given", "given", "auto", "egger", BENEFIT), np.repeat(rules, 3)),
        "side_undetermined": np.repeat(fits.no_slope, 3).astype(bool),
        "k0": k0,
        "se_k0": fits.se_k0.ravel(),
        "iterations": passes,
        "trace": pd.Series(traces, dtype=object),
        "status": named(codes.STATUSES, status),
        "cycle": pd.Series(cycles, dtype=object),
        "q0_revised": revised.astype(bool),
        "theta_trimmed": fits.centres[np.cumsum(passes) - 1],
        **{name: np.repeat(values, 3) for name, values in observed.items()},
        **{f"{name}_adj": values for name, values in adjusted.items()},
    }
    return pd.DataFrame(columns, copy=False)
