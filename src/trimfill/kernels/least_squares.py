"""Weighted least squares with an intercept and at most one predictor. An empty `x` means none."""

from typing import NamedTuple

from trimfill.arrays import Floats
from trimfill.kernels.jit import helper

# A predictor whose relative spread is below 1e-10 is constant but for rounding.
_CONSTANT = 1e-20


class Line(NamedTuple):
    """A fit through the weighted means. `sxx` is 0 when there is no slope to estimate."""

    mean: float
    slope: float
    x_mean: float
    sum_w: float
    sxx: float
    syy: float
    rss: float


@helper
def fit_line(y: Floats, x: Floats, w: Floats) -> Line:
    n = len(y)
    # Summing about the first effect makes one study, or identical ones, pool to exactly their value.
    origin = y[0]
    sum_w = sum_wy = 0.0
    for i in range(n):
        sum_w += w[i]
        sum_wy += w[i] * (y[i] - origin)
    mean = origin + sum_wy / sum_w
    syy = sum_wx = sxx = sxy = 0.0
    for i in range(n):
        syy += w[i] * (y[i] - mean) * (y[i] - mean)
    if len(x) == 0:
        return Line(mean, 0.0, 0.0, sum_w, 0.0, syy, syy)
    for i in range(n):
        sum_wx += w[i] * x[i]
    x_mean = sum_wx / sum_w
    for i in range(n):
        weighted = w[i] * (x[i] - x_mean)
        sxx += weighted * (x[i] - x_mean)
        sxy += weighted * (y[i] - mean)
    if sxx <= _CONSTANT * sum_wx * x_mean:
        return Line(mean, 0.0, x_mean, sum_w, 0.0, syy, syy)
    slope = sxy / sxx
    return Line(mean, slope, x_mean, sum_w, sxx, syy, max(syy - slope * sxy, 0.0))


@helper
def fit_with_tau2(y: Floats, v: Floats, x: Floats, tau2: float, w: Floats) -> Line:
    """Fit with the weights 1/(v + τ²), which are left in `w`."""
    for i in range(len(y)):
        w[i] = 1.0 / (v[i] + tau2)
    return fit_line(y, x, w)


@helper
def residual(line: Line, y: Floats, x: Floats, i: int) -> float:
    if line.sxx == 0.0:
        return float(y[i] - line.mean)
    return float(y[i] - line.mean - line.slope * (x[i] - line.x_mean))


@helper
def degrees_of_freedom(line: Line, n: int) -> int:
    return n - 1 - (line.sxx > 0.0)


@helper
def trace_p(line: Line, x: Floats, w: Floats, n: int) -> float:
    """The trace of P = W − WX(X'WX)⁻¹X'W; Lin (2020) calls it F."""
    # Σw − Σw²/Σw, summed over pairs so that one overwhelming weight does not cancel the rest.
    before = pairs = 0.0
    for i in range(n):
        pairs += w[i] * before
        before += w[i]
    trace = 2.0 * pairs / line.sum_w
    if line.sxx > 0.0:
        leverage = 0.0
        for i in range(n):
            weighted = w[i] * (x[i] - line.x_mean)
            leverage += weighted * weighted
        trace -= leverage / line.sxx
    return trace
