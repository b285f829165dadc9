"""PET-PEESE, WAAP, limit meta-analysis and the selection model, over a partition.

Each method sees effects that are turned so that the favoured direction is positive.
"""

import math
from typing import NamedTuple

import numpy as np

from trimfill.arrays import Floats, Ints
from trimfill.kernels import adjustment_codes as codes
from trimfill.kernels.codes import DL
from trimfill.kernels.jit import helper, kernel
from trimfill.kernels.least_squares import Line, degrees_of_freedom, fit_line, residual
from trimfill.kernels.pooling import fit_model
from trimfill.kernels.selection import fit_selection
from trimfill.kernels.selection_likelihood import Tails, is_significant, tails_space

# A study has 80% power at the 5% level when the effect is this many of its SEs.
_POWERED = 2.8
# An intercept this small beside the mean effect is zero but for rounding.
_ROUNDING = 1e-12


class Estimate(NamedTuple):
    """`outcome` is a model or a reason. `df` is infinite where the test is normal."""

    outcome: int
    theta: float
    se: float
    df: float


class Adjusted(NamedTuple):
    """Results by meta-analysis, then by method; `selection` is by `SELECTION_COLUMNS` instead."""

    outcome: Ints
    theta: Floats
    se: Floats
    df: Floats
    selection: Floats


def empty_adjusted(analyses: int) -> Adjusted:
    shape = (analyses, codes.KERNEL_METHODS)
    selection = np.full((analyses, len(codes.SELECTION_COLUMNS)), np.nan)
    theta, se, df = np.empty((3, *shape))
    return Adjusted(np.empty(shape, np.int64), theta, se, df, selection)


class Adjusting(NamedTuple):
    """Scratch space."""

    y: Floats
    x: Floats
    w: Floats
    powered_v: Floats
    tails: Tails


def adjusting_space(n: int) -> Adjusting:
    y, x, w, powered_v = np.zeros((4, n))
    return Adjusting(y, x, w, powered_v, tails_space(n))


@kernel
def adjust_partition(
    yi: Floats,
    vi: Floats,
    offsets: Ints,
    signs: Floats,
    pet_critical: Floats,
    space: Adjusting,
    out: Adjusted,
) -> None:
    """By meta-analysis: the favoured direction, as 1 or −1, and the t above which PET gives way to PEESE."""
    for a in range(len(offsets) - 1):
        given, v = yi[offsets[a] : offsets[a + 1]], vi[offsets[a] : offsets[a + 1]]
        y, x = space.y[: len(v)], space.x[: len(v)]
        _, tau2, equal = fit_model(given, v, x[:0], DL, space.w)
        sign = signs[a]
        for i in range(len(v)):
            y[i] = sign * given[i]
        estimates = (
            _pet_peese(y, v, pet_critical[a], x, space.w),
            _waap(y, v, equal.mean, x, space.powered_v, space.w),
            _limit(y, v, tau2, x, space.w),
            _selection(y, v, sign * equal.mean, space.tails, out.selection[a]),
        )
        for method in range(len(estimates)):
            estimate = estimates[method]
            out.outcome[a, method], out.theta[a, method] = estimate.outcome, sign * estimate.theta
            out.se[a, method], out.df[a, method] = estimate.se, estimate.df


@helper
def _pet_peese(y: Floats, v: Floats, critical: float, x: Floats, w: Floats) -> Estimate:
    """Stanley and Doucouliagos (2014)."""
    for i in range(len(y)):
        x[i] = math.sqrt(v[i])
    line = fit_line(y, v, x, 0.0, w)
    if line.sxx == 0.0:
        return _no_estimate(codes.EQUAL_VARIANCES)
    pet = _with_estimated_scale(codes.PET, line, y, x, w)
    if pet.theta > critical * pet.se:
        return _with_estimated_scale(codes.PEESE, fit_line(y, v, v, 0.0, w), y, v, w)
    return pet


@helper
def _waap(y: Floats, v: Floats, mean: float, powered_y: Floats, powered_v: Floats, w: Floats) -> Estimate:
    """Stanley, Doucouliagos and Ioannidis (2017)."""
    count = 0
    for i in range(len(y)):
        if math.sqrt(v[i]) <= abs(mean) / _POWERED:
            powered_y[count], powered_v[count] = y[i], v[i]
            count += 1
    outcome = codes.ALL_STUDIES
    if count >= 2:
        outcome, y, v = codes.POWERED, powered_y[:count], powered_v[:count]
    return _with_estimated_scale(outcome, fit_line(y, v, y[:0], 0.0, w), y, y[:0], w)


@helper
def _limit(y: Floats, v: Floats, tau2: float, x: Floats, w: Floats) -> Estimate:
    """Rücker and others (2011). The predictor is √(v + τ²) − τ, so that the limit is the intercept."""
    for i in range(len(y)):
        x[i] = v[i] / (math.sqrt(v[i] + tau2) + math.sqrt(tau2))
    line = fit_line(y, v, x, tau2, w)
    if line.sxx == 0.0:
        return _no_estimate(codes.EQUAL_VARIANCES)
    theta, variance = _intercept(line)
    return Estimate(codes.LIMIT_LINE, theta, math.sqrt(variance), math.inf)


@helper
def _selection(y: Floats, v: Floats, start: float, tails: Tails, out: Floats) -> Estimate:
    significant = 0
    for i in range(len(y)):
        significant += is_significant(y[i], v[i])
    if significant == 0:
        return _no_estimate(codes.NONE_SIGNIFICANT)
    if significant == len(y):
        return _no_estimate(codes.ALL_SIGNIFICANT)
    peak, se, height = fit_selection(y, v, start, tails)
    out[0], out[1], out[2] = peak.tau2, math.exp(peak.log_w) if peak.log_w < 709.0 else math.inf, height
    return Estimate(codes.ONE_STEP, peak.theta, se, math.inf)


@helper
def _intercept(line: Line) -> tuple[float, float]:
    """The line's height at 0, and its variance if the weights are known."""
    theta = line.mean - line.slope * line.x_mean
    variance = 1.0 / line.sum_w + (line.x_mean / line.sxx * line.x_mean if line.sxx > 0.0 else 0.0)
    return theta if abs(theta) > _ROUNDING * abs(line.mean) else 0.0, variance


@helper
def _with_estimated_scale(outcome: int, line: Line, y: Floats, x: Floats, w: Floats) -> Estimate:
    # The line's own `rss` is a difference, which loses its digits when the fit is close.
    rss = 0.0
    for i in range(len(y)):
        rss += w[i] * residual(line, y, x, i) * residual(line, y, x, i)
    theta, variance = _intercept(line)
    df = degrees_of_freedom(line, len(y))
    return Estimate(outcome, theta, math.sqrt(variance * rss / df), float(df))


@helper
def _no_estimate(reason: int) -> Estimate:
    return Estimate(reason, math.nan, math.nan, math.inf)
