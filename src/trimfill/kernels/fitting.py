"""Trim-and-fill over a partition: flat arrays of effects, cut into meta-analyses by offsets."""

import math
from typing import NamedTuple

import numpy as np

from trimfill.arrays import Floats, Ints
from trimfill.kernels.codes import COUNT_COLUMNS, K0, PASSES, POOLED_COLUMNS, REVISED, STATUS, THETA
from trimfill.kernels.estimators import se_k0
from trimfill.kernels.iteration import Trimming, arrange, iterate, status_of
from trimfill.kernels.jit import kernel
from trimfill.kernels.pooling import fit_model, pool


class Fits(NamedTuple):
    """Results by meta-analysis, then by estimator."""

    side: Ints
    no_slope: Ints
    observed: Floats
    adjusted: Floats
    counts: Ints
    se_k0: Floats
    # For each study slot, the position of the study that is trimmed last to first.
    order: Ints
    # Every pass of every fit, end to end: the k that it gave, and the θ that it centred on.
    trace: Ints
    centres: Floats


def empty_fits(analyses: int, studies: int, passes: int) -> Fits:
    return Fits(
        side=np.empty(analyses, np.int64),
        no_slope=np.empty(analyses, np.int64),
        observed=np.empty((analyses, POOLED_COLUMNS)),
        adjusted=np.empty((analyses, 3, POOLED_COLUMNS)),
        counts=np.empty((analyses, 3, COUNT_COLUMNS), np.int64),
        se_k0=np.empty((analyses, 3)),
        order=np.empty(studies, np.int64),
        trace=np.empty(passes, np.int64),
        centres=np.empty(passes),
    )


@kernel
def fit_partition(
    yi: Floats,
    vi: Floats,
    offsets: Ints,
    rules: Ints,
    iter_method: int,
    pool_method: int,
    space: Trimming,
    out: Fits,
) -> int:
    """Fit R0, L0 and Q0 to every meta-analysis. Returns the passes made, which `out.trace` may not hold.

    If `space` allows no pass, the observed studies are pooled and no more.
    """
    logged = 0
    for a in range(len(offsets) - 1):
        start, end = offsets[a], offsets[a + 1]
        y, v, n = yi[start:end], vi[start:end], end - start
        pool(y, v, pool_method, space.w, out.observed[a])
        if len(space.trace) == 0:
            continue
        side, no_slope = arrange(y, v, rules[a], iter_method, space)
        out.side[a], out.no_slope[a] = side, no_slope
        sign = 1.0 - 2.0 * side
        for i in range(n):
            out.order[start + i] = space.order[i]

        filled = (0, 0)
        for estimator in range(3):
            k0, trimmed, passes, unrounded, revised = iterate(estimator, n, iter_method, space)
            counts, adjusted = out.counts[a, estimator], out.adjusted[a, estimator]
            counts[K0], counts[PASSES], counts[REVISED] = k0, passes, revised
            counts[STATUS] = status_of(space.trace[:passes], trimmed)
            out.se_k0[a, estimator] = se_k0(estimator, n, unrounded)
            if logged + passes <= len(out.trace):
                for i in range(passes):
                    out.trace[logged + i] = space.trace[i]
                    out.centres[logged + i] = sign * space.theta[space.trace[i - 1] if i else 0]
            logged += passes

            before, filled = filled, (k0, trimmed)
            if k0 == 0 or filled == before:  # these very studies have been pooled
                same = out.adjusted[a, estimator - 1] if k0 else out.observed[a]
                for column in range(POOLED_COLUMNS):
                    adjusted[column] = same[column]
                continue
            for i in range(k0):
                space.y[n + i] = 2.0 * space.theta[trimmed] - space.y[n - 1 - i]
                space.v[n + i] = space.v[n - 1 - i]
            pool(space.y[: n + k0], space.v[: n + k0], pool_method, space.w, adjusted)
            adjusted[THETA] *= sign
    return logged


@kernel
def deleted_residuals(
    yi: Floats, vi: Floats, offsets: Ints, method: int, space: Trimming, out: Floats
) -> None:
    """Each study's distance from the others, (y − θ₋ᵢ)/√(v + τ²₋ᵢ + var θ₋ᵢ), with τ² estimated anew."""
    for a in range(len(offsets) - 1):
        start, others = offsets[a], offsets[a + 1] - offsets[a] - 1
        y, v = space.y[:others], space.v[:others]
        for i in range(others):
            y[i], v[i] = yi[start + i + 1], vi[start + i + 1]
        for i in range(others + 1):
            line, tau2, _ = fit_model(y, v, y[:0], method, space.w)
            out[start + i] = (yi[start + i] - line.mean) / math.sqrt(vi[start + i] + tau2 + 1.0 / line.sum_w)
            if i < others:  # put this study back in the place of the next
                y[i], v[i] = yi[start + i], vi[start + i]
