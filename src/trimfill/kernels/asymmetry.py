"""The tests of funnel plot asymmetry that suit any effect size (Lin 2020, section 2.1).

A statistic is NaN where it is undefined.
"""

import math
from typing import NamedTuple

import numpy as np

from trimfill.arrays import Flags, Floats, Ints
from trimfill.kernels.codes import DL, EGGER, INV_SQRT_N, RANK, REG, REG_HET, SKEW, SKEW_HET
from trimfill.kernels.jit import helper
from trimfill.kernels.kendall import KENDALL_ROWS, kendall_z
from trimfill.kernels.least_squares import Line, fit_line, residual
from trimfill.kernels.pooling import fit_model

# Residuals that hold less than this share of the variation are rounding noise about a perfect fit.
_PERFECT_FIT = 1e-13


class Testing(NamedTuple):
    """Scratch space for a predictor, weights, a transformed effect and its variance, and ranks.

    `count` ends its sums at terms that are `negligible` beside the largest.
    """

    x: Floats
    w: Floats
    y: Floats
    v: Floats
    ranks: Ints
    negligible: float


def testing_space(n: int, negligible: float) -> Testing:
    x, w, y, v = np.zeros((4, n))
    return Testing(x, w, y, v, np.zeros((KENDALL_ROWS, n + 1), np.int64), negligible)


@helper
def slope_z(line: Line) -> float:
    """The slope over its standard error, with the variances taken as known."""
    return line.slope * math.sqrt(line.sxx) if line.sxx > 0.0 else math.nan


@helper
def slope_t(line: Line, n: int) -> float:
    """The slope over its standard error, with the scale estimated from the residuals."""
    return slope_z(line) / math.sqrt(line.rss / (n - 2)) if _has_residuals(line) else math.nan


@helper
def _has_residuals(line: Line) -> bool:
    return line.rss > _PERFECT_FIT * (line.syy + 1e-16 * line.sum_w * line.mean * line.mean)


@helper
def begg_z(y: Floats, v: Floats, space: Testing) -> float:
    """Begg and Mazumdar's correlation between the standardized effects and their variances."""
    n = len(y)
    equal = fit_line(y, v, y[:0], 0.0, space.w)
    for i in range(n):
        space.x[i] = (y[i] - equal.mean) / math.sqrt(max(v[i] - 1.0 / equal.sum_w, 1e-16 * v[i]))
    return kendall_z(space.x[:n], v, space.ranks)


@helper
def regress_on_se(y: Floats, v: Floats, space: Testing) -> tuple[Line, float, Line]:
    """Equations (2) and (1): Egger's regression with additive heterogeneity, its τ², and without."""
    n = len(y)
    for i in range(n):
        space.x[i] = math.sqrt(v[i])
    return fit_model(y, v, space.x[:n], DL, space.w)


@helper
def _skewness(y: Floats, v: Floats, tau2: float, line: Line, space: Testing) -> float:
    """Lin and Chu's skewness of the standardized residuals."""
    if line.sxx == 0.0 or not _has_residuals(line):
        return math.nan
    n, errors = len(y), space.w
    total = squares = cubes = 0.0
    for i in range(n):
        errors[i] = residual(line, y, space.x, i) / math.sqrt(v[i] + tau2)
        total += errors[i]
    for i in range(n):
        error = errors[i] - total / n
        squares += error * error
        cubes += error * error * error
    variance = squares / (n - 1)
    return cubes / n / (variance * math.sqrt(variance))


@helper
def generic_statistics(
    y: Floats, v: Floats, size: Floats, wanted: Flags, space: Testing, out: Floats
) -> None:
    n = len(y)
    if wanted[RANK]:
        out[RANK] = begg_z(y, v, space)
    additive, tau2, equal = regress_on_se(y, v, space)
    out[REG], out[REG_HET], out[EGGER] = slope_z(equal), slope_z(additive), slope_t(equal, n)
    out[SKEW] = _skewness(y, v, 0.0, equal, space)
    out[SKEW_HET] = _skewness(y, v, tau2, additive, space) if tau2 > 0.0 else out[SKEW]
    if wanted[INV_SQRT_N]:
        for i in range(n):
            space.v[i] = 1.0 / size[i]
            space.x[i] = math.sqrt(space.v[i])
        out[INV_SQRT_N] = slope_t(fit_line(y, space.v, space.x, 0.0, space.w), n)
